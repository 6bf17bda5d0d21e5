"""The wavelet approximation of Masdemont and Ortiz-Gracia (2011)."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from validator.inversion.haar import HaarWavelets
from validator.methods.inverting.method import InvertingMethod
from validator.methods.inverting.windows import Window
from validator.model.names import Names


class Haar(InvertingMethod):
    """The tail as steps of equal width.

    By default the steps cover three times VaR, and are halved until the figures settle. Given
    a `scale`, they cover the whole exposure and VaR is the middle of one, as in the papers.
    """

    name = "haar"
    summary = "Haar wavelet approximation of the CDF (Masdemont and Ortiz-Gracia)."

    scale: int | None = Field(
        None,
        ge=4,
        le=18,
        description="2^scale cells in the whole exposure; by default refined near VaR",
    )
    form: Literal["cosine", "fft"] = Field("cosine", description="fft rings off the lattice")
    radius: float | None = Field(
        None,
        gt=0.5,
        lt=1,
        description="the radius of Cauchy's circle; by default 0.9995 at scale 10",
    )

    @property
    def fixed(self) -> bool:
        return self.scale is not None

    @property
    def reads_cells(self) -> bool:
        return self.fixed

    def inversion(self, names: Names, window: Window) -> HaarWavelets:
        scale = self.scale or 9 + int(window.zoom).bit_length()
        span = names.largest_loss + window.offset if self.scale else 3 * window.scale
        if window.lattice:
            # With every loss on the edge of a cell, the expansion is exact.
            span = window.lattice * 2 ** math.ceil(math.log2(span / window.lattice))
        # Over the span, the papers' radius damps by exp(-0.5). A window has losses beyond its
        # end, which would fold back into it unless they were damped far more.
        decay = -1024 * np.log(0.9995) if self.scale else 5.0
        if self.radius is not None:
            decay = min(-(2**scale) * np.log(self.radius), 30.0)
        reach = span if self.scale else 2 * window.scale
        return HaarWavelets(span, scale, decay / span, reach, self.form == "cosine", self.fixed)

    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        wavelets = self.inversion(names, window)
        return {"scale": wavelets.scale, "cell": names.unit * wavelets.span / 2**wavelets.scale}
