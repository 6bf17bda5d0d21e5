"""A portfolio under a model."""

import json
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from validator.arrays import Arrays, Floats, digest
from validator.errors import InputError
from validator.model.correlation import ROUNDING, correlation_matrix, principal_root, signed
from validator.model.laws import NORMAL, Law, parse_law
from validator.model.portfolio import Portfolio
from validator.model.shared import Shared
from validator.model.thresholds import default_thresholds

#: Stands in for the noise at rho = 1, where the conditional PD is a step.
LEAST_NOISE = 1e-12


class Case(Shared):
    """A portfolio under a factor model. Treat it as immutable.

    Obligor i defaults when `systematic + noise_scale[i] * noise < threshold[i] * shock`.
    The systematic term is `loadings[i] @ factors`, over independent factors. The shock is 1
    under the Gaussian copula, and the root of chi-square(dof) / dof under the t copula.

    `correlation` is one number for every pair, a DataFrame that is matched by its labels, or an
    array in the order of `portfolio.sectors` (of `portfolio.factors` under general loadings,
    where it defaults to independence).
    """

    def __init__(
        self,
        portfolio: Portfolio,
        *,
        correlation: ArrayLike | None = None,
        copula: Literal["gaussian", "t"] = "gaussian",
        dof: float | None = None,
        factor: Law | str | dict[str, Any] = "normal",
        noise: Law | str | dict[str, Any] = "normal",
        lgd_law: Literal["beta", "normal"] = "beta",
    ) -> None:
        self.portfolio = portfolio
        self.copula = copula
        self.dof = None if dof is None else float(dof)
        self.factor = parse_law(factor)
        self.noise = parse_law(noise)
        self.lgd_law = lgd_law
        labels = portfolio.factors or portfolio.sectors
        if correlation is None and len(labels) > 1 and not self.general:
            raise InputError(
                f"The portfolio has {len(labels)} sectors but no correlation between them. "
                "Give correlation as one number (1 means one factor) or as a matrix."
            )
        self.correlation = correlation_matrix(0.0 if correlation is None else correlation, labels)
        if faults := self._copula_faults() + self._portfolio_faults():
            raise InputError(*faults)

    def __repr__(self) -> str:
        copula = "gaussian copula" if self.dof is None else f"t copula, dof {self.dof:g}"
        return f"Case({self.portfolio!r}, {self.dimension} factors, {copula})"

    @property
    def general(self) -> bool:
        """Whether obligors load on several factors at once, and not on their sector's alone."""
        return bool(self.portfolio.factors)

    @property
    def normal_laws(self) -> bool:
        return self.factor == NORMAL and self.noise == NORMAL

    @cached_property
    def root(self) -> Floats:
        """Sector (or named) factors from independent ones: `root @ factors`, the market first."""
        root = principal_root(self.correlation)
        if not self.general:
            return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
        loadings = self.portfolio.loadings @ root
        # Rounded, so that the order of the rows cannot turn the components.
        values, vectors = np.linalg.eigh(np.round(loadings.T @ loadings / len(loadings), 12))
        vectors = vectors[:, ::-1]
        spread = np.abs(loadings @ vectors).max(axis=0)
        vectors = vectors[:, (spread > 1e-7) | (np.arange(len(values)) == 0)]
        mean = loadings.mean(axis=0, keepdims=True) @ vectors
        turn = np.where((signed(mean) == mean)[0], 1.0, -1.0)
        return np.ascontiguousarray(root @ vectors * turn)

    @property
    def dimension(self) -> int:
        """The number of independent factors, without the t copula's shock."""
        return int(self.root.shape[1])

    @cached_property
    def loadings(self) -> Floats:
        """Obligors by independent factors. Even with one factor, signs may differ."""
        if self.general:
            return self.portfolio.loadings @ self.root
        return np.asarray(np.sqrt(self.rho)[:, None] * self.root[self.portfolio.sector])

    @cached_property
    def rho(self) -> Floats:
        """The systematic share of each obligor's asset variance."""
        if self.general:
            return np.asarray(np.minimum((self.loadings**2).sum(axis=1), 1.0))
        return self.portfolio.rho

    @cached_property
    def noise_scale(self) -> Floats:
        return np.asarray(np.maximum(np.sqrt(1 - self.rho), LEAST_NOISE))

    @cached_property
    def threshold(self) -> Floats:
        return default_thresholds(self.portfolio.pd, self.rho, self.dof, self.factor, self.noise)

    def conditional_pd(self, factors: ArrayLike, shock: ArrayLike = 1.0) -> Floats:
        """Scenarios by obligors, given `factors` as scenarios by `dimension`."""
        systematic = np.atleast_2d(np.asarray(factors, dtype=float)) @ self.loadings.T
        threshold = np.reshape(np.asarray(shock, dtype=float), (-1, 1)) * self.threshold
        return self.noise.cdf((threshold - systematic) / self.noise_scale)

    def describe(self) -> dict[str, Any]:
        """The model's settings other than the correlation, as `Case` takes them."""
        return {
            "copula": self.copula,
            "dof": self.dof,
            "factor": self.factor.describe(),
            "noise": self.noise.describe(),
            "lgd_law": self.lgd_law,
        }

    def to_arrays(self) -> Arrays:
        model = np.array([json.dumps(self.describe(), sort_keys=True)], dtype=object)
        return self.portfolio.to_arrays() | {"correlation": self.correlation, "model": model}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The inverse of `to_arrays`."""
        model = json.loads(arrays["model"][0])
        return cls(Portfolio.from_arrays(arrays), correlation=arrays["correlation"], **model)

    @cached_property
    def digest(self) -> str:
        """Changes with anything that can change a figure."""
        return digest(self.to_arrays())

    def _copula_faults(self) -> list[str]:
        faults = []
        if self.copula not in ("gaussian", "t"):
            faults.append(f'copula is {self.copula!r}; expected "gaussian" or "t".')
        elif self.copula == "gaussian" and self.dof is not None:
            faults.append('dof is given, but the copula is Gaussian. Add copula = "t" or drop dof.')
        elif self.copula == "t" and not 1 <= (self.dof or 0) < np.inf:
            given = "missing" if self.dof is None else f"{self.dof:g}"
            faults.append(f"dof is {given}; the t copula needs 1 or more, such as dof = 5.")
        if not self.normal_laws and self.copula == "t":
            faults.append('factor and noise must be normal under copula = "t"; drop one of them.')
        if not self.normal_laws and (self.general or (self.correlation < 1).any()):
            faults.append(
                "factor and noise laws other than normal need one factor. "
                "Give rho or loading, and correlation = 1 if there are sectors."
            )
        return faults

    def _portfolio_faults(self) -> list[str]:
        faults = []
        ids, loans = self.portfolio.id, self.portfolio.loans
        if self.lgd_law not in ("beta", "normal"):
            faults.append(f'lgd_law is {self.lgd_law!r}; expected "beta" or "normal".')
        widest = np.sqrt(loans.lgd * (1 - loans.lgd))
        if self.lgd_law == "beta":
            faults += [
                f"Obligor {ids[loans.obligor[row]]!r}: lgd_sd is {loans.lgd_sd[row]:g}; a Beta law "
                f"with mean {loans.lgd[row]:g} needs less than {widest[row]:.4g}. Lower it."
                for row in np.flatnonzero((loans.lgd_sd > 0) & (loans.lgd_sd >= widest))[:20]
            ]
        if self.general:
            variance = (self.loadings**2).sum(axis=1)
            faults += [
                f"Obligor {ids[row]!r}: its loadings give a variance of {variance[row]:.4g}; "
                "expected at most 1. Scale them down."
                for row in np.flatnonzero(variance > 1 + ROUNDING)[:20]
            ]
        return faults
