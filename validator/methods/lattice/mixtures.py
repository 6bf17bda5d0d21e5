"""Conditional laws on a lattice, averaged over the factors.

A tally holds `mass` over the lattice's cells and `sums` (the probability of no default, the
mean and the mean square of the loss), each for the three rows of `Nodes.weights`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from validator.arrays import Arrays, Floats, Integers
from validator.methods.lattice.grid import Lattice, fft_size
from validator.methods.lattice.recursion import Recursion
from validator.model.grades import Grades, effective_names, single_factor
from validator.model.names import Names
from validator.model.panels import (
    CheckedRule,
    Resolution,
    by_shock,
    joint_nodes,
    panel_rule,
    shock_grid,
)

#: The share of the mass beyond the lattice that an FFT over sectors wraps round onto it.
ALIASED = 1e-5
#: Names by states in one part: about a second.
_PART = 2_000_000
#: So many of the largest names are too few to smooth a conditional law.
APART = 100
#: States whose laws are held at once.
_BATCH = 30
#: The rule over a sector's factor needs ever more nodes as the correlation nears 1.
MOST_CORRELATED = 0.9995


def sector_loadings(names: Names) -> Floats | None:
    """Each sector's loading on a market, given which the sectors are independent; or None."""
    if names.dense:
        return None
    root = names.root[np.unique(names.driver)]
    pairs = (root @ root.T)[np.triu_indices(len(root), 1)]
    if np.ptp(pairs) > 1e-9 or (pairs[0] < -1e-9 and len(root) > 2):
        return None
    common = round(float(pairs.mean()), 12)
    if abs(common) > MOST_CORRELATED:
        return None
    loadings = np.full(len(root), math.sqrt(abs(common)))
    loadings[0] *= -1 if common < 0 else 1
    return loadings


class Conditional:
    """The names that follow one factor, ready for the recursion."""

    def __init__(self, names: Names, lattice: Lattice, cut: float) -> None:
        self.names, self.lattice, self.grades = names, lattice, Grades.of(names)
        self.recursion = Recursion(names, lattice, 1e-5 * cut)

    def mixed(self, score: Floats, shock: Floats | float, weights: Floats) -> tuple[Floats, Floats]:
        """`mass` and `sums` over these states, for each row of `weights`."""
        grades, shocks = self.grades, np.broadcast_to(shock, score.shape)
        mean, variance = grades.moments(self.names, score, shock)
        sums = np.stack([grades.spared(score, shock), mean, variance + mean**2])
        # Maurer's inequality: the lower tail of a sum of losses is at most a normal one.
        squares = replace(self.names, exposure=self.names.exposure**2 + self.names.variance)
        beyond = mean - 1.05 * self.lattice.top * self.lattice.step
        reached = beyond < 9 * np.sqrt(grades.moments(squares, score, shock)[0])
        states = np.flatnonzero(reached | (self.lattice.bottom < 0))
        mass = np.zeros((len(weights), self.lattice.cells))
        for start in range(0, len(states), _BATCH):
            batch = states[start : start + _BATCH]
            cells, laws = self._laws(grades.pd(score[batch], shocks[batch]))
            mass[:, cells] += weights[:, batch] @ laws
        return mass, sums @ weights.T

    def _laws(self, pd: Floats) -> tuple[slice, Floats]:
        """The cells that have mass in any state, and the laws there as states by cells."""
        pieces = [self.recursion.law(row[self.grades.place]) for row in pd]
        ends = [(offset, offset + len(mass)) for _, offset, mass in pieces if len(mass)] or [(0, 0)]
        low, high = int(np.min(ends)), int(np.max(ends))
        laws = np.zeros((len(pieces), high - low))
        for law, (_, offset, mass) in zip(laws, pieces, strict=True):
            law[offset - low :][: len(mass)] = mass
        bottom, top = self.lattice.bottom, self.lattice.top
        first, stop = (min(max(cell, bottom), top + 1) for cell in (low, high))
        return slice(first - bottom, stop - bottom), laws[:, first - low : stop - low]


class Mixture(ABC):
    """The average of the conditional laws, in `parts` that add up."""

    parts: int
    groups: list[Conditional]

    @abstractmethod
    def tally(self, part: int) -> Arrays: ...


class OneFactor(Mixture):
    def __init__(self, names: Names, lattice: Lattice, resolution: Resolution) -> None:
        self.groups = [Conditional(names, lattice, resolution.cut)]
        self._nodes = joint_nodes(self.groups[0].grades, resolution)
        self.parts = count_parts(names, resolution)

    def tally(self, part: int) -> Arrays:
        mass, sums = self.groups[0].mixed(
            *(array[..., part :: self.parts] for array in self._nodes)
        )
        return {"mass": mass, "sums": sums}


class Sectors(Mixture):
    """Sectors that are independent given a market factor. There is one part for each shock."""

    def __init__(self, names: Names, lattice: Lattice, resolution: Resolution) -> None:
        loadings = sector_loadings(names)
        assert loadings is not None
        self._lattice, self._loadings = lattice, loadings
        self._own = math.sqrt(1 - loadings[0] ** 2)
        self.groups = [
            Conditional(names.take(names.driver == sector), lattice, resolution.cut)
            for sector in np.unique(names.driver)
        ]
        self._shocks, self._market, self._blur = _market(names, abs(loadings[0]), resolution)
        self._resolutions = by_shock(self._shocks, resolution)
        self.parts = len(self._resolutions)

    def tally(self, part: int) -> Arrays:
        shock, resolution = self._shocks.points[part], self._resolutions[part]
        market = CheckedRule(np.zeros(1), np.ones((2, 1)))
        if self._loadings[0]:
            halved = resolution._replace(cut=resolution.cut / 2)
            market = panel_rule(self._market, shock, halved, blur=self._blur)
        # One row for each node of the fine rule, then one for each of the coarse rule.
        rule, node = np.nonzero(market.weights)
        bottom, cells = self._lattice.bottom, self._lattice.cells
        size = fft_size(3 * cells // 2)
        damping = ALIASED ** (np.arange(bottom, bottom + cells) / size)
        spectra = np.ones((len(node), size // 2 + 1), dtype=complex)
        spared, mean, variance = np.ones(len(node)), np.zeros(len(node)), np.zeros(len(node))
        for group, loading in zip(self.groups, self._loadings, strict=True):
            inner = self._rule(group, shock, resolution)
            chances = self._given(inner, rule, loading * market.points[node])
            mass, (none, first, second) = group.mixed(inner.points, shock, chances)
            for row in range(0, len(node), _BATCH):
                rows = slice(row, row + _BATCH)
                spectra[rows] *= np.fft.rfft(mass[rows] * damping, size)
            spared, mean, variance = spared * none, mean + first, variance + second - first**2
        fine, coarse = self._shocks.weights[:, part]
        weights = market.weights[rule, node] * np.stack([rule == 0, rule == 1, rule == 0])
        weights *= np.array([[fine], [fine], [coarse]])
        mass = np.fft.irfft((weights @ spectra.view(float)).view(complex), size)
        mass = np.roll(mass, (len(self.groups) - 1) * bottom, axis=1)[:, :cells] / damping
        return {"mass": mass, "sums": np.stack([spared, mean, variance + mean**2]) @ weights.T}

    def _rule(self, group: Conditional, shock: float, overall: Resolution) -> CheckedRule:
        """Over one sector's factor."""
        sharpness = min(effective_names(group.names.exposure, APART), overall.names)
        resolution = overall._replace(names=sharpness, cut=overall.cut / (2 * len(self.groups)))
        return panel_rule(group.grades, shock, resolution, width=self._own)

    def _given(self, inner: CheckedRule, rule: Integers, centre: Floats) -> Floats:
        """The weights of a sector's nodes where the market puts its mean at each `centre`."""
        distance = np.square((inner.points - centre[:, None]) / self._own)
        exponent = np.where(inner.weights[rule] > 0, (inner.points**2 - distance) / 2, -np.inf)
        chances = inner.weights[rule] * np.exp(exponent - exponent.max(axis=1, keepdims=True))
        chances[chances < 1e-100] = 0.0  # subnormal products are slow
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def build_mixture(names: Names, lattice: Lattice, resolution: Resolution) -> Mixture:
    return (OneFactor if single_factor(names) else Sectors)(names, lattice, resolution)


def count_parts(names: Names, resolution: Resolution) -> int:
    """The parts of `build_mixture`, without its cost."""
    if single_factor(names):
        states = len(joint_nodes(Grades.of(names), resolution).score)
        work = states * (len(names) + 200 + 10 * np.count_nonzero(names.variance))
        return min(-(-int(work) // _PART), states, 256)
    loadings = sector_loadings(names)
    assert loadings is not None
    return len(_market(names, abs(loadings[0]), resolution)[0].points)


def _market(
    names: Names, loading: float, resolution: Resolution
) -> tuple[CheckedRule, Grades, float]:
    """The shocks, the grades given the market alone, and how far the sectors blur its score."""
    grades, common = Grades.of(names), loading**2
    shares = np.bincount(names.driver, names.exposure + np.sqrt(names.variance))
    residual = round((1 - common) * float(shares @ shares), 6)
    noise = np.sqrt(1 + (1 - common) * grades.slope**2)
    given = replace(
        grades, threshold=grades.threshold / noise, slope=loading * grades.slope / noise
    )
    shocks = shock_grid(grades, resolution, kept=common + residual)
    return shocks, given, math.sqrt(residual / max(common, 1e-12))
