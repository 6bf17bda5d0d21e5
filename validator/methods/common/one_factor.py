"""The base of the methods that integrate over a single factor."""

from abc import abstractmethod

from validator.methods.base import DirectMethod, Job
from validator.methods.common.findings import certain_estimate
from validator.model.case import Case
from validator.model.grades import single_factor
from validator.model.names import Names
from validator.risk.estimate import Estimate


class OneFactorMethod(DirectMethod):
    """Refuses several factors, and answers at once for a book whose loss is known."""

    def obstacle(self, case: Case) -> str | None:
        if case.dimension == 1 or single_factor(Names.of(case)):
            return None
        return f"It needs one factor, and the case has {case.dimension}."

    def solve(self, job: Job) -> Estimate:
        names = Names.of(job.case)
        return self.estimate(job, names) if len(names) else certain_estimate(names, job.levels)

    @abstractmethod
    def estimate(self, job: Job, names: Names) -> Estimate:
        """The result for a book with at least one uncertain name."""
