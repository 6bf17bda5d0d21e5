"""The engine under review: results that were computed elsewhere."""

import math
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from validator.arrays import Arrays
from validator.methods.base import DirectMethod, Job
from validator.methods.outside import estimates
from validator.risk.distribution import LossDistribution
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, wanted


class External(DirectMethod):
    """Reported figures, a loss distribution or a sample of losses, from `Job.supplied`.

    Figures come as `measure`, `level`, `value`, `low` and `high`, with NaN for none. A
    distribution comes as `loss` and `probability`, a sample as `loss` alone. All are in currency.
    """

    name = "external"
    summary = "Figures, a loss distribution or scenario losses from the engine under review"

    file: Any
    #: Currency, unless the file's header or cells say percent or basis points.
    unit: Literal["currency", "fraction", "percent", "bp"] | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str | Literal[False]] = Field(default_factory=dict)
    where: dict[str, str | bool | int | float] = Field(default_factory=dict)

    @field_validator("file")
    @classmethod
    def _file_or_frame(cls, file: Any) -> Any:
        if isinstance(file, str | Path):
            return str(file)
        if hasattr(file, "columns"):
            return file
        raise ValueError("expected a file name in quotes")

    def solve(self, job: Job) -> Estimate:
        supplied = job.supplied
        if "measure" in supplied:
            estimate = estimates.from_figures(_figures(supplied), job.levels)
        elif "probability" in supplied:
            losses = LossDistribution(supplied["loss"], supplied["probability"])
            estimate = estimates.from_distribution(losses, job.levels)
        elif "loss" in supplied:
            estimate = estimates.from_sample(supplied["loss"], job.levels, job.case)
        else:
            note = "The engine's file holds nothing for this case."
            return Estimate(tuple(Figure(*key, None, note=note) for key in wanted(job.levels)))
        return estimates.with_unit_doubts(estimate, job.case, self.unit or "currency")


def _figures(supplied: Arrays) -> list[Figure]:
    columns = [supplied[name].tolist() for name in ("level", "value", "low", "high")]
    rows = [[None if math.isnan(x) else x for x in row] for row in zip(*columns, strict=True)]
    return [
        Figure(measure, level, value, low, high)
        for measure, (level, value, low, high) in zip(supplied["measure"], rows, strict=True)
    ]
