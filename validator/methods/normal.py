"""The conditional normal approximation (Martin, 2004)."""

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.methods.base import DirectMethod, Job
from validator.methods.common.findings import certain_estimate, needs_one_factor
from validator.methods.common.smooth_tail import Tails, smooth_estimate
from validator.model.case import Case
from validator.model.grades import Grades
from validator.model.names import Names
from validator.model.panels import Nodes
from validator.risk.estimate import Estimate


class ConditionalNormal(DirectMethod):
    """Given the factor, the loss is taken as normal, with its exact mean and variance."""

    name = "normal"
    summary = "A normal loss given the factor; too thin a tail where large names matter."

    def obstacle(self, case: Case) -> str | None:
        return needs_one_factor(case)

    def solve(self, job: Job) -> Estimate:
        names = Names.of(job.case)
        if not len(names):
            return certain_estimate(names, job.levels)
        return smooth_estimate(job, names, _normal_tails)


def _normal_tails(grades: Grades, nodes: Nodes, mean: Floats, variance: Floats) -> Tails:
    deviation = np.sqrt(np.maximum(variance, 1e-200))

    def tails(loss: Floats) -> Floats:
        # A known loss that equals x does not exceed it, hence the nudge.
        rows = [nodes.weights @ special.ndtr((mean - x - 1e-15) / deviation) for x in loss]
        return np.transpose(rows)

    return tails
