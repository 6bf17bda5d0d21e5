"""The pilot run that tunes an importance-sampling proposal to a book and its levels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from validator.arrays import Flags, Floats
from validator.model.names import Names
from validator.risk.curve import TailCurve, integral_beyond, sum_beyond
from validator.sampling.designs import Plain
from validator.sampling.mixture import Mixture, mixture_terms, refit_shift
from validator.sampling.states import score_count
from validator.sampling.streams import Purpose, Stream
from validator.simulation.scenarios import Simulator, Source, Twisted
from validator.simulation.seeds import seed_proposal
from validator.simulation.twist import MOST_TWIST, MOST_TWISTED, Proposal, twisted_count

#: Shares of the scenarios that are left untouched, and that keep to the first guesses. The
#: first bounds the weights; the second guards against what the pilot did not see.
_PLAIN, _GUESSES = 0.12, 0.08
_STAGE, _MOST_STAGES = 4000, 8
#: A stage aims no deeper than it has this many scenarios for.
_ELITE = 100


class Pilot(NamedTuple):
    """The tuned proposal, and a rough tail of the uncertain loss in the book's `unit`."""

    proposal: Proposal
    curve: TailCurve


def run_pilot(
    names: Names, levels: Sequence[float], stream: Stream, least_stages: int = 3
) -> Pilot:
    """Fit the mixture to the tail by stages of weighted EM (Cappé et al., 2008)."""
    twisted = twisted_count(names)
    book = _thinned(names)
    simulator = Simulator(book, _STAGE, twisted)
    stream = stream.at(Purpose.PILOT)
    design = Plain(stream, score_count(names.case), _STAGE * _MOST_STAGES)
    proposal = fitted = seeds = seed_proposal(book, twisted, levels)
    for stage in range(_MOST_STAGES):
        losses, weights, seen = simulator.block(
            Source(design, stream, proposal), stage * _STAGE, _STAGE
        )
        assert weights is not None
        assert seen is not None
        curve = _rough_curve(losses, weights)
        target, reached = _target(losses, weights, curve, levels)
        elite = target > 1e-6 * target.max()
        seen = Twisted._make(np.compress(elite, array, axis=1) for array in seen)
        for _ in range(3):
            fitted = _refit(fitted, seen, target[elite])
        proposal = _guarded(fitted, seeds)
        if reached and stage + 1 >= least_stages:
            break
    return Pilot(proposal, curve)


def _thinned(names: Names) -> Names:
    """A cheaper book with much the same tail: small names pooled, down to some 40 defaults."""
    kept = MOST_TWISTED
    stride = int(min(names.pd[kept:].sum() / 40, len(names) / (16 * len(names.root))))
    if stride < 2:
        return names
    small = kept + np.lexsort([names.pd[kept:], names.driver[kept:]])
    starts = np.arange(0, len(small), stride)
    chosen = small[np.minimum(starts + stride // 2, len(small) - 1)]
    book = names.take(np.append(np.arange(kept), chosen))
    pooled = np.add.reduceat(names.exposure[small], starts)
    exposure = np.append(names.exposure[:kept], pooled)
    return replace(book, exposure=exposure, variance=np.zeros(len(book)))


def _rough_curve(losses: Floats, weights: Floats) -> TailCurve:
    # In single precision, so that sums of the same exposures in another order are one loss.
    loss, place = np.unique(losses.astype(np.float32).astype(float), return_inverse=True)
    exceedance = np.minimum(
        sum_beyond(np.bincount(place, weights).astype(float)) / len(losses), 1.0
    )
    return TailCurve(loss, exceedance, integral_beyond(loss, exceedance))


def _target(
    losses: Floats, weights: Floats, curve: TailCurve, levels: Sequence[float]
) -> tuple[Floats, bool]:
    """Weights that turn the sample into the ideal proposal; and whether it got to every level.

    VaR is best served by the law beyond it, and ES by that law tilted by the excess loss.
    """
    deepest = np.sort(losses)[-_ELITE]
    target, reached = np.zeros(len(losses)), True
    for level in levels:
        var = curve.value_at_risk(level)
        reached &= bool(var <= deepest * (1 + 1e-6))
        var = min(var, deepest)
        excess = np.where(losses > var * (1 + 1e-6), losses - var, 0.0)
        beyond = weights * (excess > 0)
        if beyond.sum() < 0.5 * (1 - level) * len(losses) and var > 0:
            # VaR is an atom: take as much of it as fills the tail.
            atom = weights * (np.abs(losses - var) <= 1e-6 * var)
            beyond += atom * ((1 - level) * len(losses) - beyond.sum()) / max(atom.sum(), 1e-300)
        if not beyond.any():
            beyond = weights
        tilted = beyond * np.hypot(1, excess * beyond.sum() / max(beyond @ excess, 1e-300))
        target += tilted / tilted.sum()
    return target, reached


def _refit(proposal: Proposal, seen: Twisted, target: Floats) -> Proposal:
    """One EM step. Components that explain next to none of the tail are dropped."""
    terms = mixture_terms(proposal.log_terms(*seen))
    claims = terms / (terms.sum(axis=0) + 1e-300) * target
    share = claims.sum(axis=1)
    kept = np.flatnonzero(share > 0.003 * share.sum())
    shift = [refit_shift(proposal.mixture.shift[c], seen.scores, claims[c]) for c in kept]
    twist = [_refit_twist(proposal.twist[c], seen.pd, seen.defaulted, claims[c]) for c in kept]
    return Proposal(Mixture(share[kept] / share[kept].sum(), np.array(shift)), np.array(twist))


def _refit_twist(twist: Floats, pd: Floats, defaulted: Flags, claims: Floats) -> Floats:
    """Scale each name's odds by defaults seen over defaults expected, where the two differ."""
    mine = np.flatnonzero(claims > 1e-3 * claims.max())
    weights = claims[mine] * claims[mine].sum() / (claims[mine] ** 2).sum()
    raised = pd[:, mine] * np.exp(twist)[:, None]
    expected = (raised / (1 - pd[:, mine] + raised)) @ weights
    found, count = defaulted[:, mine] @ weights, weights.sum()
    # Two pseudo-defaults and two survivals hold a name still when there is little to go by.
    step = np.log((found + 2) / (expected + 2) * (count - expected + 2) / (count - found + 2))
    variance = 1 / (expected + 2) + 1 / (count - expected + 2)
    return np.asarray(np.clip(twist + step * step**2 / (step**2 + 2 * variance), 0, MOST_TWIST))


def _guarded(fitted: Proposal, seeds: Proposal) -> Proposal:
    guesses = seeds.mixture.share[1:] / seeds.mixture.share[1:].sum()
    share = [[_PLAIN], _GUESSES * guesses, (1 - _PLAIN - _GUESSES) * fitted.mixture.share]
    shift = np.vstack([seeds.mixture.shift, fitted.mixture.shift])
    return Proposal(Mixture(np.concatenate(share), shift), np.vstack([seeds.twist, fitted.twist]))
