"""From defaults to losses: fixed exposures, or an LGD drawn for each loan."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import kernel
from validator.model.lgd import beta_shapes
from validator.model.names import Names
from validator.simulation.kernels import Pairs


class _Draws(NamedTuple):
    """The loans with a random LGD, by name; each has an EAD and its law's two parameters."""

    fixed: Floats  # each name's loss on its other loans
    first: Integers  # of each name, then the end
    loans: Floats
    beta: bool


class Severity:
    """What each name loses when it defaults."""

    def __init__(self, names: Names) -> None:
        self._exposure = names.exposure
        self._draws = _random_loans(names) if names.variance.any() else None

    def amounts(self, defaults: Pairs, rng: np.random.Generator) -> Floats:
        """The loss on each (name, scenario) pair."""
        if self._draws is None:
            return self._exposure[defaults[:, 0]]
        return _draw_amounts(self._draws, defaults, rng)

    def losses(self, defaults: Pairs, scenarios: int, rng: np.random.Generator) -> Floats:
        """`amounts` summed by scenario, from the same random numbers."""
        if self._draws is None:
            return _sum_exposures(self._exposure, defaults, scenarios)
        amounts = self.amounts(defaults, rng)
        return np.asarray(np.bincount(defaults[:, 1], amounts, scenarios), dtype=float)


def _random_loans(names: Names) -> _Draws:
    loans = names.loans()
    random = loans.lgd_sd > 0
    fixed = np.bincount(loans.obligor, loans.ead * loans.lgd * ~random, len(names))
    beta = names.case.lgd_law == "beta"
    moments = loans.lgd[random], loans.lgd_sd[random]
    table = np.column_stack([loans.ead[random], *(beta_shapes(*moments) if beta else moments)])
    first = np.searchsorted(loans.obligor[random], np.arange(len(names) + 1))
    return _Draws(np.asarray(fixed, dtype=float), first, table, beta)


@kernel
def _sum_exposures(exposure: Floats, defaults: Pairs, scenarios: int) -> Floats:
    losses = np.zeros(scenarios)
    for pair in range(len(defaults)):
        losses[defaults[pair, 1]] += exposure[defaults[pair, 0]]
    return losses


@kernel
def _draw_amounts(draws: _Draws, defaults: Pairs, rng: np.random.Generator) -> Floats:
    amounts = np.empty(len(defaults))
    for pair in range(len(defaults)):
        name = defaults[pair, 0]
        amount = draws.fixed[name]
        for loan in range(draws.first[name], draws.first[name + 1]):
            one, other = draws.loans[loan, 1], draws.loans[loan, 2]
            lgd = rng.beta(one, other) if draws.beta else rng.normal(one, other)
            amount += draws.loans[loan, 0] * lgd
        amounts[pair] = amount
    return amounts
