"""A book of loans, grouped by obligor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from validator.arrays import Arrays, Floats, Integers, Labels
from validator.errors import InputError
from validator.model.shared import Shared

_PER_OBLIGOR = ("id", "pd", "rho", "sector", "loadings")
#: What NumPy and pandas make of a missing label, as text.
_MISSING = ("", "None", "nan", "<NA>")


class Loans(NamedTuple):
    """The rows of a book, sorted by obligor. Each loan draws its own LGD."""

    obligor: Integers
    ead: Floats
    lgd: Floats
    lgd_sd: Floats


class Coded(NamedTuple):
    """Distinct labels in order of first appearance, and each loan's place among them."""

    labels: Labels
    codes: Integers


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Shared):
    """A book. Every array has one entry per obligor, except those under `loans`.

    `sector` indexes `sectors`, which are sorted, 2 before 10. With a general loading matrix,
    `loadings` has one column per name in `factors`, and `sector` only groups contributions.
    Otherwise `loadings` has no columns. `rho` is the asset correlation before any correlation
    between general factors; `Case.rho` is the one that holds under a model.
    """

    id: Labels
    pd: Floats
    rho: Floats
    sector: Integers
    loadings: Floats
    sectors: tuple[str, ...]
    factors: tuple[str, ...]
    loans: Loans

    @classmethod
    def from_loans(
        cls,
        *,
        ead: ArrayLike,
        pd: ArrayLike,
        lgd: ArrayLike,
        rho: ArrayLike | None = None,
        sector: ArrayLike | Coded | None = None,
        id: ArrayLike | Coded | None = None,
        lgd_sd: ArrayLike = 0.0,
        loadings: ArrayLike | None = None,
        factors: Sequence[str] | None = None,
    ) -> Self:
        """Build a book from one entry per loan; a single number serves every loan.

        Loans that share an `id` are one obligor. Give either `rho` or a `loadings` matrix.
        """
        amounts = np.atleast_1d(np.asarray(ead, dtype=float))
        size = len(amounts)
        if size == 0:
            raise InputError("The portfolio has no loans; give at least one.")
        if (rho is None) == (loadings is None):
            raise InputError("A portfolio needs either rho or loadings; give one of the two.")
        matrix, names = _loading_matrix(loadings, factors, size)
        ids, first, obligor = _obligors(id, size)
        sectors, codes = _sectors(sector, size)
        shared: dict[str, NDArray[Any]] = {
            "pd": _column("pd", pd, size, 1),
            "rho": (matrix**2).sum(axis=1) if rho is None else _column("rho", rho, size, 1),
            "sector": codes,
            "loadings": matrix,
        }
        _check_agreement(shared, ids, first, obligor)
        loans = _sorted_loans(obligor, len(ids), amounts, lgd, lgd_sd)
        if len(ids) < size:
            shared = {name: values[first] for name, values in shared.items()}
        return cls(
            id=ids,
            sectors=tuple(sectors),
            factors=names,
            loans=loans,
            **{name: np.array(values) for name, values in shared.items()},
        )

    def __len__(self) -> int:
        return len(self.pd)

    def __repr__(self) -> str:
        return (
            f"Portfolio({len(self):,} obligors, {len(self.loans.ead):,} loans, "
            f"{len(self.sectors)} sectors, EAD {self.total_ead:,.6g})"
        )

    @cached_property
    def ead(self) -> Floats:
        """Exposure at default, summed over each obligor's loans."""
        return self._by_obligor(self.loans.ead)

    @cached_property
    def exposure(self) -> Floats:
        """Mean loss if the obligor defaults: EAD times LGD, summed over its loans."""
        return self._by_obligor(self.loans.ead * self.loans.lgd)

    @cached_property
    def exposure_variance(self) -> Floats:
        """Variance of the loss if the obligor defaults; zero under a fixed LGD."""
        return self._by_obligor((self.loans.ead * self.loans.lgd_sd) ** 2)

    @property
    def lgd(self) -> Floats:
        """Mean LGD, weighted by EAD; zero for an obligor without any."""
        return self.exposure / np.where(self.ead > 0, self.ead, 1.0)

    @property
    def total_ead(self) -> float:
        return float(self.loans.ead.sum())

    @property
    def expected_loss(self) -> float:
        return float((self.exposure * self.pd).sum())

    @property
    def stochastic_lgd(self) -> bool:
        return bool(self.exposure_variance.any())

    @property
    def hhi(self) -> float:
        """Herfindahl-Hirschman index of EAD by obligor; its inverse is the effective names."""
        total = self.total_ead
        return float(((self.ead / total) ** 2).sum()) if total > 0 else 1.0

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {name: getattr(self, name) for name in _PER_OBLIGOR}
        arrays["sectors"] = np.array(self.sectors, dtype=object)
        arrays["factors"] = np.array(self.factors, dtype=object)
        return arrays | {f"loan_{name}": column for name, column in self.loans._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The inverse of `to_arrays`."""
        return cls(
            sectors=tuple(arrays["sectors"]),
            factors=tuple(arrays["factors"]),
            loans=Loans(*(arrays[f"loan_{name}"] for name in Loans._fields)),
            **{name: arrays[name] for name in _PER_OBLIGOR},
        )

    def _by_obligor(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.loans.obligor, values, len(self)), dtype=float)


def _broadcast(name: str, values: NDArray[Any], size: int) -> NDArray[Any]:
    if values.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {values.shape}; expected one value, or {size} as ead.")
    return np.broadcast_to(values, size)


def _column(name: str, values: ArrayLike, size: int, most: float = np.inf) -> Floats:
    column = _broadcast(name, np.asarray(values, dtype=float), size)
    if not 0 <= column.min() <= column.max() <= min(most, np.finfo(float).max):
        bad = np.flatnonzero(~(np.isfinite(column) & (column >= 0) & (column <= most)))
        rule = "0 to 1, as a fraction" if most == 1 else "a finite number, 0 or more"
        raise InputError(f"Loan {bad[0] + 1}: {name} is {column[bad[0]]:g}; expected {rule}.")
    return column


def _sorted_loans(
    obligor: Integers, obligors: int, ead: Floats, lgd: ArrayLike, lgd_sd: ArrayLike
) -> Loans:
    """Checked copies of the columns, by obligor."""
    size = len(ead)
    columns: list[NDArray[Any]] = [
        obligor,
        _column("ead", ead, size),
        _column("lgd", lgd, size, 1),
        _column("lgd_sd", lgd_sd, size, 1),
    ]
    if obligors == size:
        return Loans(*(np.array(column) for column in columns))
    # A counting sort: stable, and several times faster than NumPy's sorts.
    order = csr_array((np.ones(size, dtype=bool), (obligor, np.arange(size)))).indices
    return Loans(*(column[order] for column in columns))


def _loading_matrix(
    loadings: ArrayLike | None, factors: Sequence[str] | None, size: int
) -> tuple[Floats, tuple[str, ...]]:
    if loadings is None:
        return np.zeros((size, 0)), ()
    matrix = np.asarray(loadings, dtype=float)
    if matrix.ndim != 2 or len(matrix) != size or not matrix.size or not np.isfinite(matrix).all():
        raise InputError(f"loadings has shape {matrix.shape}; expected {size} rows of numbers.")
    names = tuple(str(k + 1) for k in range(matrix.shape[1])) if factors is None else tuple(factors)
    if len(set(names)) != matrix.shape[1] or len(names) != matrix.shape[1]:
        raise InputError(f"factors is {names}; expected one distinct name per column of loadings.")
    return matrix, names


def first_rows(codes: Integers) -> Integers:
    """Where each code first occurs, for codes that are numbered in order of appearance."""
    count = int(codes.max(initial=-1)) + 1
    if count == len(codes):
        return codes
    highest = np.maximum.accumulate(codes[: int(np.argmax(codes == count - 1)) + 1])
    return np.flatnonzero(np.diff(highest, prepend=-1))


def natural(label: str) -> list[Any]:
    """A key that sorts S2 before S10."""
    parts = re.split("([0-9]{1,18})", label)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _encode(name: str, labels: ArrayLike | Coded, size: int) -> Coded:
    if isinstance(labels, Coded):
        return labels
    place: dict[str, int] = {}
    texts = map(str, _broadcast(name, np.asarray(labels), size).tolist())
    codes = np.fromiter((place.setdefault(text, len(place)) for text in texts), np.int64, size)
    if missing := [place[text] for text in _MISSING if text in place]:
        row = int(np.argmax(codes == min(missing)))
        raise InputError(f"Loan {row + 1}: {name} is missing; expected one for every loan.")
    return Coded(np.array(list(place), dtype=object), codes)


def _sectors(sectors: ArrayLike | Coded | None, size: int) -> Coded:
    """Sorted, so that the order of the rows cannot change the order of the factors."""
    if sectors is None:
        return Coded(np.array(["all"], dtype=object), np.zeros(size, dtype=np.int64))
    labels, codes = _encode("sector", sectors, size)
    order = sorted(range(len(labels)), key=lambda at: (natural(str(labels[at])), labels[at]))
    return Coded(labels[order], np.argsort(order)[codes])


def _obligors(ids: ArrayLike | Coded | None, size: int) -> tuple[Labels, Integers, Integers]:
    """Ids, the first loan of each, and each loan's obligor. Without ids, loans count from 1."""
    if ids is None:
        rows = np.arange(size)
        return np.fromiter(map(str, range(1, size + 1)), object, size), rows, rows
    labels, codes = _encode("id", ids, size)
    return labels, first_rows(codes), codes


def _check_agreement(shared: Arrays, ids: Labels, first: Integers, obligor: Integers) -> None:
    if len(ids) == len(obligor):
        return
    leader = first[obligor]
    for name, values in shared.items():
        if not values.size or values.min() == values.max():
            continue
        differs = (values != values[leader]).reshape(len(obligor), -1).any(axis=1)
        if differs.any():
            row = int(np.argmax(differs))
            raise InputError(
                f"Loans {first[obligor[row]] + 1} and {row + 1} share the id "
                f"{ids[obligor[row]]!r} but differ in {name}; an obligor has one. "
                "Make them agree, or give the loans different ids."
            )
