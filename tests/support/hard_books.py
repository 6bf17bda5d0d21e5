"""Small one-factor books with every awkward value, and their exact loss distribution."""

import numpy as np
from scipy import special, stats

from validator.model.case import Case
from validator.model.portfolio import Portfolio
from validator.risk.distribution import LossDistribution


def book(ead, pd, rho, lgd=1.0, lgd_sd=0.0, sector=None, id=None, **model):
    portfolio = Portfolio.from_loans(
        ead=ead, pd=pd, rho=rho, lgd=lgd, lgd_sd=lgd_sd, sector=sector, id=id
    )
    return Case(portfolio, **model)


def hard_case(seed):
    """Up to eight obligors, with PD and rho at 0 and 1, empty loans, and any laws or signs."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 9))
    ead = rng.lognormal(0, rng.choice([0.3, 1.5, 4.0]), size)
    ead = np.ceil(ead) if rng.random() < 0.3 else ead
    ead = 10.0 ** rng.integers(-3, 10) * ead * (rng.random(size) > 0.1)
    pd = np.where(
        rng.random(size) < 0.2, rng.choice([0, 1], size), 10 ** rng.uniform(-4, -0.1, size)
    )
    rho = rng.uniform(0.02, 0.7, size)
    rho = np.where(rng.random(size) < 0.3, rng.choice([0, 1, 0.999], size), rho)
    models = [
        {},
        {},
        {"copula": "t", "dof": float(rng.choice([2, 5, 30]))},
        {"factor": "logistic", "noise": {"law": "t", "dof": 4}},
        {"factor": {"law": "nig", "alpha": 1, "beta": -0.5}, "noise": {"law": "emg", "mu": -0.9}},
        {"sector": np.arange(size) % 2, "correlation": -1},
    ]
    return book(ead, pd, rho, **models[seed % len(models)])


def exact_losses(case):
    """Every pattern of defaults, by a dense Gauss-Legendre rule that breaks at each step."""
    shocks, chances = np.ones(1), np.ones(1)
    if case.dof is not None:
        score = np.linspace(-8, 7, 121)
        shocks = np.sqrt(stats.chi2.ppf(special.ndtr(score), case.dof) / case.dof)
        chances = stats.norm.pdf(score) / stats.norm.pdf(score).sum()
    probability = sum(
        chance * _patterns(case, shock) for shock, chance in zip(shocks, chances, strict=True)
    )
    loss = np.zeros(1)
    for exposure in case.portfolio.exposure:
        loss = np.append(loss, loss + exposure)
    return LossDistribution(loss[probability > 0], probability[probability > 0])


def _patterns(case, shock):
    loading = case.loadings[:, 0]
    steep = (case.rho > 0.9) & np.isfinite(case.threshold)
    around = np.outer(case.noise_scale[steep], [-30, -8, -3, -1, 0, 1, 3, 8, 30])
    steps = case.factor.to_score(
        (case.threshold[steep, None] * shock + around) / loading[steep, None]
    )
    edges = np.union1d(np.linspace(-9, 9, 37 if case.dof else 145), np.clip(steps, -9, 9))
    nodes, weights = special.roots_legendre(8)
    half = np.diff(edges)[:, None] / 2
    score = (edges[:-1, None] + half * (1 + nodes)).ravel()
    mass = ((half * weights).ravel() * stats.norm.pdf(score))[None]
    for pd in case.conditional_pd(case.factor.from_score(score)[:, None], shock).T:
        mass = np.concatenate([mass * (1 - pd), mass * pd])
    return mass.sum(axis=1)
