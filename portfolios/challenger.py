"""A method of one's own: a plain simulation of the Gaussian copula, with fixed LGDs."""

import numpy as np


def simulate(case, rng, scenarios=50_000):
    """The loss in each scenario, in currency."""
    losses = []
    for start in range(0, scenarios, 1000):
        factors = rng.standard_normal((min(1000, scenarios - start), case.dimension))
        pd = case.conditional_pd(factors)
        losses.append((rng.random(pd.shape) < pd) @ case.portfolio.exposure)
    return np.concatenate(losses)
