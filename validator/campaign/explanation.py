"""A case's concentration split, as a run that is scheduled and stored like any other."""

from validator.methods.base import DirectMethod, Job
from validator.methods.concentration import explain
from validator.risk.estimate import Estimate


class Explanation(DirectMethod):
    """Gives no figure to judge. Its details are named as `granular 0.999`."""

    name = "concentration"
    summary = "VaR of the infinitely granular book, on one factor and on the case's own."

    def solve(self, job: Job) -> Estimate:
        found = explain(job.case, job.levels, job.seed)
        return Estimate(
            (),
            details={
                f"{name} {level}": float(value)
                for name, values in found.items()
                for level, value in zip(job.levels, values, strict=True)
            },
        )
