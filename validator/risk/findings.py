"""The figures from a sample, with the warnings that a validator must see beside them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validator.risk.curve import TailCurve
from validator.risk.figures import Figure, amount_text
from validator.risk.sample import Sample

#: With fewer effective scenarios beyond a level, the interval of ES covers too seldom.
LEAST_TAIL = 50
#: A gap between possible losses counts as a jump from this share of VaR on.
_JUMP, _LARGE_JUMP = 0.005, 0.03
#: Below this exceedance a kept curve holds every point; above it, about `_BODY_POINTS`.
_TAIL, _BODY_POINTS = 0.1, 1000


def tail_figures(sample: Sample, curve: TailCurve, level: float) -> tuple[Figure, Figure]:
    """VaR and ES from `curve`, which is that of `sample` in any units."""
    var, es = curve.figures(level)
    size = sample.tail_size(level)
    if size < LEAST_TAIL * (1 - 1e-9):
        needed = float(f"{2 * LEAST_TAIL * sample.scenarios / max(size, 1e-9):.1g}")
        note = (
            f"Only {size:.0f} effective scenarios lie beyond this level, too few for a sound "
            f"interval; use {needed:,.0f} scenarios or more."
        )
        return var.noted(note, sound=False), es.noted(note, sound=False)
    return _across_jump(curve, var, level, size), es


def _across_jump(curve: TailCurve, var: Figure, level: float, size: float) -> Figure:
    """VaR with a note if it sits on a jump, and an interval that holds both sides of it.

    To miss by a jump is to miss by much, so a large one counts from further off: from anywhere
    within the simultaneous band.
    """
    assert var.low is not None
    assert var.high is not None
    wide, _ = replace(
        curve, exceedance_low=curve.band_low, exceedance_high=curve.band_high
    ).figures(level)
    step = (1 - level) / size
    jump = _jump(curve, var, step, _JUMP) or _jump(curve, wide, step, _LARGE_JUMP)
    if jump is None:
        return var
    below, above = jump
    return replace(var, low=min(var.low, below), high=max(var.high, above)).noted(
        f"VaR sits on a jump: no scenario lost between {amount_text(below)} and "
        f"{amount_text(above)}, and the CDF there is within sampling error of the level, so "
        "either may be VaR."
    )


def _jump(curve: TailCurve, var: Figure, step: float, least: float) -> tuple[float, float] | None:
    """The widest gap in the interval, unless a sample with `step` to a scenario explains it."""
    within = np.flatnonzero((curve.loss >= (var.low or 0)) & (curve.loss <= (var.high or 0)))
    if len(within) < 2:
        return None
    gaps = np.diff(curve.loss[within])
    at = within[np.argmax(gaps)]
    atom = np.abs(np.diff(np.append(1.0, curve.exceedance))[[at, at + 1]]).max() >= 8 * step
    if gaps.max() >= least * abs(curve.loss[at + 1]) and (atom or gaps.max() >= gaps.sum() / 2):
        return float(curve.loss[at]), float(curve.loss[at + 1])
    return None


def thinned(curve: TailCurve, levels: Sequence[float]) -> TailCurve:
    """The curve with fewer points in its body, where a log-scale tail plot has no use for them.

    The points that remain are unchanged. Both sides of each step across a multiple of 0.1% are
    among them, so VaR at such a level is unchanged too.
    """
    body = curve.exceedance > max(_TAIL, min(2 * (1 - min(levels)), 1))
    if body.sum() <= 2 * _BODY_POINTS:
        return curve
    step = np.diff(np.ceil(curve.exceedance * _BODY_POINTS - 1e-9), prepend=np.inf) != 0
    keep = np.flatnonzero(~body | step | np.append(step[1:], True))
    return curve.take(keep)
