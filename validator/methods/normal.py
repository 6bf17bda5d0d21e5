"""The conditional normal approximation (Martin, 2004)."""

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.methods.base import Job
from validator.methods.common.one_factor import OneFactorMethod
from validator.methods.common.smooth_tail import Tails, smooth_estimate
from validator.model.grades import Grades
from validator.model.names import Names
from validator.model.panels import Nodes
from validator.risk.estimate import Estimate


class ConditionalNormal(OneFactorMethod):
    """Given the factor, the loss is taken as normal, with its exact mean and variance."""

    name = "normal"
    summary = "A normal loss given the factor; too thin a tail where large names matter."

    def estimate(self, job: Job, names: Names) -> Estimate:
        return smooth_estimate(job, names, _normal_tails)


def _normal_tails(grades: Grades, nodes: Nodes, mean: Floats, variance: Floats) -> Tails:
    deviation = np.sqrt(np.maximum(variance, 1e-200))

    def tails(loss: Floats) -> Floats:
        # A known loss that equals x does not exceed it, hence the nudge.
        rows = [nodes.weights @ special.ndtr((mean - x - 1e-15) / deviation) for x in loss]
        return np.transpose(rows)

    return tails
