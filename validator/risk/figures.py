"""One reported number, and the set of them that every method is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

from validator.errors import InputError

Measure: TypeAlias = Literal["el", "sd", "var", "es", "ec"]


@dataclass(frozen=True)
class Figure:
    """A risk measure in currency units, with its 95% interval or numerical bounds.

    `value` is None where the method does not give the measure, and `note` then says why.
    A figure that is not `sound` (unconverged, or from too thin a tail) decides no verdict as a
    benchmark.
    """

    measure: Measure
    level: float | None
    value: float | None
    low: float | None = None
    high: float | None = None
    note: str = ""
    sound: bool = True

    def noted(self, note: str, *, sound: bool = True) -> Self:
        """The same figure with one more sentence in its note."""
        return replace(self, note=f"{self.note} {note}".strip(), sound=self.sound and sound)


def checked_level(level: float) -> float:
    if isinstance(level, str) or not 0 < level < 1:
        raise InputError(f"level is {level!r}; expected 0 to 1. Write 99.9% as 0.999.")
    return level


def wanted(levels: Iterable[float]) -> list[tuple[Measure, float | None]]:
    """Every measure and level of a campaign, in the order of its rows."""
    tail: tuple[Measure, ...] = ("var", "es", "ec")
    return [("el", None), ("sd", None), *((name, level) for level in levels for name in tail)]


def economic_capital(var: Figure, expected_loss: float) -> Figure:
    """VaR less an expected loss that is known without error."""
    value, low, high = (
        None if amount is None else amount - expected_loss
        for amount in (var.value, var.low, var.high)
    )
    return replace(var, measure="ec", value=value, low=low, high=high)


def amount_text(amount: float) -> str:
    """An amount for a note: six digits, with thousands separators and no exponent."""
    return f"{amount:,.0f}" if abs(amount) >= 1e5 else f"{amount:,.6g}"
