"""Euler contributions to VaR and ES, from a second pass over the same scenarios.

An obligor's share of ES is its mean loss in the tail. Its share of VaR is its mean share of the
loss in the scenarios nearest VaR: those at VaR itself, where that is an atom.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from validator.arrays import Arrays, Floats, Integers
from validator.model.names import Names, surely_lost
from validator.model.portfolio import Portfolio
from validator.risk.estimate import Contributions, Shares
from validator.risk.figures import Figure
from validator.risk.intervals import POINTWISE
from validator.simulation.scenarios import Block, Defaults
from validator.simulation.tally import bin_of, sample_of

#: The fewest scenarios from which shares of VaR are taken.
_LEAST = 30


def allocation_plan(names: Names, tally: Arrays, var: Sequence[Figure]) -> Floats:
    """Rows of (a bin, its share in the tail, a window's first and last bin, the level's index).

    Each level has a row for VaR. If VaR may be another atom, the ends of its interval get rows
    too, after all those: other names default there, and that is the larger error in the shares.
    """
    sample, keys = sample_of(tally), tally["bins_key"]
    rows, ends = [], []
    for index, figure in enumerate(var):
        share = sample.tail_weights(figure.level or 0)
        beyond = share > 1 - 1e-9
        at = max(int(np.argmax(beyond)) - 1, 0) if beyond.any() else len(keys) - 1
        reach = _window(keys, sample.count, at)
        rows.append([keys[at], share[at], keys[at] - reach, keys[at] + reach, index])
        for end in {figure.low, figure.high} - {figure.value} if figure.note or not reach else ():
            near = int(np.abs(names.certain + names.unit * sample.loss - (end or 0)).argmin())
            reach = _window(keys, sample.count, near)
            ends.append([keys[at], share[at], keys[near] - reach, keys[near] + reach, index])
    return np.array(rows + sorted(ends), dtype=float)


def _window(keys: Integers, count: Floats, at: int) -> int:
    """How many bins either side of bin `at` count as its loss; none if it is an atom."""
    distance = np.abs(keys - keys[at])
    if count[at] >= max(_LEAST, 0.9 * count[distance <= 2].sum()):
        return 0
    order = np.argsort(distance, kind="stable")
    enough = np.searchsorted(np.cumsum(count[order]), max(0.5 * count[at:].sum() ** 0.8, _LEAST))
    return int(distance[order[min(int(enough), len(keys) - 1)]])


def tally_shares(plan: Floats, block: Block, defaults: Defaults, portfolio: Portfolio) -> Arrays:
    """For x an obligor's or a sector's loss and c a scenario's weight: sums of cx, ccx, ccxx.

    Each is rows by (VaR, ES) by the plan's rows. For VaR, x is a share of the scenario's loss.
    """
    keys = bin_of(block.losses)[:, None]
    weight = np.ones((len(keys), 1)) if block.weights is None else block.weights[:, None]
    var_key, share, first, last, _ = plan.T
    window = (keys >= first) & (keys <= last) & (keys != 0)
    c = np.stack([weight * window, weight * ((keys > var_key) + share * (keys == var_key))], axis=1)
    scale = np.ones_like(c)
    scale[:, 0] = 1 / np.where(keys != 0, block.losses[:, None], 1.0)
    wanted = c.sum(axis=(1, 2))[defaults.scenario] > 0
    obligor, scenario, amount = Defaults._make(column[wanted] for column in defaults)
    tally: Arrays = {"weight_sums": np.array([c.sum(axis=0), (c**2).sum(axis=0)])}
    for name, row, size in (
        ("obligor", obligor, len(portfolio)),
        ("sector", portfolio.sector[obligor], len(portfolio.sectors)),
    ):
        x = sparse.csr_array((amount, (row, scenario)), shape=(size, len(keys)))
        pairs = (x, c * scale), (x, c**2 * scale), (x.power(2), (c * scale) ** 2)
        sums = [matrix @ factor.reshape(len(keys), -1) for matrix, factor in pairs]
        tally[f"{name}_sums"] = np.reshape(sums, (3, size, *c.shape[1:]))
    return tally


def contributions(
    names: Names, plan: Floats, total: Arrays, var: Sequence[Figure]
) -> Contributions:
    """Errors treat the scenarios as independent, which overstates them under stratification."""
    book = names.case.portfolio
    sure = book.exposure * surely_lost(names.case)
    live = np.zeros(len(book))
    live[names.obligor] = names.exposure * names.unit
    by_sector: Floats = np.bincount(book.sector, sure, len(book.sectors)).astype(float)
    level = plan[:, -1].astype(np.int64)
    figures, weights = [var[index] for index in level], total["weight_sums"]
    obligor = _shares(names, total["obligor_sums"], weights, figures, sure, live)
    sector = _shares(names, total["sector_sums"], weights, figures, by_sector, 0 * by_sector)
    return Contributions(_folded(obligor, level), _folded(sector, level))


def _folded(shares: Shares, level: Integers) -> Shares:
    """One row a level, with errors that reach the shares of VaR at its interval's ends."""
    count = level.max() + 1
    error = shares.var_error[:count].copy()
    reach = np.abs(shares.var[count:] - shares.var[level[count:]]) + shares.var_error[count:]
    np.maximum.at(error, level[count:], reach)
    return Shares(shares.var[:count], error, shares.es[:count], shares.es_error[:count])


def _shares(
    names: Names, sums: Floats, weights: Floats, var: Sequence[Figure], sure: Floats, unseen: Floats
) -> Shares:
    """`unseen` is a loss that each row may have had once more than the sample shows."""
    amount = np.array([figure.value for figure in var], dtype=float) - names.certain
    doubt = np.array([(figure.high or 0) - (figure.low or 0) for figure in var]) / 2
    scale = np.stack([amount, np.full(len(var), names.unit)])
    first = np.maximum(weights[0], 1e-300)
    mean = sums[0] / first * scale
    # Both errors centre on the share of VaR: for ES, that is what moving the threshold moves.
    centre = mean[:, :1]
    spread = sums[2] * scale**2 - 2 * centre * sums[1] * scale + centre**2 * weights[1]
    spread = np.maximum(spread, 0) + (unseen[:, None, None] * weights[1] / first) ** 2
    error = POINTWISE * np.sqrt(spread) / first
    var_error = np.hypot(error[:, 0], sums[0][:, 0] / first[0] * doubt)
    return Shares(mean[:, 0].T + sure, var_error.T, mean[:, 1].T + sure, error[:, 1].T)
