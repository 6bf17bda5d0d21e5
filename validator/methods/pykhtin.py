"""Pykhtin's (2004) multi-factor adjustment."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from validator.methods.base import DirectMethod, Job
from validator.methods.common.adjustment import adjusted, stencil
from validator.methods.common.findings import certain_estimate, doubted, reported
from validator.model.case import Case
from validator.model.grades import Grades
from validator.model.moments import Directions, loss_deviation, loss_variance
from validator.model.names import Names
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure

#: The variance is a sum over pairs of distinct loading vectors.
_MOST_DIRECTIONS = 30_000


class Pykhtin(DirectMethod):
    """The best one-factor granular book, adjusted for the other factors and for large names."""

    name = "pykhtin"
    summary = "The nearest one-factor formula plus adjustments for sector and name concentration."

    def obstacle(self, case: Case) -> str | None:
        if case.dof is not None or not case.normal_laws:
            return "It needs the Gaussian copula, with a normal factor and normal noise."
        names = Names.of(case)
        if len(names) and not names.slope.any():
            return "It divides by the effect of the factors, and every rho is 0."
        if len(Directions.of(names).vectors) > _MOST_DIRECTIONS:
            return (
                f"It sums over pairs of loading vectors, and there are over {_MOST_DIRECTIONS:,}."
            )
        return None

    def solve(self, job: Job) -> Estimate:
        names = Names.of(job.case)
        if not len(names):
            return certain_estimate(names, job.levels)
        directions = Directions.of(names)
        tails = [_tail(names, directions, level) for level in job.levels]
        return Estimate(reported(names, tails, loss_deviation(job.case)))


def _tail(names: Names, directions: Directions, level: float) -> tuple[Figure, Figure]:
    size, group, vectors = directions
    # The effective factor is the names' own, weighted by their one-factor losses at the level.
    stressed = special.ndtr(names.threshold + np.abs(size) * special.ndtri(level))
    pull = np.bincount(group, names.exposure * stressed * np.sign(size), len(vectors)) @ vectors
    effective = pull / (np.linalg.norm(pull) or 1.0)
    along = vectors @ effective
    across = vectors - np.outer(along, effective)
    rest = Directions(size, group, np.where(np.abs(across) > 1e-14, across, 0.0)).normalised()
    noise = np.hypot(1, rest.size)
    threshold, slope = names.threshold / noise, size * along[group] / noise
    distance = threshold[:, None] - np.outer(slope, stencil(level))
    grades = Grades.of(replace(names, threshold=threshold, slope=slope[:, None]))
    tail = adjusted(names, grades, level, loss_variance(names, rest, distance))
    note = "The series for the variance does not converge where several names have rho near 1."
    return doubted(tail, note, math.isinf(rest.terms))
