"""From defaults to losses: fixed exposures, or an LGD drawn for each loan."""

import numpy as np

from validator.arrays import Floats
from validator.model.lgd import beta_shapes
from validator.model.names import Names
from validator.simulation.kernels import Pairs, amounts
from validator.simulation.kernels.variates import seed_lanes

#: An LGD that varies by less is fixed. Its Beta shapes would pass what floating point can take.
_LEAST_DEVIATION = 1e-6


class Severity:
    """What each name loses when it defaults."""

    def __init__(self, names: Names) -> None:
        self._exposure, self._beta = names.exposure, names.case.lgd_law == "beta"
        self._loans = _random_loans(names, self._beta) if names.variance.any() else None

    def amounts(self, defaults: Pairs, rng: np.random.Generator) -> Floats:
        """The loss on each (name, scenario) pair."""
        if self._loans is None:
            return self._exposure[defaults[:, 0]]
        if self._beta:
            return amounts.beta_amounts(self._loans, defaults, seed_lanes(rng))
        return amounts.normal_amounts(self._loans, defaults, rng)

    def losses(self, defaults: Pairs, scenarios: int, rng: np.random.Generator) -> Floats:
        """`amounts` summed by scenario, from the same random numbers."""
        if self._loans is None:
            return amounts.sum_exposures(self._exposure, defaults, scenarios)
        return amounts.sum_amounts(self.amounts(defaults, rng), defaults, scenarios)


def _random_loans(names: Names, beta: bool) -> amounts.RandomLoans:
    loans = names.loans()
    random = loans.lgd_sd > _LEAST_DEVIATION
    fixed = np.bincount(loans.obligor, loans.ead * loans.lgd * ~random, len(names))
    moments = loans.lgd[random], loans.lgd_sd[random]
    laws = amounts.cheng_terms(*beta_shapes(*moments)) if beta else np.column_stack(moments)
    first = np.searchsorted(loans.obligor[random], np.arange(len(names) + 1))
    return amounts.RandomLoans(np.asarray(fixed, dtype=float), first, loans.ead[random], laws)
