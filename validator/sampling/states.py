"""From standard normal scores to states of the economy: the factors and the copula's shock.

Every design and every shift works on scores, so each serves every model. Under the t copula
the first score is the shock's. The others follow `Case.root`, the market first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.case import Case
from validator.model.laws import gamma_quantile

#: Scores are cut here, 2e-33 into the tail.
_REACH = 12.0


class States(NamedTuple):
    """`factors` is independent factors by scenarios. A low shock makes defaults likelier."""

    factors: Floats
    shock: Floats


def score_count(case: Case) -> int:
    return case.dimension + (case.dof is not None)


def states_from_scores(case: Case, scores: Floats) -> States:
    """`scores` is `score_count(case)` by scenarios."""
    if case.dof is None:
        return States(case.factor.from_score(scores), np.ones(scores.shape[1]))
    return States(scores[1:], shock_from_score(case.dof, scores[0]))


def shock_from_score(dof: float, score: Floats) -> Floats:
    """The root of chi-square(dof) / dof at the score's quantile, to about 1e-8."""
    return np.asarray(np.exp(np.interp(score, *_shock_table(dof))))


@lru_cache(maxsize=32)
def _shock_table(dof: float) -> tuple[Floats, Floats]:
    """Scores against log shocks. The quantile is slow, so it only lays out the grid."""
    shape = dof / 2
    coarse = np.linspace(-_REACH, _REACH, 97)
    gamma = gamma_quantile(shape, coarse)
    gamma = np.exp(np.interp(np.linspace(-_REACH, _REACH, 2**15), coarse, np.log(gamma)))
    lower, upper = special.gammainc(shape, gamma), special.gammaincc(shape, gamma)
    score = np.where(lower < 0.5, special.ndtri(lower), -special.ndtri(upper))
    return score, np.log(gamma / shape) / 2
