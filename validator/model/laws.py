"""Laws of the systematic factor and of the noise, each with mean 0 and variance 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.errors import InputError
from validator.model.score_table import ScoreTable
from validator.wording import nearest, suggestion


@dataclass(frozen=True)
class Law(ABC):
    """A continuous law on the whole line, accurate in relative terms in both tails."""

    name: ClassVar[str]
    #: How a campaign file writes the law.
    example: ClassVar[str]

    @abstractmethod
    def pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def to_score(self, x: Floats) -> Floats:
        """The standard normal value at the same quantile as `x`."""

    @abstractmethod
    def from_score(self, score: Floats) -> Floats:
        """The inverse of `to_score`."""

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(self.to_score(x)))

    def ppf(self, probability: Floats) -> Floats:
        return self.from_score(special.ndtri(probability))

    def describe(self) -> dict[str, Any]:
        """The law as a campaign file writes it; `parse_law` reads it back."""
        return {"law": self.name, **asdict(self)}

    def _require(self, holds: bool, parameter: str, rule: str) -> None:
        if not holds:
            raise InputError(
                f"{parameter} of the {self.name} law is {getattr(self, parameter):g}; "
                f"expected {rule}, as in {self.example}."
            )


@dataclass(frozen=True)
class Normal(Law):
    name = "normal"
    example = '"normal"'

    def pdf(self, x: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * np.square(np.clip(x, -40, 40))) / np.sqrt(2 * np.pi))

    def to_score(self, x: Floats) -> Floats:
        return x

    def from_score(self, score: Floats) -> Floats:
        return score


NORMAL = Normal()


@dataclass(frozen=True)
class Logistic(Law):
    name = "logistic"
    example = '"logistic"'
    scale: ClassVar[float] = math.sqrt(3) / math.pi

    def pdf(self, x: Floats) -> Floats:
        return np.asarray(self.cdf(x) * self.cdf(-x) / self.scale)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.expit(x / self.scale))

    def to_score(self, x: Floats) -> Floats:
        lower = special.ndtri_exp(special.log_expit(-np.abs(x) / self.scale))
        return np.asarray(np.copysign(lower, x))

    def from_score(self, score: Floats) -> Floats:
        return np.asarray(self.scale * (special.log_ndtr(score) - special.log_ndtr(-score)))


@dataclass(frozen=True)
class TabulatedLaw(Law):
    """A law known by its density. Its distribution function comes from a table."""

    @abstractmethod
    def log_shape(self, x: Floats) -> Floats:
        """The logarithm of the density, up to a constant."""

    def pdf(self, x: Floats) -> Floats:
        return _table(self).pdf(x)

    def to_score(self, x: Floats) -> Floats:
        return _table(self).to_score(x)

    def from_score(self, score: Floats) -> Floats:
        return _table(self).from_score(score)


@lru_cache(maxsize=16)
def _table(law: TabulatedLaw) -> ScoreTable:
    return ScoreTable(law.log_shape)


@dataclass(frozen=True)
class StudentT(TabulatedLaw):
    name = "t"
    example = '{law = "t", dof = 5}'
    dof: float

    def __post_init__(self) -> None:
        self._require(self.dof > 2, "dof", "more than 2, or it has no variance")

    def log_shape(self, x: Floats) -> Floats:
        return np.asarray(-(self.dof + 1) / 2 * np.log1p(np.square(x) / (self.dof - 2)))


@dataclass(frozen=True)
class ExponentiallyModifiedGaussian(TabulatedLaw):
    """A normal variable of mean `mu` and variance 1 - mu², plus an exponential one of mean -mu."""

    name = "emg"
    example = '{law = "emg", mu = -0.95}'
    mu: float

    def __post_init__(self) -> None:
        self._require(-0.9999 <= self.mu < 0, "mu", "-0.9999 or more, and less than 0")

    def log_shape(self, x: Floats) -> Floats:
        deviation = math.sqrt(1 - self.mu**2)
        standard, ratio = (x - self.mu) / deviation, -deviation / self.mu
        gap = (ratio - standard) / math.sqrt(2)
        # One function in two forms, each free of cancellation on its side.
        body = np.log(special.erfcx(np.maximum(gap, 0))) - standard**2 / 2
        tail = np.log(special.erfc(np.minimum(gap, 0))) + ratio * (ratio / 2 - standard)
        return np.asarray(np.where(gap > 0, body, tail))


@dataclass(frozen=True)
class NormalInverseGaussian(TabulatedLaw):
    """Steepness `alpha` and skew `beta`; location and scale give it mean 0 and variance 1."""

    name = "nig"
    example = '{law = "nig", alpha = 2, beta = -1}'
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        self._require(0.01 <= self.alpha <= 1000, "alpha", "0.01 to 1000")
        self._require(abs(self.beta) <= 0.999 * self.alpha, "beta", "less than alpha in size")

    def log_shape(self, x: Floats) -> Floats:
        share = 1 - (self.beta / self.alpha) ** 2
        centred = x + self.beta * share
        radius = np.hypot(self.alpha * share**1.5, centred)
        bessel = special.k1e(self.alpha * radius)
        return np.asarray(np.log(bessel / radius) + self.beta * centred - self.alpha * radius)


_LAWS: dict[str, type[Law]] = {
    law.name: law
    for law in (Normal, Logistic, StudentT, ExponentiallyModifiedGaussian, NormalInverseGaussian)
}


def parse_law(law: Law | str | Mapping[str, Any]) -> Law:
    """A law from its name, or from a table such as `{law = "t", dof = 5}`."""
    if isinstance(law, Law):
        return law
    given = dict(law) if isinstance(law, Mapping) else {"law": law}
    name = given.pop("law", None)
    if name is None:
        raise InputError(f"The table {given} names no law; write it as {StudentT.example}.")
    if not isinstance(name, str) or name not in _LAWS:
        aliases = {"gaussian": "normal", "student-t": "t"}
        guess = nearest(str(name), [*_LAWS, *aliases])
        advice = f" Did you mean {_LAWS[aliases.get(guess, guess)].example}?" if guess else ""
        raise InputError(f"The law {name!r} is unknown; expected {', '.join(_LAWS)}.{advice}")
    if faults := _parameter_faults(_LAWS[name], given):
        raise InputError(*faults)
    return _LAWS[name](**{key: float(value) for key, value in given.items()})


def gamma_quantile(shape: float, score: Floats) -> Floats:
    """The Gamma law of scale 1 at the quantile of a normal score, accurate in both tails."""
    tail = special.ndtr(-np.abs(score))
    lower, upper = special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
    return np.asarray(np.where(score < 0, lower, upper))


def _parameter_faults(law: type[Law], given: Mapping[str, Any]) -> list[str]:
    wanted = [field.name for field in fields(law)]
    remedy = f"Write it as {law.example}."
    faults = []
    for key, value in given.items():
        if key not in wanted:
            advice = suggestion(str(key), wanted) or remedy
            faults.append(f"The {law.name} law has no parameter {key!r}. {advice}")
        elif isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            faults.append(f"{key} of the {law.name} law is {value!r}; expected a number. {remedy}")
    missing = [key for key in wanted if key not in given]
    return faults or [f"The {law.name} law needs {key}. {remedy}" for key in missing]
