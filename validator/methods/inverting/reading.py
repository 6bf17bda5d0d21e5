"""VaR and ES read off an inverted tail, with how far each can be trusted."""

from typing import NamedTuple

import numpy as np

from validator.methods.inverting.tail import InvertedTail
from validator.risk.figures import Figure

#: VaR sits on a jump if this relative change in the tail's probability moves it by `_JUMP`.
_NUDGE, _JUMP = 0.003, 0.005


class Reading(NamedTuple):
    """VaR and ES at one level, in the book's unit, and the relative errors of each.

    More frequencies lessen `truncation`, more nodes or samples `integration`, and more damping
    `aliasing`. `outside` is -1 or 1 if VaR lies below or above the losses that were inverted. It
    is `blurred` if torn between two points of a lattice that a finer inversion might tell apart.
    """

    var: Figure
    es: Figure
    truncation: tuple[float, float] = (0.0, 0.0)
    integration: tuple[float, float] = (0.0, 0.0)
    aliasing: tuple[float, float] = (0.0, 0.0)
    outside: int = 0
    jump: tuple[float, float] | None = None
    blurred: bool = False


class _Var(NamedTuple):
    """What can be said of VaR: bounds, absolute errors by source, and the doubts of `Reading`."""

    low: float
    high: float
    truncation: float
    integration: float
    aliasing: float
    jump: tuple[float, float] | None
    blurred: bool


def read(tail: InvertedTail, level: float) -> Reading:
    beyond, curve = 1 - level, tail.fine
    if tail.zero.positive <= beyond * (1 + 1e-9):
        return _read_at_zero(tail, level)
    var, es = curve.value_at_risk(level), min(curve.expected_shortfall(level), tail.largest)
    found = _judge_var(tail, level, var, es)
    slip = abs(tail.coarse.expected_shortfall(level) - curve.expected_shortfall(level))
    doubt, alias = tail.spread(var)[1] / beyond, tail.aliasing(var)[1] / beyond
    # The last halving's change is about the error that remains, so twice it is a bound.
    reach, scale = 2 * slip + doubt, max(var, 1e-300)
    return Reading(
        Figure("var", level, var, found.low, found.high),
        Figure("es", level, es, es - reach - alias, es + reach),
        truncation=(found.truncation / scale, slip / max(es, scale)),
        integration=(found.integration / scale, doubt / max(es, scale)),
        aliasing=(found.aliasing / scale, alias / max(es, scale)),
        outside=0 if curve.covers(level) else (1 if curve.exceedance[-1] > beyond else -1),
        jump=found.jump,
        blurred=found.blurred,
    )


def _judge_var(tail: InvertedTail, level: float, var: float, es: float) -> _Var:
    def moved(change: float) -> tuple[float, float]:
        """VaR if the exceedance were off by this much, either way."""
        return tail.fine.value_at_risk(level - change), tail.fine.value_at_risk(level + change)

    beyond, doubt = 1 - level, tail.spread(var)[0]
    slight = _NUDGE * min(level, beyond)
    nudge = max(doubt, slight) + _lattice_ringing(tail, var)
    (low, high), (least, most) = moved(doubt), moved(nudge)
    smooth = 8 * max(doubt, slight) / min(level, beyond) * min(es - var, var)
    jumps = most - least > max(_JUMP * var, smooth)
    coarse, ringing = tail.coarse.value_at_risk(level), tail.ringing_range(level)
    rough = min(float(np.ptp(moved(beyond * _roughness(tail, var)))) / 2, tail.resolution)
    margin = 2 * max(abs(coarse - var), rough)
    bounds = [low - margin, high + margin]
    if jumps or tail.lattice:
        edge = 0.0 if tail.lattice else tail.resolution
        bounds = [least - edge, most + edge, coarse]
    if tail.zero.positive - tail.zero.positive_doubt <= beyond:
        bounds, least, jumps = [0.0, *bounds], 0.0, True
    aliased = moved(tail.aliasing(var)[0])[0]
    bounds += [*ringing, aliased]
    # Every atom rings for a few resolutions, though VaR is far nearer to it than that.
    rung = max(least - ringing[0], ringing[1] - most) / (1 if tail.lattice else 4)
    unresolved = tail.lattice < 14 * tail.resolution or nudge > 2 * slight
    return _Var(
        low=max(min(bounds), 0.0),
        high=max(bounds),
        truncation=max(least - coarse, coarse - most, rough, rung),
        integration=min((high - low) / 2, var * doubt / beyond),
        aliasing=max(least - aliased, 0.0),
        jump=(least, most) if jumps else None,
        blurred=bool(tail.lattice and jumps and doubt < slight / 3 and unresolved),
    )


def _read_at_zero(tail: InvertedTail, level: float) -> Reading:
    """No loss at all is likely enough to be VaR, so ES is the whole mean loss over the tail."""
    beyond, (positive, mean, positive_doubt, mean_doubt) = 1 - level, tail.zero
    es, doubt = mean / beyond, mean_doubt / beyond
    torn = positive + positive_doubt > beyond * (1 + 1e-9)
    most = tail.fine.value_at_risk(level + positive_doubt) if torn else 0.0
    errors = torn * positive_doubt / beyond, doubt / max(es, 1e-300)
    reading = Reading(
        Figure("var", level, 0.0, 0.0, most),
        Figure("es", level, es, es - doubt, es + doubt),
        integration=errors,
        jump=(0.0, most) if torn else None,
    )
    if tail.gains is None:
        return reading
    return reading._replace(truncation=errors, outside=-int(tail.gains >= level))


def _roughness(tail: InvertedTail, var: float) -> float:
    """The typical relative change that the last octave of frequencies makes near VaR.

    Among many small atoms, two resolutions can agree at one loss by chance.
    """
    if tail.lattice:
        return 0.0
    near = var + tail.resolution * np.linspace(-3, 3, 25)
    fine, coarse = tail.fine.nearest_exceedance(near), tail.coarse.nearest_exceedance(near)
    return float(min(3 * np.median(np.abs(fine - coarse) / (fine + coarse + 1e-300)), 0.5))


def _lattice_ringing(tail: InvertedTail, var: float) -> float:
    """About how far the atoms near VaR may ring, or blur, in the tail between them."""
    if not tail.lattice:
        return 0.0
    sides = tail.fine.nearest_exceedance(var + tail.lattice * np.array([-1.5, 1.5]))
    return float(sides[0] - sides[1]) * min(0.02, 0.2 * tail.resolution / tail.lattice)
