"""The multi-sector wavelet method of Ishitani (2012)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from validator.inversion.wynn import WynnSeries
from validator.methods.inverting.method import InvertingMethod
from validator.methods.inverting.windows import Window
from validator.model.names import Names

_PAPER_GRID = np.concatenate([np.arange(100.0), 100 + 4 * np.arange(100.0)])
#: Terms at the first zoom, for a loss at the window's scale.
_TERMS = 64


class WaveletWynn(InvertingMethod):
    """Haar coefficients as a finite series over a spline in frequency, accelerated by Wynn.

    Losses in the settings are shares of the total exposure, as in the paper.
    """

    name = "wavelet-wynn"
    summary = "Ishitani's multi-sector wavelet method: sampled MGF, spline, Wynn's epsilon."

    terms: int | None = Field(
        None, ge=5, le=8192, description="terms of the series; by default refined"
    )
    order: int = Field(4, ge=1, le=10, description="Wynn's q: oscillations that are removed")
    scale: int | None = Field(
        None,
        ge=8,
        le=40,
        description="2^scale cells in the exposure; by default far finer than matters",
    )
    shift: float = Field(0.0, ge=0, le=0.01, description="added to the loss before inverting")
    damping: float | None = Field(
        None, gt=0, le=1e6, description="the real part of s; by default 1.75 / VaR"
    )
    grid: Literal["adaptive", "paper"] = Field("adaptive", description="the spline's frequencies")

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.terms is not None and self.terms <= 2 * self.order:
            raise ValueError(f"order {self.order} needs terms = {2 * self.order + 1} or more")
        return self

    @property
    def fixed(self) -> bool:
        return self.terms is not None or self.grid == "paper"

    def inversion(self, names: Names, window: Window) -> WynnSeries:
        # Two knots to a half period at the scale: the spline then repeats every four scales.
        # A short fixed series has no taper to hide the spline's error, and takes four.
        density = 2 if self.terms is None else 4
        step = np.pi / (density * window.scale)
        # A fixed series must find its terms down to the lowest VaR that a window may serve.
        terms = _TERMS * window.zoom if self.terms is None else 7 * self.terms
        cell = 2.0**-self.scale if self.scale else window.scale / 2**20
        # The series is finite: it has a term for each cell up to the loss.
        terms = max(min(terms, int(window.scale / cell)), 4)
        knots = _PAPER_GRID if self.grid == "paper" else step * np.arange(density * terms + 2)
        return WynnSeries(
            knots=np.asarray(knots),
            damping=min(self.damping or 1.75 / window.scale, 100 / window.scale),
            reach=2 * window.scale,
            cell=cell,
            shift=self.shift,
            order=self.order,
            terms=self.terms,
        )

    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        series = self.inversion(names, window)
        terms = self.terms or round(series.knots[-2] * window.scale / np.pi)
        return {"terms": terms, "frequencies": len(series.knots), "damping": series.damping}
