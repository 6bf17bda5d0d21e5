"""The recursion on a lattice of losses: a benchmark with bounds instead of sampling noise.

A rough pass finds where each VaR lies. Each later pass serves the highest level that is still
open, with those near it, on a lattice and a window of losses of their own.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from validator.arrays import Arrays, Floats
from validator.methods.base import ChunkedMethod, Job, Round
from validator.methods.common.findings import certain_estimate, in_currency, reported
from validator.methods.lattice import bounds
from validator.methods.lattice.grid import Lattice, choose_lattice, rounded
from validator.methods.lattice.mixtures import (
    ALIASED,
    APART,
    MOST_CORRELATED,
    Mixture,
    build_mixture,
    count_parts,
    sector_loadings,
)
from validator.model.case import Case
from validator.model.grades import effective_names, single_factor
from validator.model.moments import loss_deviation
from validator.model.names import Names
from validator.model.panels import Resolution, negligible
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate

#: The default precision, and that of the rough pass.
_PRECISION, _ROUGH = 0.0025, 0.08
#: Levels share a pass while their VaRs are within this factor.
_RANGE = 6.0
#: Passes that one level may have, and that all may have together.
_TRIES, _PASSES = 4, 24
#: A VaR below this share of the exposure is not worth a lattice of its own.
_SMALLEST = 1e-12


class _Pass(NamedTuple):
    """Bounds within `precision` for a VaR of `scale`, on losses up to `window`.

    `along` and `across` are the quadrature's fineness. Only the `hopeful` lowest levels may
    still ask for another pass.
    """

    scale: float
    window: float
    precision: float
    hopeful: float
    along: float = 1.0
    across: float = 1.0
    tries: float = 1
    number: float = 1
    rough: float = False

    def lattice(self, names: Names) -> Lattice:
        sectors = 1 if single_factor(names) else len(np.unique(names.driver))
        return choose_lattice(names, self.scale, self.window, self.precision, sectors)

    def resolution(self, names: Names, levels: tuple[float, ...]) -> Resolution:
        sharpness, cut = effective_names(names.exposure, APART), negligible(levels, names.pd)
        if self.rough:
            return Resolution(min(sharpness, 100), 1e5 * cut, (0.5, 0.5))
        return Resolution(sharpness, cut, (self.along, self.across))


class _Outcome(NamedTuple):
    """What a pass found, in the names' unit."""

    names: Names
    law: bounds.LatticeLaw
    deviation: Floats
    rare: float

    def curve(self, *checks: int) -> TailCurve:
        law = self.law.along(*checks)
        return bounds.bounded_curve(law, self.deviation, self.rare, self.names.largest_loss)


class Convolution(ChunkedMethod):
    """Convolves the names' losses given the factors, and averages by quadrature."""

    name = "convolution"
    summary = "The recursion on a lattice: no sampling noise, and bounds on VaR and ES."

    precision: float = Field(
        _PRECISION, ge=1e-5, le=0.05, description="relative half-width of the bounds on VaR and ES"
    )

    def obstacle(self, case: Case) -> str | None:
        if case.dimension == 1:
            return None
        names = Names.of(case)
        if single_factor(names) or sector_loadings(names) is not None:
            return None
        return f"It needs one factor, or one common correlation from 0 to {MOST_CORRELATED}."

    def split(self, job: Job, earlier: Arrays | None = None) -> Round | Estimate:
        names = Names.of(job.case)
        if not len(names):
            return certain_estimate(names, job.levels)
        mean = rounded((names.pd * (names.exposure + np.sqrt(names.variance))).sum())
        window = min(rounded(names.largest_loss), 1.1 * mean / (1 - job.levels[-1]))  # Markov
        first = _Pass(max(mean, window / 16), window, _ROUGH, len(job.levels), rough=True)
        return _round(job, names, first, None)

    def prepare(self, job: Job, plan: Arrays) -> tuple[Mixture, Arrays]:
        names, this = Names.of(job.case), _Pass(*plan["pass"].tolist())
        lattice, resolution = this.lattice(names), this.resolution(names, job.levels)
        mixture = build_mixture(names, lattice, resolution)
        variance = np.zeros(len(job.case.portfolio))
        for group in mixture.groups:
            variance[group.names.obligor] = group.recursion.variance
        own = sum(group.recursion.own_variance for group in mixture.groups)
        deviation = bounds.rounding_deviation(
            names, variance[names.obligor], own, lattice.loss, this.scale, resolution.cut
        )
        lost = sum(group.recursion.lost for group in mixture.groups)
        return mixture, {"deviation": deviation, "lost": np.array([lost])}

    def compute(self, prepared: tuple[Mixture, Arrays], part: int) -> Arrays:
        mixture, once = prepared
        return mixture.tally(part) | (once if part == 0 else {})

    def combine(self, job: Job, plan: Arrays, total: Arrays) -> Round | Estimate:
        names, this = Names.of(job.case), _Pass(*plan["pass"].tolist())
        outcome = _outcome(job, names, this, total)
        if this.rough:
            return _round(job, names, self._after_rough(job, this, outcome.curve()), None)
        curve = outcome.curve(1, 2)
        if earlier := {name: array for name, array in plan.items() if name != "pass"}:
            curve = bounds.spliced(curve, TailCurve.from_arrays(earlier, stepped=True))
        following = self._after(job, this, outcome, curve)
        if following is not None and this.number < _PASSES:
            return _round(job, names, following, curve)
        curve = in_currency(curve, names)
        tails = [bounds.judged_figures(curve, level, self.precision) for level in job.levels]
        _, mean, square = total["sums"][:, 0]
        deviation = loss_deviation(job.case) or names.unit * math.sqrt(max(square - mean**2, 0.0))
        lattice = this.lattice(names)
        kept = bounds.for_keeping(curve, [var for var, _ in tails])
        step, passes = names.unit * lattice.step, int(this.number)
        details = {"step": step, "exact_lattice": lattice.exact, "passes": passes}
        return Estimate(reported(names, tails, deviation), kept, dict(details))

    def _after_rough(self, job: Job, this: _Pass, curve: TailCurve) -> _Pass:
        guesses = [_guess(curve, level) for level in job.levels]
        this = this._replace(number=this.number + 1)
        if 0 < guesses[-1] < this.scale / 20 and this.number < 6:
            return this._replace(scale=guesses[-1], window=8 * guesses[-1])
        # The curve goes on to a hundredth of the last tail, for plots and tranches.
        deep = curve.value_at_risk(1 - (1 - job.levels[-1]) / 100)
        aimed = self._aimed(this, guesses if guesses[-1] else [min(deep, this.scale) or this.scale])
        window = min(max(aimed.window, deep), 2.5 * aimed.window)
        fineness = rounded((_PRECISION / self.precision) ** 0.2)
        return aimed._replace(window=window, rough=False, along=fineness, across=fineness)

    def _after(self, job: Job, this: _Pass, outcome: _Outcome, curve: TailCurve) -> _Pass | None:
        """The next pass, if a level is still open."""
        names, hopeful = outcome.names, job.levels[: int(this.hopeful)]
        pending = [level for level in hopeful if _width(curve, names, level) > self.precision]
        if not pending:
            return None
        level, following = pending[-1], this._replace(number=this.number + 1, tries=this.tries + 1)
        guess = _guess(curve, level)
        if _SMALLEST < guess < this.scale / 1.5:
            return self._aimed(following, [_guess(curve, level) for level in pending])
        worth = this.tries < _TRIES and not 0 < guess <= _SMALLEST
        if worth and (better := self._sharpened(following, outcome, level)):
            return better
        return self._after(job, this._replace(hopeful=hopeful.index(level)), outcome, curve)

    def _aimed(self, this: _Pass, guesses: list[float]) -> _Pass:
        """A first pass for the last of these VaRs and those near it."""
        scale = min(guess for guess in guesses if guess >= guesses[-1] / _RANGE)
        return this._replace(
            scale=scale, window=1.4 * guesses[-1], precision=self.precision, tries=1
        )

    def _sharpened(self, this: _Pass, outcome: _Outcome, level: float) -> _Pass | None:
        """The same pass with more of whatever keeps the bounds apart; None if nothing helps."""
        curve = outcome.curve()
        figures = bounds.bounded_figures(curve, level)
        if figures is None:
            return this._replace(window=3 * this.window, scale=max(this.scale, this.window / 3))
        rounding = _width(curve, outcome.names, level)
        added = [_width(outcome.curve(axis), outcome.names, level) - rounding for axis in (1, 2)]
        tight = rounding <= 0.9 * self.precision
        allowed = (self.precision - rounding) / 3 if tight else self.precision / 8
        coarse = np.array(added) > allowed
        along, across = np.where(coarse, 2.0, 1.0) * (this.along, this.across)
        this = this._replace(along=along, across=across)
        rounds = outcome.deviation.any() and not bounds.on_jump(curve, figures[0])
        if rounds and not tight:
            shrink = np.clip(0.75 * self.precision / rounding, 0.4, 0.8)
            finer = this._replace(precision=rounded(shrink * this.precision))
            if finer.lattice(outcome.names) != this.lattice(outcome.names):
                return finer
        return this if coarse.any() else None


def _round(job: Job, names: Names, this: _Pass, curve: TailCurve | None) -> Round:
    this = this._replace(window=min(this.window, rounded(1.05 * names.largest_loss)))
    plan = {"pass": np.array(this, dtype=float)}
    if curve is not None:
        plan |= curve.to_arrays()
    parts = count_parts(names, this.resolution(names, job.levels))
    return Round(parts, plan, progress=0.1 if this.rough else 1 - 0.1 / this.number)


def _outcome(job: Job, names: Names, this: _Pass, total: Arrays) -> _Outcome:
    cut = this.resolution(names, job.levels).cut
    slack = cut + float(total["lost"][0]) + 1e-14
    if not single_factor(names):
        slack += ALIASED * abs(1 - total["mass"][0].sum()) + 1e-12
    spared, mean, _ = total["sums"]
    law = bounds.LatticeLaw.of(this.lattice(names).loss, total["mass"], mean, spared, slack)
    return _Outcome(names, law, total["deviation"], cut)


def _guess(curve: TailCurve, level: float) -> float:
    """About the size of VaR: 0 only if it surely is, and the end of the curve if beyond."""
    figures = bounds.bounded_figures(curve, level)
    if figures is None:
        return rounded(curve.loss[-1])
    var, _ = figures
    return rounded(max(abs(var.value or 0), (var.high or 0) / 4))


def _width(curve: TailCurve, names: Names, level: float) -> float:
    figures = bounds.bounded_figures(curve, level)
    if figures is None:
        return 2.0
    return max(bounds.half_width(figure, names.certain / names.unit) for figure in figures)
