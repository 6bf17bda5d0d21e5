"""A cheap chunked method that counts its steps and fails on cue, and campaigns that use it."""

import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from validator.campaign import contenders, plan
from validator.methods.base import RAW, ChunkedMethod, Round
from validator.methods.registry import method_class
from validator.risk.distribution import LossDistribution
from validator.risk.estimate import Estimate


@dataclass
class Script:
    """`cues` maps a step's name to a function that is called with the part as it starts."""

    steps: list = field(default_factory=list)
    cues: dict = field(default_factory=dict)

    def play(self, step, part=None):
        self.steps.append((step, part))
        self.cues.get(step, lambda part: None)(part)

    def take(self):
        """The counts of the steps since the last call."""
        counts = Counter(step for step, _ in self.steps)
        self.steps.clear()
        return counts


SCRIPT = Script()


class Scripted(ChunkedMethod):
    """Its result depends on every part and on the order of merging, as no sum would show."""

    name = "scripted"
    summary = "For tests."
    extents = frozenset({"parts"})

    parts: int = 6
    rounds: int = 1
    bias: float = 1.0
    pause: float = 0.0
    raw: bool = False

    def obstacle(self, case):
        return "It takes only the Gaussian copula." if case.dof else None

    def split(self, job, earlier=None):
        SCRIPT.play("split")
        total = {"mass": np.ones(8), "done": np.array([0])}
        if earlier and self.rounds == 1 and earlier["done"][0] <= self.parts:
            total = earlier
        return self._round(total)

    def prepare(self, job, plan):
        SCRIPT.play("prepare")
        return job, int(plan["first"][0])

    def compute(self, prepared, part):
        job, first = prepared
        SCRIPT.play("compute", first + part)
        mass = np.random.default_rng([job.seed, first + part]).random(8)
        time.sleep(self.pause * mass[0])
        return {"mass": mass} | ({RAW + "losses": mass[:3]} if self.raw else {})

    def merge(self, total, tally):
        return {"mass": 0.9 * total["mass"] + tally["mass"], "done": total["done"] + 1}

    def combine(self, job, plan, total):
        SCRIPT.play("combine")
        if total["done"][0] < self.parts * self.rounds:
            return self._round(total)
        loss = self.bias * job.case.portfolio.total_ead * np.sort(total["mass"])
        losses = LossDistribution(loss)
        return Estimate(losses.figures(job.levels), losses.curve, reusable=total)

    def _round(self, total):
        done = int(total["done"][0])
        number = done // self.parts + 1 if self.rounds > 1 else 1
        parts = number * self.parts - done
        return Round(parts, {"first": total["done"]}, total, number / self.rounds)


def register(assign=setattr):
    def find(name):
        return Scripted if name == "scripted" else method_class(name)

    assign(contenders, "method_class", find)
    assign(plan, "method_class", find)


def scripted_campaign(benchmark=None, candidates=({},), cases=({},), **head):
    """By default one case, `pool`, with a benchmark and a candidate, `fast`, that agree."""
    return {
        "levels": [0.9],
        "benchmark": {"method": "scripted", **(benchmark or {})},
        "candidate": [{"method": "scripted", "label": "fast", **keys} for keys in candidates],
        "case": [{"name": "pool", "portfolio": "catalog:homogeneous-5", **keys} for keys in cases],
        **head,
    }


def bits(results):
    """All that must not depend on workers or interruptions: the rows and every stored array."""
    arrays = {
        path.relative_to(results.path).as_posix(): path.read_bytes()
        for path in results.path.glob("cases/*/*/*/c*")
        if path.parent.name != "tallies"
    }
    return [row._replace(seconds=None) for row in results.records], arrays
