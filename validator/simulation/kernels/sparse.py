"""Defaults at a cost per default, for names that each depend on one driver."""

import math
from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import inlined, kernel
from validator.sampling.points import Words
from validator.simulation.kernels import Pairs
from validator.simulation.kernels.buckets import empty_buckets, sort_scenarios
from validator.simulation.kernels.normal import CDF, below_cdf, cell_of
from validator.simulation.kernels.variates import POOL, fill_pool

# The hazard -log(1 - p) at each cell's upper bound. At 40, p is 1 to the last bit.
_HAZARD = np.where(CDF[1:] < 1, -np.log1p(-np.minimum(CDF[1:], 1 - 2.0**-53)), 40.0)
_MISS = np.uint32(2**32 - 1)
#: A noise law that is not normal comes as its normal scores at sinh(u), for u on an even grid
#: from -WARP_REACH to WARP_REACH.
WARP_REACH = 16.0


class Groups(NamedTuple):
    """Names sorted by driver, and within it into groups of similar threshold and slope."""

    terms: Floats  # names by (threshold, slope)
    first_name: Integers  # of each group, then the end
    ranges: Floats  # groups by (highest threshold, lowest slope, highest slope)
    first_group: Integers  # of each driver, then the end
    fineness: Floats  # drivers by (buckets per unit of the driver, of the shock)
    warp: Floats  # empty for normal noise


@kernel
def _warped(warp: Floats, distance: float) -> float:
    place = (math.asinh(distance) + WARP_REACH) * ((len(warp) - 1) / (2 * WARP_REACH))
    if not 0 <= place < len(warp) - 1:
        return math.copysign(math.inf, distance)
    node = int(place)
    return float(warp[node] + (place - node) * (warp[node + 1] - warp[node]))


@inlined
def _highest_distance(group: Floats, bucket: Floats) -> float:
    """An upper bound on threshold * shock - slope * driver over a group and a bucket."""
    lowest = min(
        min(group[1] * bucket[2], group[1] * bucket[3]),
        min(group[2] * bucket[2], group[2] * bucket[3]),
    )
    return float(max(group[0] * bucket[0], group[0] * bucket[1]) - lowest)


@kernel
def sparse_defaults(
    groups: Groups, drivers: Floats, shock: Floats, lanes: Words, found: Pairs
) -> int:
    """Draw defaults at a cost per default, not per name. `drivers` is drivers by scenarios.

    A group of names and a bucket of scenarios make a tile, over which one number bounds the
    conditional PD. Exponential gaps skip straight from one candidate cell to the next, the
    rest of a gap carries into the next tile, and a candidate defaults with probability
    PD / bound. This is exact however the names are grouped: tight tiles only waste less.
    """
    buckets = empty_buckets(len(shock))
    terms, warp, states, scenarios = groups.terms, groups.warp, buckets.states, buckets.scenario
    count, sifted, room = np.uint64(0), np.uint64(0), np.uint64(len(found) - 1)
    pool, drawn = np.empty((2, POOL)), np.uint64(0)
    fill_pool(lanes, pool)
    gap = pool[0, 0]
    for driver in range(len(drivers)):
        used = sort_scenarios(drivers[driver], shock, groups.fineness[driver], buckets)
        for group in range(groups.first_group[driver], groups.first_group[driver + 1]):
            first_name = groups.first_name[group]
            height = groups.first_name[group + 1] - first_name
            for bucket in range(used):
                first_slot = buckets.first[bucket]
                width = buckets.first[bucket + 1] - first_slot
                top = _highest_distance(groups.ranges[group], buckets.ranges[bucket])
                top_cell = cell_of((_warped(warp, top) if len(warp) else top) + 1e-9)
                hazard, cells = _HAZARD[top_cell], height * width
                if gap >= hazard * cells:
                    gap -= hazard * cells
                    continue
                bound, stride, per_row = CDF[top_cell + np.uint64(1)], 1 / hazard, 1 / width
                skip, passed = gap * stride, 0
                while skip < cells - passed:
                    cell = passed + int(skip)
                    row = int((cell + 0.5) * per_row)
                    name = np.uint64(first_name + row)
                    slot = np.uint64(first_slot + cell - row * width)
                    score = terms[name, 0] * states[slot, 0] - terms[name, 1] * states[slot, 1]
                    if len(warp):
                        score = _warped(warp, score)
                    drawn = (drawn + np.uint64(1)) % np.uint64(POOL)
                    if drawn == 0:
                        fill_pool(lanes, pool)
                    hit = below_cdf(pool[1, drawn] * bound, score)
                    # Misses are written too, and sifted out later. A branch here would be
                    # mispredicted, and a place that waits for `hit` would stall the next turn.
                    found[min(count, room), 0] = name | (np.uint64(hit) - np.uint64(1))
                    found[min(count, room), 1] = scenarios[slot]
                    count += np.uint64(1)
                    skip, passed = pool[0, drawn] * stride, cell + 1
                gap = (skip - (cells - passed)) * hazard
        if count > room:
            return len(found)
        count = sifted = _sift(found, sifted, count)
    return int(np.int64(count))


@kernel
def _sift(found: Pairs, start: np.uint64, end: np.uint64) -> np.uint64:
    """Close up the pairs from `start` to `end` that are not misses; return their new end."""
    pairs = found.reshape(-1).view(np.uint64)
    for at in range(start, end):
        name, pair = found[at, 0], pairs[at]
        pairs[start] = pair
        start += np.uint64(name != _MISS)
    return start
