"""First guesses at the ways in which a book reaches its tail, one proposal component for each.

A way that no component covers is seldom sampled, and then the interval cannot show that it was
missed. So the guesses are many: the market, each sector alone, each of the largest names.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.names import Names
from validator.sampling.mixture import Mixture
from validator.sampling.states import states_from_scores
from validator.simulation.twist import MOST_TWIST, Proposal

_MOST_GROUPS = 48
_MOST_NAMES = 8


def seed_proposal(names: Names, twisted: int, levels: Sequence[float]) -> Proposal:
    """About a quarter each to the market, to groups, to single names, and to any large one."""
    depths = special.ndtri(np.maximum(levels, 0.8))
    deepest = depths.max()
    radii = np.unique(np.round([0.6 * deepest, *depths[:: -(-len(depths) // 4)], deepest], 1))
    market, groups = _directions(names, deepest)
    large = names.take(slice(twisted))
    families = [
        (np.zeros((1, len(market))), np.zeros((1, twisted))),
        _market_seeds(large, market, radii),
        (deepest * groups, np.zeros((len(groups), twisted))),
        _name_seeds(large, market, deepest),
        _any_name_seeds(large, market, deepest),
    ]
    shares = [
        np.full(len(shift), weight / max(len(shift), 1))
        for weight, (shift, _) in zip((0.3, 1, 1, 1, 0.7), families, strict=True)
    ]
    share = np.concatenate(shares)
    shift, twist = (np.vstack(column) for column in zip(*families, strict=True))
    return Proposal(Mixture(share / share.sum(), shift), twist)


def _pulls(names: Names) -> Floats:
    """Names by scores: the direction in which each name's default becomes likelier."""
    if names.case.dof is None:
        return -names.loadings()
    shock = np.clip(names.threshold, -1e15, 1e15) / np.sqrt(2 * names.case.dof)
    return np.column_stack([shock, -names.loadings()])


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def _directions(names: Names, depth: float) -> tuple[Floats, Floats]:
    """Where the loss of the whole book grows fastest, and where that of each large group does."""
    pulls = _pulls(names)
    strength = np.linalg.norm(pulls, axis=1)
    calm = np.clip(special.ndtri(names.pd), -40, 40)
    stressed = special.ndtr(calm * np.hypot(1, strength) + depth * strength)
    stakes = (names.exposure * np.abs(stressed - names.pd))[:, None] * _unit(pulls)
    if names.case.general or names.case.dimension == 1:
        leading = names.loadings()[:, : _MOST_GROUPS // 2].T
        sums = np.vstack([leading > 0, leading < 0]).astype(float) @ stakes
    else:
        sums = np.zeros((len(names.root), pulls.shape[1]))
        np.add.at(sums, names.driver, stakes)
    size = np.linalg.norm(sums, axis=1)
    largest = np.argsort(-size.astype(np.float32), kind="stable")[:_MOST_GROUPS]
    return _unit(stakes.sum(axis=0)), _unit(sums[largest[size[largest] > 1e-3 * size.max()]])


def _market_seeds(large: Names, market: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The market at each depth alone; then at half of it, with every large name at more risk."""
    shift = np.outer(np.append(radii, radii[-1] / 2), market)
    twist = np.zeros((len(shift), len(large)))
    twist[-1] = 2 * large.exposure / max(large.exposure.max(initial=0), 1e-300)
    return shift, twist


def _name_seeds(large: Names, market: Floats, depth: float) -> tuple[Floats, Floats]:
    """Each of the largest names at even odds, in the state in which it typically defaults."""
    some = large.take(slice(_MOST_NAMES))
    pulls = _pulls(some)
    rarity = -np.clip(special.ndtri(some.pd), -8, 0)
    typical = pulls * (rarity / np.sqrt(1 + (pulls**2).sum(axis=1)))[:, None]
    shift = typical + np.outer(np.clip(depth - rarity, 0, depth / 2), market)
    pd = np.diagonal(some.conditional_pd(*states_from_scores(some.case, shift.T)))
    twist = np.zeros((len(some), len(large)))
    np.fill_diagonal(twist, np.clip(-special.logit(pd), 0, MOST_TWIST))
    return shift, twist


def _any_name_seeds(large: Names, market: Floats, depth: float) -> tuple[Floats, Floats]:
    """One or two of the twisted names, whichever they are and however safe, in a mild downturn."""
    shift = np.outer([depth / 4, depth / 2], market)
    pd = large.conditional_pd(*states_from_scores(large.case, shift.T)).T
    odds = np.log([[1.0], [2.0]]) - np.log(len(large))
    return shift, np.clip(odds - special.logit(pd), 0, MOST_TWIST)
