"""Basel's asymptotic single risk factor formula, and its like under other laws."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.methods.base import DirectMethod, Job
from validator.methods.common.findings import (
    certain_estimate,
    doubted,
    in_currency,
    reported,
    with_atoms,
)
from validator.methods.common.shocked_limit import TOLERANCE, ShockedLimit
from validator.model.large_portfolio import LargePortfolio, on_one_factor
from validator.model.names import Names, surely_lost
from validator.risk.curve import TailCurve
from validator.risk.estimate import Contributions, Estimate, Shares
from validator.risk.figures import Figure

_T_COPULA = (
    "Basel's formula has no t copula; this is the infinitely granular limit over the factor "
    "and the copula's shock."
)
_UNSETTLED = "The table of losses over the factor and the shock did not converge."
_SIGNS = "Loadings differ in sign; the formula takes them all as positive."


class _Limit(NamedTuple):
    """`shares` and their `errors` are in currency, as VaR and ES by levels by names."""

    shares: Floats
    errors: Floats
    deviation: float
    curve: TailCurve | None
    unsettled: tuple[float, ...] = ()


class Asrf(DirectMethod):
    """The infinitely granular book with all sectors as one factor, so without concentration."""

    name = "asrf"
    summary = "Basel's formula: one factor and no name concentration, with contributions."

    def solve(self, job: Job) -> Estimate:
        names = on_one_factor(Names.of(job.case))
        if not len(names):
            nothing = np.zeros((2, len(job.levels), 0))
            limit = _Limit(nothing, nothing, 0.0, certain_estimate(names, job.levels).curve)
        else:
            limit = _closed_form(job) if job.case.dof is None else _with_shock(job, names)
        note = _caveat(job)
        tails = [
            (Figure("var", level, var, note=note), Figure("es", level, es, note=note))
            for level, var, es in zip(
                job.levels, *(names.certain + limit.shares.sum(axis=2)).tolist(), strict=True
            )
        ]
        tails = [doubted(tail, _UNSETTLED, tail[0].level in limit.unsettled) for tail in tails]
        return Estimate(
            reported(names, tails, limit.deviation),
            limit.curve,
            contributions=_contributions(names, limit),
        )


def _closed_form(job: Job) -> _Limit:
    law = LargePortfolio(job.case)
    pd = [[at(level) for level in job.levels] for at in (law.pd_at, law.pd_beyond)]
    shares = law.names.unit * law.names.exposure * np.array(pd)
    deviation = math.sqrt(law.moment(2, about=job.case.portfolio.expected_loss))
    es = law.names.certain + shares[1].sum(axis=1)
    return _Limit(shares, np.zeros_like(shares), deviation, _curve(law, np.array(job.levels), es))


def _curve(law: LargePortfolio, levels: Floats, es: Floats) -> TailCurve:
    """Quantiles at evenly spaced scores. The excess is exact at the levels."""
    points = int(np.clip(2e7 / len(law.grades), 100, 800))
    reached = special.ndtr(np.linspace(-5, max(6.5, special.ndtri(levels[-1]) + 1), points))
    reached = np.union1d(reached[reached < 1], levels)
    loss, tail = np.maximum.accumulate(law.ppf(reached)), 1 - reached
    # Between two points the tail falls about geometrically.
    areas = np.diff(loss) * -np.diff(tail) / np.log(tail[:-1] / tail[1:])
    excess = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
    at = np.searchsorted(reached, levels)
    excess[at] = np.maximum(es - loss[at], 0) * tail[at]
    return with_atoms(TailCurve(loss, tail, excess, stepped=False))


def _with_shock(job: Job, names: Names) -> _Limit:
    limit = ShockedLimit(names, job.levels)
    curve = limit.curve(job.levels)
    totals = names.unit * np.array(
        [
            [at(level) for level in job.levels]
            for at in (curve.value_at_risk, curve.expected_shortfall)
        ]
    )
    rough = names.unit * names.exposure * limit.mean_pd(job.levels)
    shares = rough * (totals / np.maximum(rough.sum(axis=2), 1e-300))[..., None]
    errors = np.abs(shares - rough) + shares * limit.error[:, None]
    unsettled = tuple(np.array(job.levels)[limit.error > 3 * TOLERANCE].tolist())
    return _Limit(
        shares, errors, names.unit * limit.deviation, in_currency(curve, names), unsettled
    )


def _contributions(names: Names, limit: _Limit) -> Contributions:
    book = names.case.portfolio
    amounts = np.zeros((2, 2, limit.shares.shape[1], len(book)))
    amounts[:, 0] = book.exposure * surely_lost(names.case)
    amounts[..., names.obligor] = np.stack([limit.shares, limit.errors], axis=1)
    by_obligor = amounts.reshape(4, -1, len(book))
    by_sector = [
        np.array([np.bincount(book.sector, row, len(book.sectors)) for row in rows], float)
        for rows in by_obligor
    ]
    return Contributions(Shares(*by_obligor), Shares(*by_sector))


def _caveat(job: Job) -> str:
    case = job.case
    opposed = case.dimension == 1 and case.loadings.min() < 0 < case.loadings.max()
    return " ".join([_T_COPULA] * (case.dof is not None) + [_SIGNS] * bool(opposed))
