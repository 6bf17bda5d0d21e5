"""The transform as a mean over sampled factors, by sector tables (Ishitani, 2012).

Given its own factor, a sector's transform does not depend on the others. So each sector's factor
is rounded to a fine grid, its transform is tabulated there, and a sample costs sectors times
frequencies whatever the number of obligors. General loadings allow no tables, and are computed
sample by sample.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Complexes, Floats, Integers
from validator.model.names import Names
from validator.sampling.designs import DESIGNS, REPLICATES, DesignName
from validator.sampling.mixture import Mixture, likelihood_weights
from validator.sampling.states import States, score_count, shock_from_score, states_from_scores
from validator.sampling.streams import Stream
from validator.transforms.base import Sums, Transform, raw_moments
from validator.transforms.conditional import ConditionalTransform, state_cost
from validator.transforms.kernels import add_samples

#: Samples in a slice: with tables, enough to be worth building them for.
_TABLE_SLICE, _DIRECT_SLICE = 81_920, 2560
#: Under the t copula, a run of samples is cut by shock into this many slices.
_LANES = 4


class _Draw(NamedTuple):
    states: States
    weights: Floats
    replicate: Integers

    def take(self, index: Integers) -> "_Draw":
        states = States(self.states.factors[:, index], self.states.shock[index])
        return _Draw(states, self.weights[index], self.replicate[index])


class SampledTransform(Transform):
    """`mixture` shifts the scores towards the tail; `samples` is a multiple of the replicates."""

    sampled = True

    def __init__(
        self, names: Names, mixture: Mixture, design: DesignName, stream: Stream, samples: int
    ) -> None:
        self._names, self._mixture, self._samples = names, mixture, samples
        # One more coordinate, the first, picks the mixture's component.
        self._design = DESIGNS[design](stream, score_count(names.case) + 1, samples)
        self._run = _DIRECT_SLICE if names.dense else _TABLE_SLICE * 33 // max(len(names.root), 33)
        self._lanes = 1 if names.dense or names.case.dof is None else _LANES
        self._shock_step = _shock_step(names) * min((20_480 / samples) ** 0.35, 1.0)
        self.slices = -(-samples // self._run) * self._lanes

    def evaluate(self, index: int, s: Complexes) -> Sums:
        run, lane = divmod(index, self._lanes)
        draw = self._draw(run * self._run, min(self._run, self._samples - run * self._run))
        sums = Sums(np.zeros((REPLICATES, 2, len(s))), np.zeros((REPLICATES, 4)))
        if self._names.dense:
            table = ConditionalTransform(self._names, s)(*draw.states)
            _add(sums, *table, np.arange(len(draw.weights))[:, None], draw)
            return sums
        drivers = np.unique(self._names.driver)
        sectors = [self._names.take(self._names.driver == driver) for driver in drivers]
        transforms = [ConditionalTransform(sector, s) for sector in sectors]
        steps = np.array([self._step(sector) for sector in sectors])
        for shock in np.unique(draw.states.shock)[lane :: self._lanes]:
            some = draw.take(np.flatnonzero(draw.states.shock == shock))
            nodes = np.rint(self._names.root[drivers] @ some.states.factors / steps[:, None])
            _add(sums, *_tabulate(transforms, nodes.astype(np.int64), steps, shock), some)
        return sums

    def seconds(self, s: Complexes) -> float:
        fixed, per_point = state_cost(self._names, s[-1].imag)
        states, drivers = float(self._samples), 1
        if not self._names.dense:
            drivers = len(self._names.root)
            shocks = 1 if self._names.case.dof is None else 14 / self._shock_step
            nodes = shocks * 10 / min(0.005 * drivers, 0.05)
            states = min(states, nodes * self.slices / self._lanes)
        tables = states * (fixed * (1 + len(s) / 256) + (per_point + 30 * drivers) * len(s))
        return 1e-9 * (tables + self._samples * drivers * (100 + 0.7 * len(s)))

    def _draw(self, start: int, count: int) -> _Draw:
        scores = self._design.scores(start, count)
        replicate = np.arange(start, start + count) % REPLICATES
        component = self._mixture.choose(special.ndtr(scores[0]))
        scores = self._mixture.shifted(scores[1:], component)
        terms = self._mixture.log_terms(scores)
        if self._lanes > 1:
            terms += self._round_shock(scores, replicate)
        weights = likelihood_weights(terms) * REPLICATES / self._samples
        return _Draw(states_from_scores(self._names.case, scores), weights, replicate)

    def _round_shock(self, scores: Floats, replicate: Integers) -> Floats:
        """Move the shock's score to a node, and return what that adds to the log terms.

        The weights become those of the trapezoid rule. Odd replicates take the nodes halfway
        between those of even ones, so the rule's error shows in the replicates' spread.
        """
        step, shift = self._shock_step, self._mixture.shift[:, :1]
        before = shift * scores[0] - shift**2 / 2
        halves = 2 * np.rint(scores[0] / step - replicate % 2 / 2) + replicate % 2
        scores[0] = halves * step / 2
        nodes, place = np.unique(scores[0], return_inverse=True)
        away = -np.abs(nodes - shift)
        cell = special.ndtr(away + step / 2) - special.ndtr(away - step / 2)
        ratio = cell / (step * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi))
        return np.asarray(np.log(np.maximum(ratio, 1e-300))[:, place] - before)

    def _step(self, sector: Names) -> float:
        """The grid of a sector's factor. Rounding adds step^2 / 12 to its variance.

        A sector that carries much of the book needs a finer one, or the loss would move in
        visible steps; so does one whose PDs, or any large name's, are steep in the factor.
        """
        stake, steep = sector.exposure * sector.pd, np.minimum(np.abs(sector.slope[:, 0]), 100)
        share = float(stake.sum() / (self._names.exposure @ self._names.pd + 1e-300))
        steepness = float(stake @ steep / (stake.sum() + 1e-300))
        steepness = np.max(steep, where=sector.exposure > 0.002, initial=steepness)
        step = min(0.005 / max(share, 0.1), 0.05 / max(steepness, 1.0))
        return float(np.float32(step))


def _shock_step(names: Names) -> float:
    """The spacing of one replicate's nodes in the shock's score.

    The trapezoid rule errs by exp(-2 pi^2 (width / step)^2), where the width is the change in
    the score that moves the loss as much as the factors' own spread does.
    """
    if names.case.dof is None or names.dense:
        return 1.0
    stake = names.exposure * names.pd * (names.pd < 1) + 1e-300
    slope = np.bincount(names.driver, stake * np.clip(names.slope[:, 0], -25, 25), len(names.root))
    spread = np.hypot(np.linalg.norm(slope @ names.root) / stake.sum(), 0.1)
    rate = np.diff(shock_from_score(names.case.dof, np.array([-3.0, -2.0])))[0]
    rate *= np.average(np.minimum(np.abs(names.threshold), 1e6), weights=stake)
    return float(np.float32(np.clip(1.4 * spread / max(rate, 1e-9), 0.1, 0.7)))


def _tabulate(
    transforms: list[ConditionalTransform], nodes: Integers, steps: Floats, shock: float
) -> tuple[Floats, Floats, Integers]:
    """Every sector's rows for the nodes that it meets, and samples by sectors of row numbers."""
    tables, rows, filled = [], [], 0
    for transform, node, step in zip(transforms, nodes, steps, strict=True):
        met = np.bincount(node - node.min()) > 0
        grid = (np.flatnonzero(met) + node.min()) * step
        tables.append(transform(grid[None], np.full(len(grid), shock)))
        rows.append(filled + (np.cumsum(met) - 1)[node - node.min()])
        filled += len(grid)
    values, moments = (np.concatenate(part) for part in zip(*tables, strict=True))
    return values, moments, np.ascontiguousarray(np.transpose(rows))


def _add(sums: Sums, values: Floats, moments: Floats, rows: Integers, draw: _Draw) -> None:
    order = np.argsort(rows.sum(axis=1), kind="stable")  # like samples find their rows in cache
    add_samples(sums.values, values, rows[order], draw.weights[order], draw.replicate[order])
    conditional = np.column_stack([column[rows].sum(axis=1) for column in moments.T.copy()])
    for total, column in zip(sums.moments.T, raw_moments(conditional).T, strict=True):
        total += np.bincount(draw.replicate, draw.weights * column, REPLICATES)
