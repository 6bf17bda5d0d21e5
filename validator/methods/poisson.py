"""The conditional Poisson approximation (Glasserman, 2007)."""

import numpy as np
from scipy import sparse

from validator.arrays import Flags, Floats
from validator.methods.base import Job
from validator.methods.common.findings import (
    UNCONVERGED,
    doubted,
    in_currency,
    reported,
    too_coarse,
)
from validator.methods.common.one_factor import OneFactorMethod
from validator.methods.lattice.bounds import spliced
from validator.methods.lattice.grid import Lattice, choose_lattice, fft_size, round_names, rounded
from validator.model.grades import Grades, effective_names
from validator.model.moments import mixed_deviation
from validator.model.names import Names
from validator.model.panels import Nodes, Resolution, joint_nodes, negligible, refined
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate

#: The lattice is that of `convolution` at this precision: a step of VaR / 2,400.
_PRECISION = 0.005
#: The share of the mass beyond twice the window that the FFT wraps round onto it.
_ALIASED = 1e-6


class Poisson(OneFactorMethod):
    """Given the factor, each name defaults a Poisson number of times, with its PD as the mean."""

    name = "poisson"
    summary = "Compound Poisson given the factor; too heavy a tail, as names can default twice."

    def estimate(self, job: Job, names: Names) -> Estimate:
        compound = _Compound(names, job.levels)
        curve, coarse = refined(compound.attempt, compound.start, tries=3)
        curve = in_currency(curve, names)
        tails = [
            doubted(curve.figures(level), UNCONVERGED, level in coarse) for level in job.levels
        ]
        return Estimate(reported(names, tails, names.unit * compound.deviation), curve)


class _Compound:
    def __init__(self, names: Names, levels: tuple[float, ...]) -> None:
        self._names, self._levels = names.take(slice(None, None, -1)), levels
        self._grades = Grades.of(self._names)
        sharpness = effective_names(names.exposure, 100)
        self.start = Resolution(sharpness, 100 * negligible(levels, names.pd))
        score, shock, weights = joint_nodes(self._grades, self.start)
        mean, _ = self._grades.moments(self._names, score, shock)
        self.deviation = mixed_deviation(
            weights[0], mean, names.pd @ (names.exposure**2 + names.variance)
        )

    def attempt(self, resolution: Resolution) -> tuple[tuple[TailCurve, list[float]], Flags]:
        """The curve, and the levels that need more nodes. Each level gets a fitting lattice."""
        nodes = joint_nodes(self._grades, resolution)
        means = nodes.weights @ self._grades.moments(self._names, nodes.score, nodes.shock)[0]
        spared = nodes.weights[0] @ self._spared(nodes)
        # Cantelli's inequality puts VaR below this.
        window = rounded(means[0] + self.deviation / np.sqrt(1 - self._levels[-1]))
        curves, step = self._curves(nodes, means, window, window)
        whole, coarse = curves[0], {}
        for level in self._levels[::-1]:
            reach = 2.5 if level == self._levels[-1] else 1.5
            for _ in range(8):
                var = rounded(max(curves[0].value_at_risk(level), 2 * step))
                if spared >= level or var >= 1200 * step:
                    break
                curves, step = self._curves(nodes, means, var, min(reach * var, window))
                whole = spliced(curves[0], whole)
            coarse[level] = too_coarse(curves, level)
        unsettled = [level for level, axes in coarse.items() if axes.any()]
        return (whole, unsettled), np.asarray(np.any(list(coarse.values()), axis=0))

    def _spared(self, nodes: Nodes) -> Floats:
        count = self._grades.share * len(self._names)
        blocks = self._grades.blocks(nodes.score, nodes.shock)
        return np.asarray(np.exp(-np.concatenate([pd @ count for _, pd in blocks])))

    def _curves(
        self, nodes: Nodes, means: Floats, scale: float, window: float
    ) -> tuple[list[TailCurve], float]:
        """One curve for each row of weights, and the step; 0 if nothing was rounded."""
        lattice = choose_lattice(self._names, scale, window, _PRECISION, 1, few_cells=True)
        size = fft_size(2 * lattice.cells)
        severity = self._severity(lattice._replace(grain=np.inf), size)
        count = self._grades.share * len(self._names)
        spectra = np.zeros((3, size // 2 + 1), dtype=complex)
        for start in range(0, len(nodes.score), 16):
            score, shock, weights = (array[..., start : start + 16] for array in nodes)
            pd = self._grades.pd(score, shock)
            exponent = np.fft.rfft((severity @ pd.T).T) - (pd @ count)[:, None]
            spectra += weights @ np.exp(exponent)
        cells = np.arange(lattice.bottom, lattice.last + 1)
        mass = np.fft.irfft(spectra, size)[:, cells] / _ALIASED ** (cells / size)
        tails = np.minimum.accumulate(np.clip(1 - np.cumsum(mass, axis=1), 0, 1), axis=1)
        excess = (
            means[:, None] - lattice.loss[0] - lattice.step * (np.cumsum(tails, axis=1) - tails)
        )
        curves = [
            TailCurve(lattice.loss, *pair)
            for pair in zip(tails, np.maximum(excess, 0), strict=True)
        ]
        return curves, 0.0 if lattice.exact else lattice.step

    def _severity(self, lattice: Lattice, size: int) -> sparse.csr_array:
        """Cells by grades: the damped law of one default, summed over each grade's names."""
        _, start, pointer, taps, _ = round_names(self._names, lattice)
        name = np.repeat(np.arange(len(start)), np.diff(pointer))
        cell = start[name] + np.arange(len(taps)) - pointer[name]
        kept = cell <= lattice.top
        cell, grade = cell[kept], self._grades.place[name[kept]]
        damped = taps[kept] * _ALIASED ** (cell / size)
        return sparse.csr_array((damped, (cell % size, grade)), shape=(size, len(self._grades)))
