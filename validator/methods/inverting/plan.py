"""A round of an inverting method, as it is kept between tasks."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from validator.arrays import Arrays, Floats, Integers
from validator.methods.inverting.reading import Reading
from validator.methods.inverting.windows import SPREAD, Window
from validator.sampling.mixture import Mixture


@dataclass(frozen=True)
class Plan:
    """`guess` (of VaR), `pilot` (its VaR and ES) and `window_of` go by level."""

    guess: Floats
    pilot: Floats
    mixture: Mixture
    window_of: Integers
    windows: tuple[Window, ...]
    effort: int = 1
    rounds: int = 1

    def levels_in(self, window: int, levels: tuple[float, ...]) -> list[float]:
        return [level for level, at in zip(levels, self.window_of, strict=True) if at == window]

    def corrected_guess(self, readings: list[Reading]) -> Floats:
        """The guesses, moved for the levels whose VaR is not well inside its window."""
        guess = self.guess.copy()
        for level, (reading, at) in enumerate(zip(readings, self.window_of, strict=True)):
            var, window = reading.var.value or 0.0, self.windows[at]
            share = (var + window.offset) / window.scale
            if reading.outside or (var and not 0.6 / SPREAD < share < 1.4):
                guess[level] = (var or guess[level]) * 2.0**reading.outside
        return guess

    def zoomed(self, readings: list[Reading], tolerance: float, most: int) -> Self:
        """Each window that has not settled, at twice its resolution or up to `most` times."""
        factor = np.ones(len(self.windows), dtype=int)
        for reading, at in zip(readings, self.window_of, strict=True):
            excess = max(reading.truncation) / tolerance
            if excess > 1 or reading.blurred:
                factor[at] = max(factor[at], 2 if 1 < excess < 3 else most)
        pairs = zip(self.windows, factor.tolist(), strict=True)
        return replace(self, windows=tuple(w._replace(zoom=w.zoom * times) for w, times in pairs))

    def to_arrays(self) -> Arrays:
        return self.mixture._asdict() | {
            "guess": self.guess,
            "pilot": self.pilot,
            "window_of": self.window_of,
            "windows": np.array(self.windows, dtype=float),
            "counts": np.array([self.effort, self.rounds]),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        rows: list[Any] = arrays["windows"].tolist()
        windows = tuple(Window(scale, int(zoom), *rest) for scale, zoom, *rest in rows)
        mixture = Mixture(arrays["share"], arrays["shift"])
        counts = arrays["counts"].tolist()
        return cls(arrays["guess"], arrays["pilot"], mixture, arrays["window_of"], windows, *counts)
