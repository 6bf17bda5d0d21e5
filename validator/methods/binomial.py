"""The finite Vasicek pool, under any factor and noise laws (Navas-Palencia, 2016)."""

import math

import numpy as np
from pydantic import Field
from scipy import special

from validator.arrays import Flags, Floats
from validator.methods.base import Job
from validator.methods.common.findings import (
    in_currency,
    reported,
)
from validator.methods.common.one_factor import OneFactorMethod
from validator.methods.lattice import bounds
from validator.model.case import Case
from validator.model.grades import Grades
from validator.model.names import Names
from validator.model.panels import Resolution, joint_nodes, negligible, refined
from validator.risk.curve import TailCurve
from validator.risk.distribution import LossDistribution
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, amount_text
from validator.sampling.rules import RuleName, factor_rule, shock_rule

#: The sizes of the rules in the papers.
_NODES = {"trapezoid": 201, "hermite": 20, "legendre": 60, "double-exponential": 300, "mlhs": 500}
_SHOCK_NODES = 50
#: The relative half-width to which the bounds close, and the error allowed to a fixed rule.
_PRECISION, _TOLERANCE = 1e-4, 1e-3


class Binomial(OneFactorMethod):
    """Given the factor, the number of defaults among equal names is binomial."""

    name = "binomial"
    summary = "The exact law of a pool of equal loans, under any factor laws and either copula."

    rule: RuleName | None = Field(None, description="a fixed quadrature; adaptive Gauss-Kronrod")
    nodes: int | None = Field(None, ge=3, le=20_000, description="of that rule; as in the papers")
    shock_nodes: int | None = Field(None, ge=3, le=2000, description="for the t copula; 50")

    def obstacle(self, case: Case) -> str | None:
        names = Names.of(case)
        if names.variance.any():
            return "It needs a fixed LGD; convolution treats a random one."
        if reason := super().obstacle(case):
            return reason
        columns = {"exposure": names.exposure, "pd": names.pd, "rho": names.slope}
        uneven = [name for name, x in columns.items() if not np.allclose(x, x[:1], 1e-9, 0.0)]
        if uneven:
            return f"It needs equal obligors, and these differ in {' and '.join(uneven)}."
        return None

    def estimate(self, job: Job, names: Names) -> Estimate:
        exact = _converged(job, names)
        if self.rule is None and self.nodes is None and self.shock_nodes is None:
            return exact
        law = self._by_fixed_rule(names)
        tails = [law.curve.figures(level) for level in job.levels]
        tails = [(_compared(var, exact), _compared(es, exact)) for var, es in tails]
        figures = reported(names, tails, law.standard_deviation(), mean=law.expected_loss())
        return Estimate(figures, law.curve)

    def _by_fixed_rule(self, names: Names) -> LossDistribution:
        rule, case = self.rule or "trapezoid", names.case
        factor = factor_rule(rule, case.factor, self.nodes or _NODES[rule])
        shock = shock_rule(rule, case.dof, self.shock_nodes or _SHOCK_NODES)
        states = np.tile(factor.nodes, len(shock.nodes)), np.repeat(shock.nodes, len(factor.nodes))
        pd = names.take(slice(1)).conditional_pd(states[0][None], states[1])[0]
        (mass,) = _mixed(len(names), pd, np.outer(shock.weights, factor.weights).reshape(1, -1))
        return LossDistribution(names.certain + names.unit * np.linspace(0, 1, len(mass)), mass)


def _converged(job: Job, names: Names) -> Estimate:
    grades, loss = Grades.of(names.take(slice(1))), np.linspace(0, 1, len(names) + 1)

    def attempt(resolution: Resolution) -> tuple[tuple[TailCurve, Floats], Flags]:
        score, shock, weights = joint_nodes(grades, resolution)
        mass = _mixed(len(names), grades.pd(score, shock)[:, 0], weights)
        law = bounds.LatticeLaw.of(loss, mass, mass @ loss, mass[:, 0], resolution.cut + 1e-14)
        *checks, curve = (
            bounds.bounded_curve(law.along(*axes), 0 * loss, resolution.cut, 1.0)
            for axes in ([1], [2], [1, 2])
        )
        coarse = [any(_open(check, level) for level in job.levels) for check in checks]
        return (curve, mass[0]), np.array(coarse) & [True, job.case.dof is not None]

    curve, mass = refined(
        attempt, Resolution(len(names), negligible(job.levels, names.pd)), tries=4
    )
    curve = in_currency(curve, names)
    tails = [bounds.judged_figures(curve, level, _PRECISION) for level in job.levels]
    deviation = names.unit * math.sqrt(mass @ (loss - mass @ loss) ** 2)
    kept = bounds.for_keeping(curve, [var for var, _ in tails])
    return Estimate(reported(names, tails, deviation), kept)


def _open(curve: TailCurve, level: float) -> bool:
    figures = bounds.bounded_figures(curve, level)
    return figures is None or max(map(bounds.half_width, figures)) > _PRECISION / 2


def _mixed(size: int, pd: Floats, weights: Floats) -> Floats:
    """The law of the number of defaults, for each row of weights over the conditional PDs."""
    count = np.arange(size + 1)
    log_ways = -special.gammaln(count + 1) - special.gammaln(size - count + 1)
    mass = np.zeros((len(weights), size + 1))
    for p, weight in zip(np.clip(pd, 1e-300, 1 - 1e-16).tolist(), weights.T, strict=True):
        reach = 9 * math.sqrt(size * p * (1 - p)) + 30  # Bernstein: e^-40 lies beyond
        near = slice(max(int(size * p - reach), 0), int(size * p + reach) + 1)
        log = log_ways[near] + count[near] * (math.log(p) - math.log1p(-p))
        law = np.exp(log - log.max())
        mass[:, near] += (weight / law.sum())[:, None] * law
    return mass


def _compared(figure: Figure, converged: Estimate) -> Figure:
    truth = converged.figure(figure.measure, figure.level).value
    if figure.value is None or truth is None or abs(figure.value - truth) <= _TOLERANCE * truth:
        return figure
    return figure.noted(
        f"The rule has too few nodes; converged, this is {amount_text(truth)}.", sound=False
    )
