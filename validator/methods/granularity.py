"""Basel's formula with the first-order granularity adjustment (Gordy, 2003; Wilde, 2001)."""

from validator.methods.base import Job
from validator.methods.common.adjustment import adjusted, stencil
from validator.methods.common.findings import reported
from validator.methods.common.one_factor import OneFactorMethod
from validator.model.case import Case
from validator.model.grades import Grades
from validator.model.large_portfolio import on_one_factor
from validator.model.moments import loss_deviation
from validator.model.names import Names
from validator.risk.estimate import Estimate


class Granularity(OneFactorMethod):
    """Adds the variance that finitely many names leave, to first order."""

    name = "granularity"
    summary = "Basel's formula plus the first-order adjustment for name concentration."

    def obstacle(self, case: Case) -> str | None:
        if case.dof is not None:
            return "It needs one factor, and the t copula's shock is a second."
        if reason := super().obstacle(case):
            return f"{reason} pykhtin is its counterpart for several."
        slope = Names.of(case).slope
        if slope.size and not slope.any():
            return "It divides by the effect of the factor, and every rho is 0."
        if slope.size and slope.min() < 0 < slope.max():
            return "It needs a loss that falls as the factor rises, and loadings differ in sign."
        return None

    def estimate(self, job: Job, names: Names) -> Estimate:
        names = on_one_factor(names)
        grades = Grades.of(names)
        tails = [
            adjusted(names, grades, level, grades.moments(names, stencil(level))[1])
            for level in job.levels
        ]
        return Estimate(reported(names, tails, loss_deviation(job.case)))
