"""A book laid out for the kernels, which draws its defaults block by block."""

import threading
from functools import lru_cache

import numpy as np

from validator.arrays import Floats, Integers
from validator.model.laws import NORMAL, Law
from validator.model.names import Names
from validator.sampling.states import States
from validator.simulation.kernels import Pairs
from validator.simulation.kernels.buckets import MOST_BUCKETS
from validator.simulation.kernels.dense import dense_defaults
from validator.simulation.kernels.sparse import WARP_REACH, Groups, sparse_defaults
from validator.simulation.kernels.variates import seed_lanes

_scratch = threading.local()


class DefaultSampler:
    """Draws which of `names` default. They are reordered for the kernel: read them from here."""

    def __init__(self, names: Names, block: int) -> None:
        """`block` is the usual number of scenarios in a draw; it affects speed alone."""
        self._groups: Groups | None = None
        if names.dense:
            self.names = names
            self._terms = np.column_stack([names.threshold, -names.slope])
        else:
            self.names, self._groups = _grouped(names, block)

    def draw(self, states: States, rng: np.random.Generator) -> Pairs:
        """(name, scenario) pairs, valid until this thread draws again."""
        start = rng.bit_generator.state
        # Kept between draws: fresh pages for each would cost as much as the defaults do.
        found: Pairs = getattr(_scratch, "found", np.empty((0, 2), np.uint32))
        count = 2**21
        while True:
            if count >= len(found):
                found = _scratch.found = np.empty((2 * count, 2), np.uint32)
            count = self._fill(states, rng, found)
            if count < len(found):
                return found[:count]
            rng.bit_generator.state = start

    def _fill(self, states: States, rng: np.random.Generator, found: Pairs) -> int:
        if self._groups is None:
            return dense_defaults(
                self._terms, np.vstack([states.shock, states.factors]), rng, found
            )
        drivers = self.names.root @ states.factors
        return sparse_defaults(self._groups, drivers, states.shock, seed_lanes(rng), found)


def _grouped(names: Names, block: int) -> tuple[Names, Groups]:
    """Sort names into groups, and size the buckets of scenarios to match them."""
    threshold, slope = names.threshold, names.slope[:, 0]
    fineness = _bucket_scales(names)
    width = _tile_width(names, fineness, block)
    bands = _bands(names, width)
    order = np.lexsort(bands[::-1])
    starts = np.flatnonzero(_changes(bands[:, order]))
    threshold, slope = threshold[order], slope[order]
    ranges = [
        np.maximum.reduceat(threshold, starts),
        np.minimum.reduceat(slope, starts),
        np.maximum.reduceat(slope, starts),
    ]
    groups = Groups(
        terms=np.column_stack([threshold, slope]),
        first_name=np.append(starts, len(names)),
        ranges=np.column_stack(ranges),
        first_group=np.searchsorted(names.driver[order][starts], np.arange(len(names.root) + 1)),
        fineness=fineness / width,
        warp=_warp(names.case.noise),
    )
    return names.take(order), groups


def _bands(names: Names, width: float) -> Floats:
    """Slopes get narrower bands than thresholds, as a driver of about -2 multiplies them."""
    threshold, slope = names.threshold / width, names.slope[:, 0] * 2 / width
    return np.array([names.driver, np.floor(slope), np.floor(threshold)])


def _changes(bands: Floats) -> Integers:
    changed = np.ones(bands.shape[1], np.int64)
    changed[1:] = (bands[:, 1:] != bands[:, :-1]).any(axis=0)
    return changed


def _bucket_scales(names: Names) -> Floats:
    """How fast a typical name's score moves with its driver, and with the shock."""
    counts = np.maximum(np.bincount(names.driver, minlength=len(names.root)), 1)
    rates = np.abs(names.slope[:, 0]), np.abs(names.threshold)
    sums = [np.bincount(names.driver, np.minimum(rate, 50), len(counts)) for rate in rates]
    return np.column_stack(sums) / counts[:, None] * [1, names.case.dof is not None]


def _tile_width(names: Names, scales: Floats, block: int) -> float:
    """The span of scores in a tile that best trades more tiles against wasted candidates."""
    shock_span = 0.0 if names.case.dof is None else 5 / np.sqrt(2 * names.case.dof)
    sample = names.take(slice(None, None, len(names) // 50_000 + 1))

    def cost(width: float) -> float:
        bands = _bands(sample, width)
        order = np.lexsort(bands)
        groups = np.bincount(sample.driver[order], _changes(bands[:, order]), len(scales))
        sides = np.minimum(scales * [7, shock_span] / width + 1, MOST_BUCKETS)
        tiles = groups @ np.minimum(sides.prod(axis=1), block)
        return float(
            tiles + names.pd.sum() * block * np.exp((2.5 + 1.5 * (shock_span > 0)) * width)
        )

    return min((0.03, 0.06, 0.12, 0.25, 0.5), key=cost)


@lru_cache(maxsize=8)
def _warp(noise: Law) -> Floats:
    """Linear interpolation in this table keeps the order, and errs by about 1e-8."""
    if noise == NORMAL:
        return np.empty(0)
    scores = noise.to_score(np.sinh(np.linspace(-WARP_REACH, WARP_REACH, 2**17 + 1)))
    return np.asarray(np.maximum.accumulate(np.clip(scores, -40, 40)))
