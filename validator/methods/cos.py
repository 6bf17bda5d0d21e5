"""The COS method of Fang and Oosterlee (2008)."""

from pydantic import Field

from validator.inversion.bromwich import CosineSeries
from validator.methods.inverting.method import InvertingMethod
from validator.methods.inverting.windows import Window
from validator.model.names import Names


class Cos(InvertingMethod):
    """A cosine series of the tail.

    By default it is damped and tapered over three times VaR, and refined until the figures
    settle. Given `terms`, it is the plain series over the whole exposure, which rings.
    """

    name = "cos"
    summary = "Fourier-cosine series (Fang and Oosterlee)."

    terms: int | None = Field(
        None,
        ge=16,
        le=2**18,
        description="terms of a plain series over the whole exposure; by default refined near VaR",
    )

    @property
    def fixed(self) -> bool:
        return self.terms is not None

    def inversion(self, names: Names, window: Window) -> CosineSeries:
        if self.terms is None:
            span = 3 * window.scale
            return CosineSeries(span, 384 * window.zoom, 5 / span, 2 * window.scale)
        span = (names.largest_loss + window.offset) * (1 + 1 / self.terms)
        return CosineSeries(span, self.terms, 0.0, span, filtered=False)

    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        series = self.inversion(names, window)
        return {"terms": series.terms, "span": names.unit * series.span}
