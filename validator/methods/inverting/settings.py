"""The settings that choose a transform and say how finely it is computed."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from validator.methods.base import ChunkedMethod, Job
from validator.model.case import Case
from validator.model.names import Names
from validator.sampling.designs import REPLICATES, DesignName
from validator.sampling.mixture import Mixture
from validator.sampling.rules import RuleName
from validator.sampling.streams import Purpose, Stream
from validator.transforms.base import Transform
from validator.transforms.qta import QuadraticTransform
from validator.transforms.quadrature import QuadratureTransform
from validator.transforms.sampled import SampledTransform

TransformName = Literal["quadrature", "sampled", "qta"]

_KEYS: dict[TransformName, tuple[str, ...]] = {
    "quadrature": ("rule", "nodes", "shock_nodes"),
    "sampled": ("samples", "sampler"),
    "qta": ("rule", "shock_nodes"),
}
#: At the first effort: steps over the factor and over the shock, and samples.
_STEPS, _SHOCK_STEPS, _SAMPLES = 120, 40, 20_480
_MOST_EFFORT = 64


class TransformSettings(ChunkedMethod):
    """Counts that are not given grow with an `effort` of 1, 2, 4 and so on, until they suffice."""

    transform: TransformName | None = Field(
        None, description="by default quadrature for one factor, and sampled for more"
    )
    precision: float = Field(
        0.002, ge=1e-5, lt=1, description="refine until VaR and ES have this relative error"
    )
    rule: RuleName | None = Field(None, description="the quadrature rule; by default trapezoid")
    nodes: int | None = Field(
        None, ge=3, le=20_000, description="quadrature nodes over the factor; by default refined"
    )
    shock_nodes: int | None = Field(
        None,
        ge=3,
        le=2000,
        description="quadrature nodes over the t copula's shock; by default refined",
    )
    samples: int | None = Field(
        None, ge=200, le=10**9, description="samples of the factors; by default refined"
    )
    sampler: DesignName | None = Field(
        None, description="by default sobol; all but plain are shifted to the tail"
    )

    contributions: bool = Field(False, description="shares by obligor and sector; by quadrature")

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self._fitting():
            given = [key for keys in _KEYS.values() for key in keys if getattr(self, key)]
            uses = "; ".join(f"{name} takes {', '.join(keys)}" for name, keys in _KEYS.items())
            target = f'transform = "{self.transform}"' if self.transform else "one transform"
            raise ValueError(f"{', '.join(dict.fromkeys(given))}: not all fit {target} ({uses})")
        return self

    def obstacle(self, case: Case) -> str | None:
        kind = self.transform_for(case)
        if kind == "quadrature" and case.dimension > 1:
            return (
                f"Quadrature needs one factor, and this case has {case.dimension}; "
                'use transform = "sampled" or "qta".'
            )
        if kind == "qta" and not case.normal_laws:
            return 'QTA needs a normal factor and noise; use transform = "quadrature".'
        return None

    def transform_for(self, case: Case) -> TransformName:
        fitting = self._fitting()
        return "sampled" if "sampled" in fitting and case.dimension > 1 else fitting[0]

    def build_transform(self, job: Job, names: Names, mixture: Mixture, effort: int) -> Transform:
        kind, counts = self.transform_for(job.case), self.counts(job.case, effort)
        rule = self.rule or "trapezoid"
        if kind == "quadrature":
            return QuadratureTransform(names, rule, counts["nodes"], counts.get("shock_nodes", 1))
        if kind == "qta":
            return QuadraticTransform(names, rule, counts.get("shock_nodes", 1))
        if self.sampler == "plain":
            mixture = Mixture(np.ones(1), np.zeros_like(mixture.shift[:1]))
        stream = Stream(job.seed, (job.stream, Purpose.TRANSFORM.value))
        return SampledTransform(names, mixture, self.sampler or "sobol", stream, counts["samples"])

    def counts(self, case: Case, effort: int) -> dict[str, int]:
        """The nodes or samples that the case's transform uses at this effort."""
        effort = min(effort, _MOST_EFFORT)
        # General loadings cost per obligor, so a large book starts with fewer samples.
        samples = (
            min(max(2**28 // len(case.portfolio), 1280), _SAMPLES) if case.general else _SAMPLES
        )
        counts = {
            "nodes": self.nodes or _STEPS * effort + 1,
            "shock_nodes": self.shock_nodes or _SHOCK_STEPS * min(effort, 32) + 1,
            "samples": -(-(self.samples or samples * effort) // REPLICATES) * REPLICATES,
        }
        if case.dof is None:
            del counts["shock_nodes"]
        return {key: counts[key] for key in _KEYS[self.transform_for(case)] if key in counts}

    def growth(self, case: Case, effort: int, error: float) -> int:
        """By how much to multiply the effort, given the transform's error; 1 if not at all."""
        if self.counts(case, 2 * effort) == self.counts(case, effort):
            return 1
        if self.transform_for(case) != "sampled":
            return 2 if error > self.precision / 2 else 1
        return min(2 ** math.ceil(2 * math.log2(max(error / self.precision, 1))), 16)

    def _fitting(self) -> list[TransformName]:
        """The transforms that the settings allow."""
        given = {key for keys in _KEYS.values() for key in keys if getattr(self, key)}
        allowed = [self.transform] if self.transform else list(_KEYS)
        return [name for name in allowed if given <= set(_KEYS[name])]
