"""The Fourier transform method, after Navas-Palencia (2016)."""

from pydantic import Field

from validator.inversion.bromwich import FourierSeries
from validator.methods.inverting.method import InvertingMethod
from validator.methods.inverting.windows import Window
from validator.model.names import Names


class Fourier(InvertingMethod):
    """One inverse FFT of the characteristic function.

    By default it is damped and tapered over four times VaR, and refined until the figures
    settle. Given `points`, it is the paper's plain transform over the whole exposure.
    """

    name = "fourier"
    summary = "Inverse FFT of the characteristic function (Navas-Palencia)."

    points: int | None = Field(
        None,
        ge=16,
        le=2**19,
        multiple_of=4,
        description="points of a plain FFT over the whole exposure; by default refined near VaR",
    )

    @property
    def fixed(self) -> bool:
        return self.points is not None

    def inversion(self, names: Names, window: Window) -> FourierSeries:
        if self.points is None:
            scale = window.scale
            return FourierSeries(4 * scale, 512 * window.zoom, 1.75 / scale, 2 * scale)
        largest = names.largest_loss + window.offset
        return FourierSeries(1.25 * largest, self.points, 0.0, largest, filtered=False)

    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        series = self.inversion(names, window)
        return {"points": series.size, "cell": names.unit * series.period / series.size}
