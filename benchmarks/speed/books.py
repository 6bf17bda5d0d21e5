"""Variations on `ishitani-p7`, all synthetic, as cases of a campaign and as arrays for a peer."""

import numpy as np

from validator import Case, Portfolio
from validator.inputs.catalog import catalog_case


def variation(correlation=0.47, copula="gaussian", dof=None, **changes):
    book = catalog_case("ishitani-p7").portfolio
    columns = {"ead": book.ead, "pd": book.pd, "lgd": 1, "rho": book.rho, "sector": book.sector}
    portfolio = Portfolio.from_loans(**columns | changes)
    return Case(portfolio, correlation=correlation, copula=copula, dof=dof)


def simulated_books():
    """Name, case, sampler, our scenarios and the ratio aimed for."""
    rng, pd = np.random.default_rng(1), catalog_case("ishitani-p7").portfolio.pd
    distinct = {"pd": pd * rng.uniform(0.7, 1.3, len(pd)), "rho": rng.uniform(0.1, 0.5, len(pd))}
    dense = {"rho": None, "loadings": rng.uniform(0, 0.3, (len(pd), 10)), "correlation": 0}
    return [
        ("plain", variation(), "plain", 2_000_000, 60),
        ("every PD and rho distinct", variation(**distinct), "plain", 1_000_000, 30),
        ("t copula", variation(copula="t", dof=5), "plain", 1_000_000, 30),
        ("MLHS", variation(), "mlhs", 1_000_000, 30),
        ("Beta LGD", variation(lgd=0.45, lgd_sd=0.25), "plain", 1_000_000, 30),
        ("10 dense loadings", variation(**dense), "plain", 200_000, 5),
        ("PDs near 20%", variation(pd=rng.uniform(0.15, 0.25, len(pd))), "plain", 200_000, 5),
    ]


def campaign_case(case):
    model = {"copula": case.copula} | ({"dof": case.dof} if case.dof else {})
    model |= {"correlation": case.correlation} if len(case.correlation) > 1 else {}
    return {"name": "book", "portfolio": case.portfolio, **model}


def peer_arrays(case):
    """The peer has no random LGD, so it is given the mean: less work than ours."""
    book, loadings = case.portfolio, case.portfolio.loadings
    if not case.general:
        loadings = np.sqrt(book.rho)[:, None] * np.eye(len(book.sectors))[book.sector]
    columns = {"ead": book.ead, "pd": book.pd, "lgd": book.lgd, "loadings": loadings}
    return columns | {"correlation": case.correlation, "dof": case.dof or 0}
