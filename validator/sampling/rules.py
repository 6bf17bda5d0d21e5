"""Quadrature rules over one factor, and over the t copula's shock."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.gauss import laguerre_rule
from validator.model.laws import Law
from validator.sampling.states import shock_from_score

RuleName: TypeAlias = Literal["trapezoid", "hermite", "legendre", "double-exponential", "mlhs"]

#: Rules on normal scores stop here, 3e-14 into the tail.
_REACH = 7.5
#: The half-length of the double-exponential rule's range in Navas-Palencia (2016).
_DOUBLE_EXPONENTIAL = 12**0.46


class Rule(NamedTuple):
    """Weights sum to 1."""

    nodes: Floats
    weights: Floats


def factor_rule(name: RuleName, law: Law, count: int) -> Rule:
    """The first three rules are laid over the factor's normal score, and so serve any law.

    The trapezoid rule converges geometrically there, and half of its nodes check the rest.
    `mlhs` is the midpoint rule after the substitution y = tan(x).
    """
    if name == "double-exponential":
        t = np.linspace(-_DOUBLE_EXPONENTIAL, _DOUBLE_EXPONENTIAL, count)
        inner = np.pi / 2 * np.sinh(t)
        return _rule(np.sinh(inner), np.cosh(t) * np.cosh(inner) * law.pdf(np.sinh(inner)))
    if name == "mlhs":
        nodes = np.tan(np.pi * ((np.arange(count) + 0.5) / count - 0.5))
        return _rule(nodes, (1 + nodes**2) * law.pdf(nodes))
    scores, weights = _score_rule(name, count)
    return Rule(law.from_score(scores), weights)


def shock_rule(name: RuleName, dof: float | None, count: int) -> Rule:
    """Generalised Laguerre beside `hermite` (Colldeforns-Papiol et al.), or else the trapezoid."""
    if dof is None:
        return Rule(np.ones(1), np.ones(1))
    if name != "hermite":
        scores, weights = _score_rule("trapezoid", count)
        return Rule(shock_from_score(dof, scores), weights)
    gamma, weights = laguerre_rule(dof / 2, count)
    return _rule(np.sqrt(gamma / (dof / 2)), weights)


def _score_rule(name: RuleName, count: int) -> Rule:
    if name == "hermite":
        return _rule(*special.roots_hermitenorm(count))
    nodes, weights = np.linspace(-1, 1, count), np.ones(count)
    if name == "legendre":
        nodes, weights = special.roots_legendre(count)
    return _rule(_REACH * nodes, weights * np.exp(-((_REACH * nodes) ** 2) / 2))


def _rule(nodes: Floats, weights: Floats) -> Rule:
    useful = weights > 1e-17 * weights.sum()
    return Rule(nodes[useful], weights[useful] / weights[useful].sum())
