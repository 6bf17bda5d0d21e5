"""The built-in books: the test portfolios of the papers. All are synthetic, with total EAD 1."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from validator.arrays import Floats
from validator.errors import InputError
from validator.inputs.topix import SECTORS
from validator.model.case import Case
from validator.model.portfolio import Portfolio
from validator.wording import suggestion

#: PD of Ishitani's (2012) twenty ratings, in basis points.
_RATINGS = (19, 21, 23, 25, 27, 29, 30, 33, 35, 39, 42, 50, 60, 90, 110, 130, 173, 190, 300, 1000)
#: He does not publish his sector correlations. This one, fitted to his P6 alone, gives his
#: other seven Monte Carlo figures within 1.5%.
_SECTOR_CORRELATION = 0.47


def _power_law(size: int) -> Floats:
    return 1 / np.arange(1.0, size + 1)


def _with_large(size: int, *large: float) -> Floats:
    return np.append(np.ones(size), large)


def _one_factor(ead: Floats, pd: float, rho: float) -> Case:
    return Case(Portfolio.from_loans(ead=ead / ead.sum(), pd=pd, lgd=1.0, rho=rho))


def _ishitani(ead: Floats, rho: float, correlation: Floats | float = _SECTOR_CORRELATION) -> Case:
    portfolio = Portfolio.from_loans(
        ead=ead / ead.sum(),
        pd=np.resize(_RATINGS, len(ead)) / 1e4,
        lgd=1.0,
        rho=rho,
        sector=np.resize(list(SECTORS), len(ead)),
    )
    return Case(portfolio, correlation=correlation)


def _uneven() -> Case:
    """Ishitani's P3 under a market factor of uneven reach, plus one factor per broad group."""
    group = np.array(list(SECTORS.values()))
    market = 0.45 + 0.45 * (7 * group % 17) / 16
    local = np.sqrt(0.5 * (1 - market**2))
    matrix = np.outer(market, market) + np.outer(local, local) * (group[:, None] == group)
    np.fill_diagonal(matrix, 1.0)
    return _ishitani(_power_law(1000), 0.3, matrix)


def _random_loadings(size: int, pd: float, largest: float, factors: int) -> Case:
    """Colldeforns-Papiol et al. draw uniform loadings and do not publish them: these are ours."""
    bits = np.random.SFC64(size + factors).random_raw((size, factors))
    loadings = largest * (bits >> np.uint64(11)) / 2.0**53
    ead = _power_law(size)
    return Case(Portfolio.from_loans(ead=ead / ead.sum(), pd=pd, lgd=1.0, loadings=loadings))


_BOOKS: dict[str, Callable[[], Case]] = {
    "ishitani-p1": lambda: _ishitani(_power_law(1000), 0.2),
    "ishitani-p2": lambda: _ishitani(_power_law(1000), 0.25),
    "ishitani-p3": lambda: _ishitani(_power_law(1000), 0.3),
    "ishitani-p4": lambda: _ishitani(_power_law(1000), 0.35),
    "ishitani-p5": lambda: _ishitani(_power_law(1000), 0.4),
    "ishitani-p6": lambda: _ishitani(np.ones(3000), 0.3),
    "ishitani-p7": lambda: _ishitani(_power_law(10_000), 0.3),
    "ishitani-p8": lambda: _ishitani(_power_law(30_000), 0.3),
    "uneven-sectors": _uneven,
    "masdemont-p1": lambda: _one_factor(_power_law(100), 0.0021, 0.15),
    "masdemont-p2": lambda: _one_factor(_power_law(1000), 0.01, 0.15),
    "masdemont-p3": lambda: _one_factor(_power_law(1000), 0.003, 0.15),
    "masdemont-p4": lambda: _one_factor(_power_law(10_000), 0.01, 0.15),
    "masdemont-p5": lambda: _one_factor(np.ones(20), 0.01, 0.5),
    "masdemont-p6": lambda: _one_factor(_power_law(10), 0.0021, 0.5),
    "masdemont-3.1": lambda: _one_factor(_with_large(100, 20, 20), 0.001, 0.3),
    "navas-1": lambda: _one_factor(_with_large(1000, 100), 0.0033, 0.2),
    "navas-2": lambda: _one_factor(_power_law(1000), 0.003, 0.15),
    "navas-3": lambda: _one_factor(_power_law(10_000), 0.01, 0.15),
    "colldeforns-figure-1": lambda: _one_factor(_with_large(48, 50, 50), 0.0021, 0.15),
    "colldeforns-p1": lambda: _one_factor(_power_law(100), 0.0021, 0.15),
    "colldeforns-p2": lambda: _one_factor(_power_law(1000), 0.01, 0.15),
    "colldeforns-p3": partial(_random_loadings, 100, 0.0021, 0.2, 8),
    "colldeforns-p4": partial(_random_loadings, 1000, 0.01, 0.1, 6),
    "colldeforns-p5": partial(_random_loadings, 100, 0.0021, 0.1, 5),
}

NAMES = tuple(_BOOKS)


def catalog_case(name: str) -> Case:
    """A built-in book under the Gaussian copula.

    `homogeneous-N` is a pool of N equal loans, at PD 1% and rho 0.2.
    """
    if pool := re.fullmatch(r"homogeneous-([1-9][0-9]{0,5}|1000000)", name):
        return _one_factor(np.ones(int(pool[1])), 0.01, 0.2)
    if name not in _BOOKS:
        advice = suggestion(name, (*NAMES, "homogeneous-1000")) or f"It holds {', '.join(NAMES)}."
        raise InputError(f'The catalog has no book "{name}". {advice}')
    return _BOOKS[name]()
