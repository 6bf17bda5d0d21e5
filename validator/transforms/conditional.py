"""The transform of the loss given the state of the economy, when defaults are independent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from validator.arrays import Complexes, Floats, Integers
from validator.model.names import Names
from validator.transforms.kernels import add_log_series, multiply_names
from validator.transforms.severity import default_series, default_steps, reach

#: A name is small while |s| times its loss is at most this. Its cumulant series converges up
#: to pi, and `_ORDER` terms leave under 1e-5 at this limit, where the transform has died out.
_SMALL, _ORDER = 1.5, 12
#: Conditional PDs are held for about this many names times states at once.
_SLAB = 2**18


class Conditional(NamedTuple):
    """States by 2 by points of the transform; states by (mean, variance, log P(no default))."""

    values: Floats
    moments: Floats


class ConditionalTransform:
    """Large names are multiplied one by one. Small ones cost no more for more frequencies.

    A state is a shock, and a column of `drivers` for `names.slope` to multiply.
    """

    def __init__(self, names: Names, s: Complexes) -> None:
        scale = float(np.abs(s).max()) or 1.0
        large = reach(names) * scale > _SMALL
        self._large, self._copies, _ = distinct_names(names.take(large))
        self._steps = planes(default_steps(self._large, s))
        small = names.take(~large)
        order, self._first = _runs([small.threshold, *small.slope.T])
        small = small.take(order)
        self._classes = small.take(self._first[:-1])
        self._series = default_series(small, scale, _ORDER)
        self._sizes = np.add.reduceat(_sizes(small), self._first[:-1])
        powers = np.cumprod(np.repeat(-s[None] / scale, _ORDER, axis=0), axis=0)
        self._powers = np.array([powers.real, powers.imag])

    def __call__(self, drivers: Floats, shock: Floats) -> Conditional:
        slab = max(_SLAB // len(shock), 32)
        moments, series = np.zeros((len(shock), 3)), np.zeros((_ORDER, len(shock)))
        for start in range(0, len(self._classes), slab):
            some = slice(start, start + slab)
            pd = conditional_pd(self._classes.take(some), drivers, shock)
            add_log_series(series, self._series, self._first[start : start + slab + 1], pd)
            moments += _moments(self._sizes[some], pd)
        values = np.zeros((len(shock), *self._steps.shape[1:]))
        values[:, 0] = 1.0
        if len(self._classes):
            values = _exponential(*(series.T @ part for part in self._powers))
        for start in range(0, len(self._large), slab):
            some = slice(start, start + slab)
            names, copies = self._large.take(some), self._copies[some]
            pd = conditional_pd(names, drivers, shock)
            multiply_names(values, self._steps[some], np.ascontiguousarray(pd.T), copies)
            moments += _moments(_sizes(names) * copies[:, None], pd)
        return Conditional(values, moments)


def state_cost(names: Names, frequency: float) -> tuple[float, float]:
    """Rough nanoseconds for one state: to begin with, and for each point up to `frequency`."""
    large = reach(names) * frequency > _SMALL
    small = names.take(~large)
    classes = len(_runs([small.threshold, small.driver, small.slope[:, 0]])[1])
    count = len(distinct_names(names.take(large))[0])
    return 45.0 * (classes + count), 0.35 * count


def frequency_blocks(names: Names, s: Complexes) -> list[Complexes]:
    """The points in blocks whose products stay in cache, and whose large names fit in memory."""
    large = int(np.count_nonzero(reach(names) * np.abs(s).max() > _SMALL))
    size = int(np.clip(8e6 / max(large, 1), 32, 520 if len(names.root) == 1 else 260))
    return np.array_split(s, -(-len(s) // size))


def distinct_names(names: Names) -> tuple[Names, Integers, Integers]:
    """One name of each kind, the largest first; how many there are of it; each name's kind."""
    book = names.case.portfolio
    keys: list[NDArray[Any]] = [names.driver, names.threshold, *names.slope.T]
    if names.variance.any():
        several = np.bincount(book.loans.obligor)[names.obligor] > 1
        keys += [names.variance, book.ead[names.obligor], np.where(several, names.obligor, -1)]
    order, first = _runs([*keys, -names.exposure])
    kind = np.empty(len(names), dtype=np.int64)
    kind[order] = np.repeat(np.arange(len(first) - 1), np.diff(first))
    return names.take(order[first[:-1]]), np.diff(first), kind


def planes(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-2)


def _exponential(real: Floats, imaginary: Floats) -> Floats:
    """As planes. One tangent gives sine and cosine, in a third of the complex function's time."""
    half = np.tan(imaginary / 2)
    size = np.exp(real) / (1 + half**2)
    return np.stack([size * (1 - half**2), size * 2 * half], axis=-2)


def _runs(keys: list[NDArray[Any]]) -> tuple[Integers, Integers]:
    """The order that sorts by the keys, the last first; and where each run starts, then the end."""
    order = np.lexsort(keys)
    changed = np.zeros(len(order) + 1, dtype=bool)
    changed[[0, -1]] = True
    for key in keys:
        changed[1:-1] |= key[order[1:]] != key[order[:-1]]
    return order, np.flatnonzero(changed)


def conditional_pd(names: Names, drivers: Floats, shock: Floats) -> Floats:
    return names.case.noise.cdf(np.multiply.outer(names.threshold, shock) - names.slope @ drivers)


def _sizes(names: Names) -> Floats:
    """Names by (1, mean loss, its square, its second moment)."""
    square = names.exposure**2
    return np.column_stack([np.ones(len(names)), names.exposure, square, square + names.variance])


def _moments(sizes: Floats, pd: Floats) -> Floats:
    count, mean, square, second = sizes.T
    survival = count @ np.log(np.maximum(1 - pd, 1e-300))
    return np.column_stack([mean @ pd, second @ pd - square @ pd**2, survival])
