"""The conditional saddlepoint approximation (Huang, Oosterlee and van der Weide, 2007)."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import kernel
from validator.methods.base import Job
from validator.methods.common.one_factor import OneFactorMethod
from validator.methods.common.smooth_tail import Tails, smooth_estimate
from validator.model.grades import Grades, kinds
from validator.model.lgd import gauss_rule
from validator.model.names import Names
from validator.model.panels import Nodes
from validator.risk.estimate import Estimate

#: A random LGD is replaced by a law on this many points, which has twice as many moments right.
_ATOMS = 8
#: Conditional tails beyond this many deviations are 0 or 1.
_FAR = 8.0


class _Distinct(NamedTuple):
    """The distinct names, `number` of each.

    In default name i loses `fixed[i]`, plus one draw for each row of `atoms` and `chances` from
    `pointer[i]` to `pointer[i + 1]`.
    """

    grade: Integers
    number: Integers
    fixed: Floats
    pointer: Integers
    atoms: Floats
    chances: Floats


class Saddlepoint(OneFactorMethod):
    """Lugannani and Rice's formula for the tail given the factor."""

    name = "saddlepoint"
    summary = "Lugannani-Rice given the factor; it smooths over the jumps that large names cause."

    def estimate(self, job: Job, names: Names) -> Estimate:
        return smooth_estimate(job, names, partial(_saddlepoint_tails, names))


def _saddlepoint_tails(
    names: Names, grades: Grades, nodes: Nodes, mean: Floats, variance: Floats
) -> Tails:
    distinct = _distinct(names, grades)

    def tails(loss: Floats) -> Floats:
        total = np.zeros((3, len(loss)))
        for rows, block in grades.blocks(nodes.score, nodes.shock):
            total += nodes.weights[:, rows] @ _tails(distinct, block, loss)
        return total

    return tails


def _distinct(names: Names, grades: Grades) -> _Distinct:
    loans = names.loans()
    random = loans.lgd_sd > 0
    fixed = np.bincount(loans.obligor, loans.ead * loans.lgd * ~random, len(names))
    draws = np.bincount(loans.obligor[random], minlength=len(names))
    leads = np.diff(kinds(names), prepend=0) > 0
    first, used = np.flatnonzero(leads), random & leads[loans.obligor]
    atoms, chances = gauss_rule(loans.lgd[used], loans.lgd_sd[used], names.case.lgd_law, _ATOMS)
    return _Distinct(
        grades.place[first],
        np.diff(first, append=len(names)),
        np.asarray(fixed[first], dtype=float),
        np.append(0, np.cumsum(draws[first])),
        loans.ead[used, None] * atoms,
        chances,
    )


@kernel
def _tails(names: _Distinct, pd: Floats, loss: Floats) -> Floats:
    """States by losses, given the PDs as states by grades."""
    tails = np.empty((len(pd), len(loss)))
    for state in range(len(pd)):
        _fill_tail(tails[state], names, pd[state][names.grade], loss)
    return tails


@kernel
def _fill_tail(tail: Floats, names: _Distinct, pd: Floats, loss: Floats) -> None:
    """P(L > loss) given each distinct name's PD, at rising losses, from the mean outwards."""
    least, most, gap, above_least, at_most = _ends(names, pd)
    _, mean, variance, third = _cumulants(names, pd, 0.0, False)
    split = 0
    for at, x in enumerate(loss):
        tail[at] = 1.0 if x < least else above_least if x < mean else 0.0
        split += x < mean
    for start, stop, direction in ((split, len(loss), 1), (split - 1, -1, -1)):
        tilt, here, spread = 0.0, mean, variance
        for at in range(start, stop, direction):
            x = loss[at]
            # Within one exposure of either end the tail is known, and the formula diverges.
            if x < least or x >= most:
                tail[at] = 1.0 if x < least else 0.0
                continue
            if x < least + gap or x >= most - gap:
                tail[at] = above_least if x < least + gap else at_most
                continue
            tilt, here, spread = _solve(names, pd, x, tilt, here, spread)
            log_mgf, here, spread, _ = _cumulants(names, pd, tilt, True)
            root = direction * math.sqrt(max(2 * (tilt * here - log_mgf), 0.0))
            if abs(root) > 1e-3:
                correction = 1 / (tilt * math.sqrt(spread)) - 1 / root
            else:
                correction = -third / (6 * variance**1.5)
            density = math.exp(-root * root / 2) / math.sqrt(2 * math.pi)
            formula = math.erfc(root / math.sqrt(2)) / 2 + density * correction
            tail[at] = min(max(formula, at_most), above_least)
            if abs(root) > _FAR:
                break


@kernel
def _ends(names: _Distinct, pd: Floats) -> tuple[float, float, float, float, float]:
    """The least and the largest loss, the least step from either, P(L > least), P(L = largest)."""
    least, most, gap, log_least, log_most = 0.0, 0.0, math.inf, 0.0, 0.0
    for kind in range(len(pd)):
        if pd[kind] < 1e-200:
            continue
        count, low, high = names.number[kind], names.fixed[kind], names.fixed[kind]
        for row in range(names.pointer[kind], names.pointer[kind + 1]):
            low, high, gap = low + names.atoms[row, 0], high + names.atoms[row, -1], 0.0
        least += count * (low if pd[kind] == 1 else min(low, 0.0))
        most += count * high
        if pd[kind] < 1 or low < high:
            gap = min(gap, low) if low == high else 0.0
            log_least += count * math.log1p(-pd[kind]) if low >= 0 else -math.inf
            log_most += count * math.log(pd[kind]) if low == high else -math.inf
    margin = 1e-12 * most
    return (
        least - margin,
        most - margin,
        max(gap, 2 * margin),
        -math.expm1(log_least),
        math.exp(log_most),
    )


@kernel
def _solve(
    names: _Distinct, pd: Floats, x: float, tilt: float, here: float, spread: float
) -> tuple[float, float, float]:
    """The tilt at which the mean is `x`, by Newton's method within a bracket."""
    low, high = -math.inf, math.inf
    for _ in range(200):
        low, high = (tilt, high) if here < x else (low, tilt)
        # The mean grows about exponentially with the tilt.
        gap = here * math.log(x / here) if here > 0 and x > 0 else x - here
        step = gap / max(spread, 1e-300)
        if abs(x - here) <= 1e-3 * min(math.sqrt(spread), spread * abs(tilt)):
            return tilt + step, here, spread
        limit = 2 * abs(tilt) + 20 / abs(x) if x else 2 * abs(tilt) + 20
        tilt += min(max(step, -limit), limit)
        if not low < tilt < high and high - low < math.inf:
            tilt = (low + high) / 2
        _, here, spread, _ = _cumulants(names, pd, tilt, False)
    return tilt, here, spread


@kernel
def _cumulants(
    names: _Distinct, pd: Floats, tilt: float, with_log: bool
) -> tuple[float, float, float, float]:
    """The cumulant function at `tilt` (only `with_log`), and its first three derivatives."""
    _, count, fixed, pointer, atoms, chances = names
    log_mgf = first = second = third = 0.0
    for kind in range(len(pd)):
        p = pd[kind]
        if p < 1e-200:
            continue
        mean, variance, skew, exponent = fixed[kind], 0.0, 0.0, tilt * fixed[kind]
        for row in range(pointer[kind], pointer[kind + 1]):
            origin = atoms[row, -1] if tilt > 0 else atoms[row, 0]
            total = one = two = three = 0.0
            for atom in range(atoms.shape[1]):
                step = atoms[row, atom] - origin
                mass = chances[row, atom] * math.exp(tilt * step)
                total, one = total + mass, one + mass * step
                two, three = two + mass * step**2, three + mass * step**3
            one, two, three = one / total, two / total, three / total
            exponent += tilt * origin + math.log(total)
            mean, variance = mean + origin + one, variance + two - one**2
            skew += three - 3 * one * two + 2 * one**3
        small = math.exp(-min(abs(exponent), 700.0))
        default, survive = (p, (1 - p) * small) if exponent > 0 else (p * small, 1 - p)
        if p == 1:
            default, log_mgf = 1.0, log_mgf + count[kind] * exponent
        elif with_log:
            log_mgf += count[kind] * (max(exponent, 0.0) + math.log(default + survive))
        q, r = default / (default + survive), survive / (default + survive)
        first += count[kind] * q * mean
        second += count[kind] * q * (variance + r * mean**2)
        third += count[kind] * q * (skew + 3 * r * mean * variance + r * (r - q) * mean**3)
    return log_mgf, first, second, third
