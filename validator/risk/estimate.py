"""Everything that one method found for one case."""

from dataclasses import dataclass, field
from typing import NamedTuple, get_args

from validator.arrays import Arrays, Floats, Integers
from validator.errors import InputError
from validator.risk.curve import TailCurve
from validator.risk.figures import Figure, Measure, checked_level
from validator.wording import listing


class Shares(NamedTuple):
    """Euler contributions in currency, as levels by obligors (or sectors), in the book's order.

    They add up to the method's own VaR and ES. The errors are half-widths of 95% intervals, or
    estimates of the numerical error; zero for a closed form.
    """

    var: Floats
    var_error: Floats
    es: Floats
    es_error: Floats


class Contributions(NamedTuple):
    obligor: Shares
    sector: Shares


class Convergence(NamedTuple):
    """VaR and ES as the scenarios grew: counts by levels by (low, value, high)."""

    scenarios: Integers
    var: Floats
    es: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """Figures in currency units; those that a method leaves out are reported as not computed.

    `details` holds the settings as resolved for the case, and diagnostics. A sampled benchmark
    puts its count under "scenarios". `reusable` is kept by a store and handed back to
    `Method.split` when the same method is asked for more.
    """

    figures: tuple[Figure, ...]
    curve: TailCurve | None = None
    details: dict[str, float | int | str | bool] = field(default_factory=dict)
    contributions: Contributions | None = None
    convergence: Convergence | None = None
    reusable: Arrays = field(default_factory=dict)

    def figure(self, measure: Measure, level: float | None = None) -> Figure:
        if measure not in get_args(Measure):
            raise InputError(
                f"measure is {measure!r}; expected one of {listing(get_args(Measure))}."
            )
        if level is not None:
            checked_level(level)
        for figure in self.figures:
            if (figure.measure, figure.level) == (measure, level):
                return figure
        return Figure(measure, level, None, note="The method does not give this figure.")
