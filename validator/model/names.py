"""The obligors whose loss is uncertain, in the form that numerical methods work on."""

from dataclasses import dataclass, replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from validator.arrays import Flags, Floats, Integers
from validator.model.case import Case
from validator.model.portfolio import Loans

#: Each step of each method asks for the names, and sorting a million takes most of a second.
_orders: WeakKeyDictionary[Case, Integers] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Names:
    """Obligors in an order that ignores the file's, the largest first; losses in `unit`s.

    Name i defaults with the probability that the noise lies below
    `threshold[i] * shock - slope[i] @ root[driver[i]] @ factors`: threshold and slope are
    divided by the scale of the noise. With sectors or one factor, `slope` has one column and
    `root` one row per driver; sectors that move as one share a driver. With general loadings
    `slope` has a column per factor, and `dense` is true.

    Obligors that cannot lose are left out. So are those that surely lose a known amount,
    which adds up to `certain`, in currency.
    """

    case: Case
    unit: float
    certain: float
    root: Floats
    obligor: Integers
    driver: Integers
    pd: Floats
    threshold: Floats
    slope: Floats
    exposure: Floats
    variance: Floats

    @classmethod
    def of(cls, case: Case) -> Self:
        book = case.portfolio
        sure = surely_lost(case)
        live = np.flatnonzero((book.pd > 0) & ~sure & (book.exposure + book.exposure_variance > 0))
        unit = float((book.exposure + np.sqrt(book.exposure_variance))[live].sum()) or 1.0
        root, driver, loading = _drivers(case)
        slope = loading / case.noise_scale[:, None]
        exposure, variance = book.exposure / unit, book.exposure_variance / unit**2
        if (order := _orders.get(case)) is None:
            # In single precision, so that a change of currency cannot reorder equal exposures.
            keys = (*slope.T[:3], variance, driver, book.pd, -exposure)
            order = _orders[case] = live[np.lexsort([key[live].astype(np.float32) for key in keys])]
        return cls(
            case=case,
            unit=unit,
            certain=float(book.exposure[sure].sum()),
            root=root,
            obligor=order,
            driver=driver[order],
            pd=book.pd[order],
            threshold=(case.threshold / case.noise_scale)[order],
            slope=slope[order],
            exposure=exposure[order],
            variance=variance[order],
        )

    def __len__(self) -> int:
        return len(self.obligor)

    @property
    def dense(self) -> bool:
        return bool(self.slope.shape[1] > 1)

    @property
    def largest_loss(self) -> float:
        """In `unit`s. A normal LGD has no bound, so it is cut at eight deviations."""
        if self.case.lgd_law == "normal":
            return float((self.exposure + 8 * np.sqrt(self.variance)).sum())
        loans = self.loans()
        return float(np.where(loans.lgd_sd > 0, loans.ead, loans.ead * loans.lgd).sum())

    def take(self, index: Integers | Flags | slice) -> Self:
        fields = ("obligor", "driver", "pd", "threshold", "slope", "exposure", "variance")
        return replace(self, **{name: getattr(self, name)[index] for name in fields})

    def loadings(self) -> Floats:
        """Names by independent factors, divided by the scale of the noise."""
        return self.slope if self.dense else self.slope * self.root[self.driver]

    def conditional_pd(self, factors: Floats, shock: Floats) -> Floats:
        """Names by scenarios, given `factors` as independent factors by scenarios."""
        distance = np.multiply.outer(self.threshold, shock) - self.loadings() @ factors
        return self.case.noise.cdf(distance)

    def loans(self) -> Loans:
        """These names' loans, sorted by name, with `obligor` indexing the names."""
        every = self.case.portfolio.loans
        place = np.full(len(self.case.portfolio), -1)
        place[self.obligor] = np.arange(len(self))
        rows = np.flatnonzero(place[every.obligor] >= 0)
        rows = rows[np.lexsort([every.ead[rows], every.lgd[rows], place[every.obligor[rows]]])]
        ead = every.ead[rows] / self.unit
        return Loans(place[every.obligor[rows]], ead, every.lgd[rows], every.lgd_sd[rows])


def surely_lost(case: Case) -> Flags:
    """The obligors in default whose LGD is fixed."""
    return np.asarray((case.portfolio.pd == 1) & (case.portfolio.exposure_variance == 0))


def _drivers(case: Case) -> tuple[Floats, Integers, Floats]:
    """The distinct rows of the root, each obligor's row, and its loadings on that row."""
    if case.general or case.dimension == 1:
        return np.eye(case.dimension), np.zeros(len(case.portfolio), np.int64), case.loadings
    leader = np.argmax(case.correlation == 1, axis=1)
    leaders, place = np.unique(leader, return_inverse=True)
    return case.root[leaders], place[case.portfolio.sector], np.sqrt(case.rho)[:, None]
