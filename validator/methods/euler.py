"""Laplace inversion with Euler summation (Abate and Whitt, 1995)."""

from pydantic import Field

from validator.inversion.bromwich import EulerSum
from validator.methods.inverting.method import InvertingMethod
from validator.methods.inverting.windows import Window
from validator.model.names import Names


class Euler(InvertingMethod):
    """An alternating series for the tail near VaR, ended by a binomial mean of partial sums."""

    name = "euler"
    summary = "Laplace inversion with Euler summation (Abate and Whitt)."

    terms: int | None = Field(
        None, ge=8, le=2**16, description="terms before averaging; by default refined"
    )
    averaged: int | None = Field(
        None,
        ge=1,
        le=2**16,
        description="terms averaged; by default 11 if terms is given, or else as many again",
    )
    decay: float = Field(9.0, ge=2, le=40, description="A: the sum's own error is under exp(-A)")

    @property
    def fixed(self) -> bool:
        return self.terms is not None

    def inversion(self, names: Names, window: Window) -> EulerSum:
        terms = self.terms or 96 * window.zoom
        averaged = self.averaged or (11 if self.terms else terms)
        return EulerSum(1.2 * window.scale, terms, averaged, self.decay)

    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        series = self.inversion(names, window)
        return {"terms": series.terms, "averaged": series.averaged}
