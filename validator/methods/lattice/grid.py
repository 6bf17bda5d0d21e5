"""The lattice of losses, and each name's loss rounded onto it.

Rounding is random and keeps the mean: a loss goes to one of its two neighbouring points. A name
is rounded on a step that grows with the root of its exposure. The variance that rounding adds
is then in proportion to the loss, however many defaults make it up.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats, Integers
from validator.model.laws import NORMAL
from validator.model.lgd import beta_shapes
from validator.model.names import Names

#: The bounds lie about this many deviations of the rounding error from the figure, under a fixed
#: LGD and under a random one, where a given loss can come from more defaults.
_DEVIATIONS = (4.0, 5.6)
#: For one factor, and where tables by sector or the gains of a normal LGD make cells costly.
_MOST_CELLS = (2**20, 2**17)
_MOST_HALVINGS = 30
#: A share of an exposure that is lost to floating point, not to the lattice.
_ON_POINT = 1e-11
#: An LGD's law is cut this many deviations out, where 1e-16 of it lies beyond.
_REACH = 8.6


class Lattice(NamedTuple):
    """Cell k is the loss `k * step`, in the names' unit, and cells `bottom` to `top` are kept.

    Results hold up to cell `last`: only a normal LGD can bring a loss back from beyond `top`.
    A name of exposure w is rounded on a step of at most the root of `grain * w`.
    """

    step: float
    grain: float
    bottom: int
    last: int
    top: int

    @property
    def cells(self) -> int:
        return self.top - self.bottom + 1

    @property
    def loss(self) -> Floats:
        """The losses at which results hold."""
        return self.step * np.arange(self.bottom, self.last + 1, dtype=float)

    @property
    def exact(self) -> bool:
        return math.isinf(self.grain)


class Rounded(NamedTuple):
    """Name i, in default, loses `start[i] + j` steps with probability `taps[pointer[i] + j]`.

    Its step is the lattice's, halved `halvings[i]` times. Each has an even number of taps.
    `variance` is the sub-Gaussian parameter of its rounding error.
    """

    halvings: Integers
    start: Integers
    pointer: Integers
    taps: Floats
    variance: Floats


def choose_lattice(
    names: Names,
    scale: float,
    window: float,
    precision: float,
    sectors: int,
    *,
    few_cells: bool = False,
) -> Lattice:
    """A lattice on losses up to `window`, for bounds within `precision` of a VaR of `scale`.

    If the exposures have a common unit, that is the step. The recursion can afford a fine one
    where every exposure is a few units; an FFT over the whole window needs `few_cells`.
    """
    margin = _largest_gain(names)
    finest = (window + 2 * margin) / _MOST_CELLS[sectors > 1 or margin > 0]
    # Each sector's sum is rounded once more.
    steps = math.sqrt(sectors + 8)
    deviation = max(precision * scale / _DEVIATIONS[bool(names.variance.any())], finest * steps)
    step, grain = deviation / steps, 5 * deviation**2 / scale
    fixed = names.exposure[names.variance == 0]
    least = step / 4 if few_cells else min(step / 4, names.exposure.max() / 16)
    if len(fixed) == len(names) and (common := common_unit(fixed, max(least, finest))):
        step, grain = common, math.inf
        window = max(window, min(names.largest_loss, 2048 * step))  # the whole tail, if cheap
    elif len(fixed) and (usual := _most_usual(fixed)) > step:
        step = usual / math.ceil(usual / step)
    last, extra = math.ceil(window / step) + 1, math.ceil(margin / step)
    return Lattice(step, grain, -extra, last, last + extra + 1)


def rounded(amount: float) -> float:
    """To four digits, so that a change of currency cannot change a lattice."""
    return float(f"{amount:.4g}")


def common_unit(exposure: Floats, least: float) -> float | None:
    """The largest amount of which every exposure is a whole multiple, if it is at least `least`."""
    unit = float(exposure.min())
    while unit >= least:
        ratio = exposure / unit
        off = np.flatnonzero(np.abs(ratio - np.round(ratio)) > _ON_POINT * ratio)
        if not len(off):
            return unit
        unit /= max(Fraction(ratio[off[0]]).limit_denominator(int(unit / least)).denominator, 2)
    return None


def round_names(names: Names, lattice: Lattice) -> Rounded:
    """`names` come by rising exposure."""
    size = np.maximum.accumulate(names.exposure + np.sqrt(names.variance) / 2)
    ratio = np.maximum(lattice.step / np.sqrt(lattice.grain * size), 1.0)
    halvings = np.minimum(np.ceil(np.log2(ratio)), _MOST_HALVINGS).astype(np.int64)
    step, top = lattice.step / 2.0**halvings, lattice.top << halvings
    loans = names.loans()
    random = (loans.lgd_sd > 0) & (loans.ead > 0)
    position = np.bincount(loans.obligor, loans.ead * loans.lgd * ~random, len(names)) / step
    position = np.minimum(position, 2 * top + 1)
    start = np.floor(position * (1 + _ON_POINT)).astype(np.int64)
    above = np.where(position - start > _ON_POINT * position, position - start, 0.0)
    variance = step**2 * (_bernoulli_parameter(above) + np.bincount(loans.obligor, random) / 4)
    pairs = np.stack([1 - above, above], axis=1)
    if not random.any():
        return Rounded(halvings, start, 2 * np.arange(len(names) + 1), pairs.ravel(), variance)
    laws = [pair if pair[1] else pair[:1] for pair in pairs]
    known: dict[tuple[float, float, float], tuple[int, Floats]] = {}
    for name, ead, lgd, lgd_sd in zip(*(column[random] for column in loans), strict=True):
        key = ead / step[name], lgd, lgd_sd
        if key not in known:
            known[key] = _rounded_loan(*key, names.case.lgd_law, 2 * int(top[name]))
        start[name] += known[key][0]
        laws[name] = convolve(laws[name], known[key][1])
    laws = [np.append(law, np.zeros(len(law) % 2)) for law in laws]
    pointer = np.cumsum([0, *map(len, laws)])
    return Rounded(halvings, start, pointer, np.concatenate(laws), variance)


def convolve(first: Floats, second: Floats) -> Floats:
    """The law of a sum. An FFT's rounding noise is set to zero, so that it can be trimmed."""
    if min(len(first), len(second)) <= 64:
        return np.convolve(first, second)
    size = len(first) + len(second) - 1
    padded = fft_size(size)
    mass = np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:size]
    mass[mass < 4e-16 * math.sqrt((first @ first) * (second @ second))] = 0.0
    return mass


@lru_cache(maxsize=4096)
def fft_size(least: int) -> int:
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))


def _rounded_loan(ead: float, lgd: float, lgd_sd: float, law: str, top: int) -> tuple[int, Floats]:
    """The first cell and the taps of a random loss of `ead` steps, up to cell `top`.

    The rounded law's CDF at a cell is the true CDF's mean over the next step, which is a
    difference of E[max(x - loss, 0)].
    """
    if law == "normal":
        low, high = lgd - _REACH * lgd_sd, lgd + _REACH * lgd_sd
    else:
        a, b = beta_shapes(np.array(lgd), np.array(lgd_sd))
        reach = _REACH / (2 * math.sqrt(a + b + 1))  # a Beta law is sub-Gaussian with this scale
        low, high = max(lgd - reach, 0.0), min(lgd + reach, 1.0)
    first, end = min(math.floor(low * ead), top), math.ceil(high * ead)
    x = np.arange(first, min(max(end, first), top) + 2) / ead
    if law == "normal":
        score = (x - lgd) / lgd_sd
        short = lgd_sd * (score * special.ndtr(score) + NORMAL.pdf(score))
    else:
        inside = np.minimum(x, 1.0)
        short = x * special.betainc(a, b, inside) - lgd * special.betainc(a + 1, b, inside)
    cdf = np.maximum.accumulate(np.clip(ead * np.diff(short), 0, 1))
    if end <= top:
        cdf[-1] = 1.0
    return first, np.diff(cdf, prepend=0.0)


def _bernoulli_parameter(chance: Floats) -> Floats:
    """The least v with E exp(t (B - chance)) <= exp(v t² / 2), after Kearns and Saul (1998)."""
    gap = np.clip(np.abs(1 - 2 * chance), 1e-6, 1 - 1e-15)
    return np.where(chance > 0, gap / (4 * np.arctanh(gap)), 0.0)


def _most_usual(exposure: Floats) -> float:
    """The most frequent exposure, the largest if they tie: atoms there stay on the lattice."""
    distinct, count = np.unique(exposure, return_counts=True)
    return float(distinct[::-1][np.argmax(count[::-1])])


def _largest_gain(names: Names) -> float:
    """What any set of defaults can gain under a normal LGD, at eight deviations."""
    if names.case.lgd_law != "normal" or not names.variance.any():
        return 0.0
    order = np.argsort(names.exposure / np.maximum(names.variance, 1e-300))
    variance, mean = np.cumsum(names.variance[order]), np.cumsum(names.exposure[order])
    # The worst set is a leading one: the root is concave, so it is below each of its tangents.
    return max(float((8 * np.sqrt(variance) - mean).max()), 0.0)
