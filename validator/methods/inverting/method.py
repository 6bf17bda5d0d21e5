"""The course of every inverting method: a guess, then rounds that refine until it has settled."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from validator.arrays import Arrays, Complexes, Floats, Integers
from validator.inversion.spectrum import Inversion
from validator.methods.base import Job, Round
from validator.methods.common.findings import certain_estimate, checked_tails
from validator.methods.inverting import figures
from validator.methods.inverting.allocation import Allocation
from validator.methods.inverting.guess import one_factor_guess, simulated_guess
from validator.methods.inverting.plan import Plan
from validator.methods.inverting.reading import Reading, read
from validator.methods.inverting.settings import TransformSettings
from validator.methods.inverting.tail import InvertedTail
from validator.methods.inverting.windows import (
    Window,
    first_frequency,
    group_levels,
    largest_gain,
    lattice_step,
)
from validator.model.names import Names
from validator.risk.estimate import Estimate
from validator.transforms.base import Sums, Transform
from validator.transforms.conditional import frequency_blocks
from validator.transforms.quadrature import QuadratureTransform

#: Refinement stops, with a note, at this many rounds or points, or at a round of this cost.
_MOST_ROUNDS, _MOST_POINTS, _MOST_SECONDS = 12, 33_000, 60.0


class _Work(NamedTuple):
    """A round's transform, and for each block of points its window and the points."""

    transform: Transform
    blocks: list[tuple[int, Complexes]]

    def compute(self, part: int) -> Arrays:
        block, index = divmod(part, self.transform.slices)
        values, moments = self.transform.evaluate(index, self.blocks[block][1])
        return {f"values_{block}": values} | ({"moments": moments} if block == 0 else {})

    def sums(self, total: Arrays, window: int) -> Sums:
        mine = [block for block, (at, _) in enumerate(self.blocks) if at == window]
        return Sums(np.concatenate([total[f"values_{b}"] for b in mine], -1), total["moments"])


class InvertingMethod(TransformSettings):
    """Computes the loss transform in parts, by frequency and by slice, and inverts it."""

    @abstractmethod
    def inversion(self, names: Names, window: Window) -> Inversion:
        """The rule for a window. It ignores what the settings have fixed."""

    @abstractmethod
    def resolution(self, names: Names, window: Window) -> dict[str, float | int]:
        """The inversion's own settings as they came out, for the record."""

    @property
    @abstractmethod
    def fixed(self) -> bool:
        """Whether the settings fix the resolution, so that the method runs as its paper does."""

    @property
    def reads_cells(self) -> bool:
        """Whether VaR is the middle of a cell, and not interpolated."""
        return False

    def split(self, job: Job, earlier: Arrays | None = None) -> Round | Estimate:
        names = Names.of(job.case)
        if not len(names):
            return certain_estimate(names, job.levels)
        kind = self.transform_for(job.case)
        if kind == "quadrature":
            guess = one_factor_guess(names, job.levels)
        else:
            # Where nothing else is random, the result must not depend on the seed either.
            guess = simulated_guess(names, job.levels, job.seed if kind == "sampled" else 0)
        scales = guess.scales(names)
        plan = Plan(scales, *guess, *self._windows(names, scales))
        return self._round(job, names, plan)

    def prepare(self, job: Job, plan: Arrays) -> _Work | Allocation:
        names, current = Names.of(job.case), Plan.from_arrays(plan)
        if "var" in plan:
            return self._allocation(job, names, current, plan["var"])
        return self._work(job, names, current)

    def compute(self, prepared: _Work | Allocation, part: int) -> Arrays:
        return prepared.compute(part)

    def combine(self, job: Job, plan: Arrays, total: Arrays) -> Round | Estimate:
        names, current = Names.of(job.case), Plan.from_arrays(plan)
        work = self._work(job, names, current)
        tails = [
            InvertedTail(
                self.inversion(names, window),
                work.sums(total, at),
                current.levels_in(at, job.levels),
                window,
                sampled=work.transform.sampled,
                largest=names.largest_loss,
                cells=self.reads_cells,
            )
            for at, window in enumerate(current.windows)
        ]
        readings = [read(tails[at], a) for at, a in zip(current.window_of, job.levels, strict=True)]
        for following in self._refinements(job, names, current, readings):
            if current.rounds < _MOST_ROUNDS and self._affordable(job, names, following):
                return self._round(job, names, replace(following, rounds=current.rounds + 1))
        estimate = self._estimate(job, names, current, work.sums(total, 0), tails, readings)
        if not self.contributions or not isinstance(work.transform, QuadratureTransform):
            return estimate
        var, es = np.array([(r.var.value, r.es.value) for r in readings], dtype=float).T
        allocation = self._allocation(job, names, current, var)
        if "var" not in plan:
            return Round(allocation.parts, plan | {"var": var}, total)
        return replace(estimate, contributions=allocation.contributions(total, job.levels, es))

    def _allocation(self, job: Job, names: Names, plan: Plan, var: Floats) -> Allocation:
        transform = self.build_transform(job, names, plan.mixture, plan.effort)
        assert isinstance(transform, QuadratureTransform)
        frequency = np.array([line[-1].imag for line in self._lines(names, plan)])
        return Allocation(names, transform, var, frequency[plan.window_of], plan.windows[0].offset)

    def _windows(self, names: Names, guess: Floats) -> tuple[Integers, tuple[Window, ...]]:
        """Each level's window, and the windows at the least zoom worth trying."""
        offset = largest_gain(names)
        scales, window_of = group_levels(guess + offset)
        if self.fixed:
            return window_of, tuple(Window(scale, 1, 0.0, offset) for scale in scales)
        windows = []
        for at, scale in enumerate(scales):
            lowest = float(guess[window_of == at].min())
            window = Window(scale, 1, lattice_step(names, lowest), offset)
            needed = first_frequency(names, window, lowest)
            while (s := self.inversion(names, window).points())[-1].imag < needed:
                if 2 * len(s) > _MOST_POINTS or window.zoom > _MOST_POINTS:
                    break
                window = window._replace(zoom=2 * window.zoom)
            windows.append(window)
        return window_of, tuple(windows)

    def _refinements(
        self, job: Job, names: Names, plan: Plan, readings: list[Reading]
    ) -> Iterator[Plan]:
        """The next rounds worth running, the best first; none if the figures have settled."""
        guess = plan.corrected_guess(readings)
        if (guess != plan.guess).any():
            window_of, windows = self._windows(names, guess)
            moved = replace(plan, guess=guess, window_of=window_of, windows=windows)
            if self._differ(names, plan, moved):
                yield moved
        growth = self.growth(job.case, plan.effort, max(max(r.integration) for r in readings))
        for most, times in ((4, growth), (2, min(growth, 2)), (2, 1), (1, min(growth, 2))):
            finer = (
                plan if self.fixed or most == 1 else plan.zoomed(readings, self.precision / 2, most)
            )
            if times > 1 or self._differ(names, plan, finer):
                yield replace(finer, effort=plan.effort * times)

    def _differ(self, names: Names, plan: Plan, other: Plan) -> bool:
        """Whether they need other points; the settings may leave a window nothing to change."""
        return not np.array_equal(
            np.concatenate(self._lines(names, plan)), np.concatenate(self._lines(names, other))
        )

    def _lines(self, names: Names, plan: Plan) -> list[Complexes]:
        return [self.inversion(names, window).points() for window in plan.windows]

    def _work(self, job: Job, names: Names, plan: Plan) -> _Work:
        lines = enumerate(self._lines(names, plan))
        blocks = [(at, s) for at, line in lines for s in frequency_blocks(names, line)]
        return _Work(self.build_transform(job, names, plan.mixture, plan.effort), blocks)

    def _affordable(self, job: Job, names: Names, plan: Plan) -> bool:
        lines = self._lines(names, plan)
        transform = self.build_transform(job, names, plan.mixture, plan.effort)
        small = self.fixed or max(map(len, lines)) <= _MOST_POINTS
        return small and sum(map(transform.seconds, lines)) <= _MOST_SECONDS

    def _round(self, job: Job, names: Names, plan: Plan) -> Round:
        transform, blocks = self._work(job, names, plan)
        parts = len(blocks) * transform.slices
        return Round(parts, plan.to_arrays(), progress=1 - 0.5**plan.rounds)

    def _estimate(
        self,
        job: Job,
        names: Names,
        plan: Plan,
        sums: Sums,
        tails: list[InvertedTail],
        readings: list[Reading],
    ) -> Estimate:
        kind = self.transform_for(job.case)
        pairs = []
        for reading, pilot in zip(readings, plan.pilot, strict=True):
            var, es = figures.tail_figures(names, reading, self.precision, kind == "sampled")
            if kind == "qta":
                var = figures.qta_warned(names, var, pilot[0])
                es = figures.qta_warned(names, es, pilot[1])
            if self.contributions and kind != "quadrature":
                es = es.noted("No contributions: they need one factor and quadrature.")
            pairs.append((var, es))
        found = (
            *figures.moment_figures(names, sums, kind == "sampled"),
            *checked_tails(names, pairs, job.case.portfolio.expected_loss),
        )
        curves = [
            tail.bounded_curve(max(plan.levels_in(at, job.levels)), not self.fixed)
            for at, tail in enumerate(tails)
        ]
        curve = figures.spliced_curve(names, curves, [window.scale for window in plan.windows])
        details = self.counts(job.case, plan.effort) | self.resolution(names, plan.windows[0])
        return Estimate(found, curve, {"transform": kind, **details})
