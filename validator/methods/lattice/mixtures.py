"""Conditional laws on a lattice, averaged over the factors.

A tally holds `mass` over the lattice's cells and `sums` (the probability of no default, the
mean and the mean square of the loss). Each has three rows, as `Nodes.weights` has.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from validator.arrays import Arrays, Flags, Floats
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


def sector_loadings(names: Names) -> Floats | None:
    """Each sector's loading on a market, given which the sectors are independent; or None."""
    if names.dense:
        return None
    root = names.root[np.unique(names.driver)]
    pairs = (root @ root.T)[np.triu_indices(len(root), 1)]
    if np.ptp(pairs) > 1e-9 or (pairs[0] < -1e-9 and len(root) > 2):
        return None
    common = round(float(pairs.mean()), 12)
    loadings = np.full(len(root), math.sqrt(min(abs(common), 1 - 1e-12)))
    loadings[0] *= -1 if common < 0 else 1
    return loadings


class Conditional:
    """The names that follow one factor, ready for the recursion."""

    def __init__(self, names: Names, lattice: Lattice, cut: float) -> None:
        self.names, self.lattice, self.grades = names, lattice, Grades.of(names)
        self.recursion = Recursion(names, lattice, 1e-5 * cut)

    def law(self, pd: Floats) -> tuple[slice, Floats]:
        """The cells that have mass, and the mass, given the PD of each grade."""
        _, offset, mass = self.recursion.law(pd[self.grades.place])
        first = offset - self.lattice.bottom
        mass = mass[max(-first, 0) : max(self.lattice.cells - first, 0)]
        return slice(max(first, 0), max(first, 0) + len(mass)), mass

    def survey(self, score: Floats, shock: Floats | float) -> tuple[Floats, Flags]:
        """The rows of `sums` by state, and the states in which the loss can be on the lattice."""
        mean, variance = self.grades.moments(self.names, score, shock)
        sums = np.stack([self.grades.spared(score, shock), mean, variance + mean**2])
        squares = replace(self.names, exposure=self.names.exposure**2 + self.names.variance)
        beyond = mean - 1.05 * self.lattice.top * self.lattice.step
        # Maurer's inequality: the lower tail of a sum of losses is at most a normal one.
        reached = beyond < 9 * np.sqrt(self.grades.moments(squares, score, shock)[0])
        return sums, reached | (self.lattice.bottom < 0)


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
        (group,) = self.groups
        score, shock, weights = (array[..., part :: self.parts] for array in self._nodes)
        sums, reached = group.survey(score, shock)
        mass, used = np.zeros((3, group.lattice.cells)), weights[:, reached]
        for rows, block in group.grades.blocks(score[reached], shock[reached]):
            for weight, pd in zip(used[:, rows].T, block, strict=True):
                cells, law = group.law(pd)
                mass[:, cells] += weight[:, None] * law
        return {"mass": mass, "sums": weights @ sums.T}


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
        market = panel_rule(
            self._market, shock, resolution._replace(cut=resolution.cut / 2), blur=self._blur
        )
        if not self._loadings[0]:
            market = CheckedRule(np.zeros(1), np.ones((2, 1)))
        # One row for each node of the fine rule, then one for each of the coarse rule.
        rule, node = np.nonzero(market.weights)
        bottom, cells = self._lattice.bottom, self._lattice.cells
        size = fft_size(3 * cells // 2)
        damping = ALIASED ** (np.arange(bottom, bottom + cells) / size)
        spectra = np.ones((len(node), size // 2 + 1), dtype=complex)
        spared, mean, variance = np.ones(len(node)), np.zeros(len(node)), np.zeros(len(node))
        for group, loading in zip(self.groups, self._loadings, strict=True):
            inner, table, sums = self._sector(group, shock, resolution)
            distance = np.square((inner.points - loading * market.points[node, None]) / self._own)
            exponent = np.where(inner.weights[rule] > 0, (inner.points**2 - distance) / 2, -np.inf)
            kernel = inner.weights[rule] * np.exp(exponent - exponent.max(axis=1, keepdims=True))
            kernel /= kernel.sum(axis=1, keepdims=True)
            table *= damping[: table.shape[1]]
            for start in range(0, len(node), 32):
                spectra[start : start + 32] *= np.fft.rfft(kernel[start : start + 32] @ table, size)
            none, first, second = sums @ kernel.T
            spared, mean, variance = spared * none, mean + first, variance + second - first**2
        fine, coarse = self._shocks.weights[:, part]
        weights = market.weights[rule, node] * np.stack([rule == 0, rule == 1, rule == 0])
        weights *= np.array([[fine], [fine], [coarse]])
        mass = np.fft.irfft((weights @ spectra.view(float)).view(complex), size)
        mass = np.roll(mass, (len(self.groups) - 1) * bottom, axis=1)[:, :cells] / damping
        return {"mass": mass, "sums": weights @ np.stack([spared, mean, variance + mean**2]).T}

    def _sector(
        self, group: Conditional, shock: float, overall: Resolution
    ) -> tuple[CheckedRule, Floats, Floats]:
        """A rule over the sector's factor, with the law and the sums at each of its nodes."""
        sharpness = min(effective_names(group.names.exposure, APART), overall.names)
        resolution = overall._replace(names=sharpness, cut=overall.cut / (2 * len(self.groups)))
        rule = panel_rule(group.grades, shock, resolution, width=self._own)
        sums, reached = group.survey(rule.points, shock)
        laws = {
            node: group.law(group.grades.pd(rule.points[node : node + 1], shock)[0])
            for node in np.flatnonzero(reached)
        }
        width = max([cells.stop for cells, mass in laws.values() if len(mass)], default=1)
        table = np.zeros((len(rule.points), width))
        for node, (cells, mass) in laws.items():
            table[node, cells] = mass
        return rule, table, sums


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
