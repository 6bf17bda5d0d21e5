"""What concentration adds to VaR: the figures of the same book without large names.

The sector effect is the granular VaR less the single-factor one, and the name effect is the
benchmark's VaR less the granular one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from validator.arrays import Arrays, Floats
from validator.model.case import Case
from validator.model.grades import single_factor
from validator.model.large_portfolio import LargePortfolio, on_one_factor
from validator.model.laws import NORMAL
from validator.model.names import Names
from validator.sampling.designs import REPLICATES, Sobol
from validator.sampling.states import shock_from_score
from validator.sampling.streams import Purpose, Stream
from validator.simulation.kernels.normal import mean_losses

#: Each replicate has this many states, and a sample of this many names of its own. With many
#: factors, too few names would understate diversification: there are more, on fewer states.
_STATES, _NAMES = 1024, 192
_NAMES_PER_FACTOR, _MOST_NAMES = 5, 3072


def explain(case: Case, levels: Sequence[float], seed: int) -> Arrays:
    """VaR by level, in currency, of the infinitely granular book.

    `single_factor` has all sectors as one factor, as `asrf` does, and `granular` has the case's
    own factors. The arrays named `_error` are half-widths of 95% intervals; 0 for a closed form.
    """
    names, targets = Names.of(case), np.array(levels, dtype=float)
    stream = Stream(seed).at(Purpose.CONCENTRATION)
    if not names.exposure.any():
        single = np.full(len(targets), names.certain), np.zeros(len(targets))
    elif case.dof is None:
        single = LargePortfolio(case).ppf(targets), np.zeros(len(targets))
    else:
        single = _granular_var(on_one_factor(names), targets, stream)
    granular = single
    if names.exposure.any() and not (single_factor(names) and _one_sign(names.slope)):
        granular = _granular_var(names, targets, stream)
    keys = "single_factor", "single_factor_error", "granular", "granular_error"
    return dict(zip(keys, (*single, *granular), strict=True))


def _one_sign(slope: Floats) -> bool:
    return not slope.min() < 0 < slope.max()


def _granular_var(names: Names, levels: Floats, stream: Stream) -> tuple[Floats, Floats]:
    """By Sobol points that crowd towards the worst direction, weighted to make up for it."""
    names = names.take(np.lexsort([names.threshold, names.driver]))
    size = int(np.clip(_NAMES_PER_FACTOR * names.root.shape[1], _NAMES, _MOST_NAMES))
    shocked, count = names.case.dof is not None, REPLICATES * (_STATES * _NAMES // size)
    radius = max(float(special.ndtri(levels[len(levels) // 2])), 1.0)
    direction, chance, opposed = _worst_direction(names, radius)
    scores = Sobol(stream, len(direction), count).scores(0, count)
    weight = _aim(scores, direction, special.ndtri(levels), opposed)
    loss = np.empty(count)
    for replicate, offset in enumerate(stream.generator().random(REPLICATES)):
        own = scores[:, replicate::REPLICATES]
        few = _sample(names, chance, size, offset)
        state = _shock(names, own), few.loadings() @ own[shocked:]
        loss[replicate::REPLICATES] = mean_losses(few.exposure, few.threshold, *state)
    each = [
        _quantiles(loss[replicate::REPLICATES], weight[replicate::REPLICATES], levels)
        for replicate in range(REPLICATES)
    ]
    error = special.stdtrit(REPLICATES - 1, 0.975) * np.std(each, axis=0, ddof=1) / REPLICATES**0.5
    return names.certain + names.unit * _quantiles(loss, weight, levels), names.unit * error


def _worst_direction(names: Names, radius: float) -> tuple[Floats, Floats, bool]:
    """The unit scores along which the loss is largest at `radius`.

    Also each name's chance to be sampled, and whether the opposite direction is bad too.
    """
    shocked = names.case.dof is not None
    # A step has no gradient, so steep names are softened.
    blur = np.hypot(1, 0.3 * np.linalg.norm(names.slope, axis=1))
    threshold = np.clip(names.threshold / blur, -1e6, 1e6)
    soft = replace(names, threshold=threshold, slope=names.slope / blur[:, None])
    direction = np.zeros(shocked + names.root.shape[1])
    direction[: shocked + 1] = -1 / np.sqrt(shocked + 1)
    # Going further out would settle on one bad sector, where several can be as bad.
    for reach in (0.0, radius / 2):
        gradient = _gradient(soft, reach * direction)
        direction = 1e-3 * direction + gradient / (np.linalg.norm(gradient) or 1.0)
        direction /= np.linalg.norm(direction)
    worst, other = (
        names.exposure * special.ndtr(_distance(soft, side * radius * direction))
        for side in (1, -1)
    )
    mean = names.exposure * names.pd
    opposed = bool(other.sum() > max(0.25 * worst.sum(), mean.sum()))
    stressed = worst + opposed * other
    return direction, stressed / (stressed.sum() or 1.0) + 0.2 * mean / mean.sum(), opposed


def _distance(names: Names, scores: Floats) -> Floats:
    """The normal score of each name's PD in one state, without a names by factors matrix."""
    factors = scores[-names.root.shape[1] :]
    threshold = names.threshold * _shock(names, scores[:, None])
    if names.dense:
        return threshold - names.slope @ factors
    return threshold - names.slope[:, 0] * (names.root @ factors)[names.driver]


def _gradient(names: Names, scores: Floats) -> Floats:
    """Of the mean loss by the scores."""
    density = names.exposure * NORMAL.pdf(_distance(names, scores))
    if names.dense:
        pull = density @ names.slope
    else:
        pull = np.bincount(names.driver, density * names.slope[:, 0], len(names.root)) @ names.root
    if names.case.dof is None:
        return -pull
    slope = np.diff(shock_from_score(names.case.dof, scores[0] + np.array([-0.05, 0.05]))) / 0.1
    return np.append(density @ names.threshold * slope, -pull)


def _aim(scores: Floats, direction: Floats, radii: Floats, opposed: bool) -> Floats:
    """Turn standard scores, in place, into ones aimed at the `radii`; returns their weights."""
    edges = np.linspace(-9, 9, 1801)
    middle = (edges[1:] + edges[:-1]) / 2
    mass = NORMAL.pdf((middle - radii[:, None]) / 0.8).mean(axis=0) + 0.08 * NORMAL.pdf(middle / 3)
    mass += opposed * mass[::-1]
    mass /= mass.sum()
    along = np.interp(special.ndtr(scores[0]), np.append(0, np.cumsum(mass)), edges)
    cell = np.clip(np.searchsorted(edges, along) - 1, 0, len(mass) - 1)
    # The other directions are widened a little, since a sector can go bad on its own.
    wider = 1 + 0.3 / np.sqrt(len(scores))
    squares = np.square(scores[1:]).sum(axis=0)
    widening = (len(scores) - 1) * np.log(wider) - (wider**2 - 1) / 2 * squares
    scores[0], scores[1:] = along, wider * scores[1:]
    mirror = np.eye(len(scores))[0] - direction
    scores -= np.outer(mirror, 2 * mirror @ scores / (mirror @ mirror or 1.0))
    return np.asarray(NORMAL.pdf(along) * (edges[1] - edges[0]) / mass[cell] * np.exp(widening))


def _sample(names: Names, chance: Floats, size: int, offset: float) -> Names:
    """A systematic sample of the names, with exposures that make their loss unbiased."""
    if len(names) <= size:
        return names
    reach = np.cumsum(chance)
    picks = np.searchsorted(reach, (np.arange(size) + offset) / size * reach[-1])
    few = names.take(picks)
    return replace(few, exposure=few.exposure * reach[-1] / (size * chance[picks]))


def _shock(names: Names, scores: Floats) -> Floats:
    dof = names.case.dof
    return np.ones(scores.shape[1]) if dof is None else shock_from_score(dof, scores[0])


def _quantiles(loss: Floats, weight: Floats, levels: Floats) -> Floats:
    order = np.argsort(-loss)
    tail = (np.cumsum(weight[order]) - weight[order] / 2) / len(loss)
    return np.asarray(np.interp(1 - levels, tail, loss[order]))
