"""What each default loses."""

import math
from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import kernel, summing_kernel
from validator.sampling.points import Words
from validator.simulation.kernels import Pairs
from validator.simulation.kernels.variates import POOL, decay, fill_pool, log


class RandomLoans(NamedTuple):
    """The loans with a random LGD, by name."""

    fixed: Floats  # each name's loss on its other loans
    first: Integers  # of each name, then the end
    ead: Floats
    laws: Floats  # loans by (mean, deviation), or by the terms of `cheng_terms`


def cheng_terms(a: Floats, b: Floats) -> Floats:
    """Loans by the constants of Cheng's (1978) algorithm BA, exact for any Beta shapes."""
    total, least = a + b, np.minimum(a, b)
    narrow = np.sqrt(np.abs(total - 2) / np.maximum(2 * a * b - total, 1e-300))
    scale = np.where(least > 1, narrow, 1 / least)
    offset = total * np.log1p(a / b) - math.log(4)
    return np.column_stack([total, scale, a + 1 / scale, np.log(a / b), offset])


@kernel
def sum_exposures(exposure: Floats, defaults: Pairs, scenarios: int) -> Floats:
    losses = np.zeros(scenarios)
    for pair in range(len(defaults)):
        losses[defaults[pair, 1]] += exposure[defaults[pair, 0]]
    return losses


@kernel
def sum_amounts(amounts: Floats, defaults: Pairs, scenarios: int) -> Floats:
    losses = np.zeros(scenarios)
    for pair in range(len(defaults)):
        losses[defaults[pair, 1]] += amounts[pair]
    return losses


@kernel
def normal_amounts(loans: RandomLoans, defaults: Pairs, rng: np.random.Generator) -> Floats:
    amounts = loans.fixed[defaults[:, 0]]
    for pair in range(len(defaults)):
        name = defaults[pair, 0]
        for loan in range(loans.first[name], loans.first[name + 1]):
            amounts[pair] += loans.ead[loan] * rng.normal(loans.laws[loan, 0], loans.laws[loan, 1])
    return amounts


@kernel
def beta_amounts(loans: RandomLoans, defaults: Pairs, lanes: Words) -> Floats:
    """A pool of loans is tried at a time, and those rejected stay for the next try."""
    fixed, first, ead, laws = loans
    amounts, pool, terms = np.empty(len(defaults)), np.empty((2, POOL)), np.ones((5, POOL))
    owner, which = np.empty(POOL, np.uint64), np.empty(POOL, np.uint64)
    waiting, pair, loan, end = 0, -1, 0, 0
    while True:
        while waiting < POOL and (loan < end or pair + 1 < len(defaults)):
            if loan == end:
                pair += 1
                name = defaults[pair, 0]
                amounts[pair], loan, end = fixed[name], first[name], first[name + 1]
            if loan < end:
                owner[waiting], which[waiting] = pair, loan
                waiting, loan = waiting + 1, loan + 1
        if not waiting:
            return amounts
        for slot in range(waiting):
            for term in range(5):
                terms[term, slot] = laws[which[slot], term]
        fill_pool(lanes, pool)
        _try_beta(terms, pool)
        tried, waiting = waiting, 0
        for slot in range(tried):
            amounts[owner[slot]] += ead[which[slot]] * max(pool[1, slot], 0.0)
        for slot in range(tried):
            owner[waiting], which[waiting] = owner[slot], which[slot]
            waiting += pool[1, slot] < 0


@summing_kernel
def _try_beta(terms: Floats, pool: Floats) -> None:
    """Replace each uniform by a Beta variate, or by -1. In log-odds, so that nothing overflows."""
    for slot in range(pool.shape[1]):
        uniform = pool[1, slot] + 2.0**-53
        log_uniform = log(uniform)
        step = terms[1, slot] * (log_uniform - log(1 - uniform))
        odds = step + terms[3, slot]
        small = decay(abs(odds))
        density = terms[2, slot] * step - terms[0, slot] * (max(odds, 0.0) + log(1 + small))
        value = (1.0 if odds > 0 else small) / (1 + small)
        pool[1, slot] = (
            value if density + terms[4, slot] >= 2 * log_uniform - pool[0, slot] else -1.0
        )
