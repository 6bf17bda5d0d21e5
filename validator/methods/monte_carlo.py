"""Chunked Monte Carlo."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from validator.arrays import Arrays, Floats
from validator.methods.base import RAW, ChunkedMethod, Job, Round
from validator.model.names import Names
from validator.risk.estimate import Convergence, Estimate
from validator.risk.figures import Figure
from validator.sampling.designs import DESIGNS, REPLICATES, Design, Plain
from validator.sampling.states import score_count
from validator.sampling.streams import Purpose, Stream
from validator.simulation.allocation import allocation_plan, contributions, tally_shares
from validator.simulation.chunks import Layout
from validator.simulation.pilot import run_pilot
from validator.simulation.scenarios import Simulator, Source
from validator.simulation.summary import summarise
from validator.simulation.tally import merge_tallies, sample_of, tally_losses
from validator.simulation.twist import Proposal, twisted_count

#: A run's last chunk, if it is cut short, is tallied apart, so that a longer run can do without.
_CUT = "cut_"
#: Blocks are tallied in batches of about this many scenarios, which bounds a worker's memory.
_BATCH = 250_000


class _Prepared(NamedTuple):
    job: Job
    plan: Arrays
    names: Names
    simulator: Simulator
    source: Source


class MonteCarlo(ChunkedMethod):
    """Simulates defaults, exactly in distribution, and gives every figure a 95% interval."""

    name = "monte-carlo"
    summary = "Simulation with 95% intervals: plain, Median Latin Hypercube, Sobol or importance."
    extents = frozenset({"scenarios"})

    sampler: Literal["plain", "mlhs", "sobol", "importance"] = "plain"
    scenarios: int | None = Field(
        None, ge=100, le=10**12, description="by default a million; with precision, where to start"
    )
    precision: float | None = Field(
        None, gt=0, lt=1, description="run until VaR and ES have this relative half-width"
    )
    max_scenarios: int | None = Field(
        None, ge=100, le=10**12, description="where precision gives up; by default 100 million"
    )
    chunk_size: int | None = Field(
        None,
        ge=100,
        le=10**8,
        multiple_of=100,
        description="scenarios in a task; by default from the book, and growing",
    )
    contributions: bool = Field(False, description="shares by obligor and sector, in a second pass")
    keep_losses: bool = Field(False, description="store every scenario's loss")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.max_scenarios is not None and self.precision is None:
            raise ValueError("max_scenarios only limits precision; set that, or use scenarios")
        if self.precision is not None and (self.scenarios or 0) > self._most:
            raise ValueError(f"scenarios is above max_scenarios ({self._most:,}); raise that")
        return self

    def split(self, job: Job, earlier: Arrays | None = None) -> Round:
        names = Names.of(job.case)
        layout = Layout.of(names, self.sampler == "importance", self.chunk_size)
        plan: Arrays = {"layout": np.array(layout, dtype=np.int64)}
        if self.sampler == "importance" and len(names):
            plan |= run_pilot(names, job.levels, self._stream(job)).proposal.to_arrays()
        total: Arrays = {"levels": np.array(job.levels), "chunks": np.array([0])}
        if self.precision is not None:
            return self._round(plan, total, self._reach(layout, self.scenarios or 20_000))
        scenarios = self._balanced(self.scenarios or 1_000_000)
        if earlier and self._reusable and earlier["chunks"][0] <= layout.whole(scenarios):
            total = earlier
        return self._round(plan, total, scenarios)

    def prepare(self, job: Job, plan: Arrays) -> _Prepared:
        names, stream = Names.of(job.case), self._stream(job)
        proposal = Proposal.from_arrays(plan) if "twist" in plan else None
        twisted = 0 if proposal is None else twisted_count(names)
        design = self._design(stream, score_count(job.case), int(plan["scenarios"][0]))
        simulator = Simulator(names, _layout(plan).block, twisted)
        return _Prepared(job, plan, names, simulator, Source(design, stream, proposal))

    def compute(self, prepared: _Prepared, part: int) -> Arrays:
        plan, layout = prepared.plan, _layout(prepared.plan)
        chunk, scenarios = int(plan["first"][0]) + part, int(plan["scenarios"][0])
        blocks = layout.blocks(chunk, scenarios)
        if "allocation" in plan:
            return self._allocate(prepared, blocks)
        tally, raw = self._simulate(prepared, blocks)
        if layout.start(chunk + 1) > scenarios:
            return raw | {_CUT + name: array for name, array in tally.items()}
        return raw | tally

    def merge(self, total: Arrays, tally: Arrays) -> Arrays:
        if "bins" not in tally:
            return super().merge(total, tally)
        total = total | merge_tallies(total, tally) | {"chunks": total["chunks"] + 1}
        return total | _traced(total) if _is_milestone(int(total["chunks"][0])) else total

    def combine(self, job: Job, plan: Arrays, total: Arrays) -> Round | Estimate:
        names, layout = Names.of(job.case), _layout(plan)
        cut = {name.removeprefix(_CUT): total[name] for name in total if name.startswith(_CUT)}
        tally, scenarios = merge_tallies(total, cut), int(plan["scenarios"][0])
        estimate = summarise(
            names, tally, job.levels, twisted_count(names) if "twist" in plan else 0
        )
        needed = self._needed(estimate, scenarios)
        if needed > scenarios and scenarios < self._most:
            # An early interval misjudges the need, so go in steps, unless each must start afresh.
            most = scenarios * (4 if self._design.extensible else 16)
            further = self._reach(layout, min(max(needed, 1.25 * scenarios), most))
            if not self._design.extensible:
                total = {"levels": total["levels"], "chunks": np.array([0])}
            return self._round(plan, total, further, further / max(needed, further))
        var = [estimate.figure("var", level) for level in job.levels]
        if self.contributions and "allocation" not in plan:
            plan = plan | {"first": np.array([0]), "allocation": allocation_plan(names, tally, var)}
            return Round(layout.covering(scenarios), plan, total)
        if needed > scenarios:
            estimate = self._imprecise(estimate, needed)
        shares = (
            contributions(names, plan["allocation"], total, var) if self.contributions else None
        )
        kept = {k: v for k, v in total.items() if not k.startswith(_CUT) and "_sums" not in k}
        return replace(
            estimate,
            details={"sampler": self.sampler} | estimate.details,
            convergence=_convergence(names, total, estimate, job.levels),
            contributions=shares,
            reusable=kept if self._reusable else {},
        )

    @property
    def _design(self) -> type[Design]:
        return DESIGNS.get(self.sampler, Plain)

    @property
    def _most(self) -> int:
        return self._balanced(self.max_scenarios or 10**8)

    @property
    def _reusable(self) -> bool:
        """Raw losses are not in a tally, and `precision` stops on a path of its own."""
        return self._design.extensible and self.precision is None and not self.keep_losses

    def _stream(self, job: Job) -> Stream:
        return Stream(job.seed, (job.stream, Purpose[self.sampler.upper()].value))

    def _balanced(self, scenarios: int) -> int:
        """A hypercube needs replicates of equal size."""
        return scenarios if self._design.extensible else -(-scenarios // REPLICATES) * REPLICATES

    def _reach(self, layout: Layout, scenarios: float) -> int:
        """The end of the chunk that holds that many scenarios, within `max_scenarios`."""
        return min(layout.start(layout.covering(math.ceil(scenarios))), self._most)

    def _round(self, plan: Arrays, total: Arrays, scenarios: int, progress: float = 1.0) -> Round:
        plan = plan | {"first": total["chunks"], "scenarios": np.array([scenarios])}
        parts = _layout(plan).covering(scenarios) - int(total["chunks"][0])
        return Round(parts, plan, total, progress / (2 if self.contributions else 1))

    def _simulate(
        self, prepared: _Prepared, blocks: list[tuple[int, int]]
    ) -> tuple[Arrays, Arrays]:
        """A chunk's tally, and its raw rows if they are kept."""
        _, _, names, simulator, source = prepared
        tally: Arrays = {}
        rows: dict[str, list[Floats]] = {"losses": [], "weights": []}
        step = max(_BATCH // blocks[0][1], 1)
        for first in range(0, len(blocks), step):
            batch = [simulator.block(source, *block)[:2] for block in blocks[first : first + step]]
            losses = np.concatenate([losses for losses, _ in batch])
            weights = np.concatenate([w for _, w in batch]) if source.proposal else None
            start = None if source.design.independent else blocks[first][0]
            latest = tally_losses(losses, weights, start)
            tally = merge_tallies(tally, latest) if tally else latest
            if self.keep_losses:
                rows["losses"].append(names.certain + names.unit * losses)
                rows["weights"] += [] if weights is None else [weights]
        return tally, {RAW + name: np.concatenate(parts) for name, parts in rows.items() if parts}

    def _allocate(self, prepared: _Prepared, blocks: list[tuple[int, int]]) -> Arrays:
        job, plan, _, simulator, source = prepared
        tally: Arrays = {}
        for block in blocks:
            replay = simulator.defaults(source, *block)
            tally = self.merge(tally, tally_shares(plan["allocation"], *replay, job.case.portfolio))
        return tally

    def _needed(self, estimate: Estimate, scenarios: int) -> float:
        """The scenarios that would probably meet `precision`; those run so far if they do."""
        if self.precision is None:
            return scenarios
        tail = [figure for figure in estimate.figures if figure.measure in ("var", "es")]
        worst = max(_half_width(figure) for figure in tail) / self.precision
        if not all(figure.sound for figure in tail):
            worst = max(worst, 2.0)
        return scenarios if worst <= 1 else 1.1 * scenarios * worst**2

    def _imprecise(self, estimate: Estimate, needed: float) -> Estimate:
        assert self.precision is not None
        note = (
            f"max_scenarios was reached before a precision of {self.precision:.3%}, "
            f"which may take {float(f'{needed:.1g}'):,.0f} scenarios."
        )
        figures = (
            figure.noted(note)
            if figure.measure in ("var", "es") and _half_width(figure) > self.precision
            else figure
            for figure in estimate.figures
        )
        return replace(estimate, figures=tuple(figures))


def _layout(plan: Arrays) -> Layout:
    block, chunk, growing = map(int, plan["layout"])
    return Layout(block, chunk, bool(growing))


def _half_width(figure: Figure) -> float:
    """Relative to the figure, or to the top of its interval if the figure is zero."""
    assert figure.value is not None
    low, high = figure.low or 0.0, figure.high or 0.0
    return (high - low) / 2 / (abs(figure.value) or abs(high) or 1.0)


def _is_milestone(chunks: int) -> bool:
    """1, 2, 4, 8 and so on."""
    return chunks & (chunks - 1) == 0


def _traced(total: Arrays) -> Arrays:
    """The trace, with VaR and ES so far added to it, in units of total exposure."""
    sample = sample_of(total)
    curve = sample.curve(sample.loss[0], sample.loss[-1])
    point = [
        [(figure.low, figure.value, figure.high) for figure in curve.figures(level)]
        for level in total["levels"]
    ]
    latest = np.array([point], dtype=float)
    return {
        "trace": np.concatenate([total.get("trace", latest[:0]), latest]),
        "trace_scenarios": np.append(total.get("trace_scenarios", []), sample.scenarios),
    }


def _convergence(
    names: Names, total: Arrays, estimate: Estimate, levels: tuple[float, ...]
) -> Convergence:
    """The trace, without the points that had too thin a tail to trace, and then the result."""
    scenarios = int(estimate.details["scenarios"])
    figures = [(estimate.figure("var", level), estimate.figure("es", level)) for level in levels]
    last = np.array([[[(f.low, f.value, f.high) for f in pair] for pair in figures]], dtype=float)
    counts = total.get("trace_scenarios", np.empty(0))
    trace = names.certain + names.unit * total.get("trace", last[:0])
    tail = counts / scenarios * int(estimate.details["effective_tail_size"])
    earlier = (counts < scenarios) & (tail >= 10)
    points = np.concatenate([trace[earlier], last])
    counts = np.append(counts[earlier], scenarios).astype(np.int64)
    return Convergence(counts, points[:, :, 0], points[:, :, 1])
