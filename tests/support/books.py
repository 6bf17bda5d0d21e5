"""Synthetic books, and their exact loss distribution where they are small enough to list."""

import itertools

import numpy as np
from scipy import stats

from validator.model.case import Case
from validator.model.portfolio import Portfolio
from validator.risk.distribution import LossDistribution


def random_case(seed, size, sectors=1, *, correlation=0.5, spread=1.0, pd=0.01, **model):
    """Lognormal exposures in currency; every obligor has its own PD, LGD and rho."""
    rng = np.random.default_rng(seed)
    portfolio = Portfolio.from_loans(
        ead=1e6 * rng.lognormal(0, spread, size),
        pd=np.minimum(pd * rng.lognormal(-0.5, 1, size), 0.6),
        lgd=rng.uniform(0.2, 0.8, size),
        rho=rng.uniform(0.08, 0.4, size),
        sector=rng.permutation(np.arange(size) % sectors),
    )
    return Case(portfolio, correlation=correlation, **model)


def default_patterns(case, nodes=None):
    """Every pattern of defaults with its probability, by a product rule over the factors.

    For at most a dozen obligors and three factors, with rho well below 1.
    """
    nodes = nodes or {1: 401, 2: 61}.get(case.dimension + (case.dof is not None), 33)
    score = np.linspace(-7.5, 7.5, nodes)
    weight = stats.norm.pdf(score) / stats.norm.pdf(score).sum()
    axes = [case.factor.from_score(score)] * case.dimension
    if case.dof is not None:
        axes.append(np.sqrt(stats.chi2.ppf(stats.norm.cdf(score), case.dof) / case.dof))
    grid = np.array(list(itertools.product(*axes)))
    mass = np.prod(list(itertools.product(*[weight] * len(axes))), axis=1)
    pd = case.conditional_pd(grid[:, : case.dimension], grid[:, -1] if case.dof else 1.0)
    patterns = np.array(list(itertools.product([False, True], repeat=pd.shape[1])))
    probability = np.array([mass @ np.where(row, pd, 1 - pd).prod(axis=1) for row in patterns])
    return patterns, probability


def enumerate_losses(case, nodes=None):
    patterns, probability = default_patterns(case, nodes)
    return LossDistribution(patterns @ case.portfolio.exposure, probability)


def exact_shares(case, level, nodes=None):
    """Each obligor's contribution to VaR, and to ES."""
    patterns, probability = default_patterns(case, nodes)
    each = patterns * case.portfolio.exposure
    loss = each.sum(axis=1)
    var = LossDistribution(loss, probability).value_at_risk(level)
    at, beyond = probability * (loss == var), probability * (loss > var)
    tail = beyond + at * (1 - level - beyond.sum()) / at.sum()
    return {"var": at @ each / at.sum(), "es": tail @ each / tail.sum()}
