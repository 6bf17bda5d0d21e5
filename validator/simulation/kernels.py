"""The compiled kernels that draw defaults, given the states of a block of scenarios.

Each writes (name, scenario) pairs into `found` and returns how many there were. If that is as
many as `found` holds, or more, the caller must draw again with more room.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from validator.arrays import Floats, Integers
from validator.compiled import inlined, kernel, summing_kernel
from validator.sampling.points import Words

Pairs = NDArray[np.uint32]

# The normal CDF on a grid, as bounds: cell c holds the values from _CDF[c] to _CDF[c + 1].
_REACH, _STEPS = 9.0, 256
_CDF = np.concatenate([[0], special.ndtr(np.arange(-_REACH, _REACH, 1 / _STEPS)), [1]])
_LAST_CELL = len(_CDF) - 2.0
# The hazard -log(1 - p) at each cell's upper bound. At 40, p is 1 to the last bit.
_HAZARD = -np.log1p(-np.minimum(_CDF[1:], 1 - 2.0**-53))
_HAZARD[_CDF[1:] == 1] = 40.0
_BYTE_EDGES = special.ndtri(np.arange(256) / 256)

#: A noise law that is not normal comes as its normal scores at sinh(u), for u on an even grid
#: from -WARP_REACH to WARP_REACH.
WARP_REACH = 16.0
#: Buckets of scenarios along the driver, and along the shock, at most.
MOST_BUCKETS = 96
#: Generators that run side by side, and the pairs of random numbers drawn at a time.
LANES, _POOL = 64, 512
_MISS = np.uint32(2**32 - 1)
_ONE_BITS = np.float64(1).view(np.uint64)
_ROOT_HALF_BITS = np.sqrt(0.5).view(np.int64)


class Groups(NamedTuple):
    """Names sorted by driver, and within it into groups of similar threshold and slope."""

    terms: Floats  # names by (threshold, slope)
    first_name: Integers  # of each group, then the end
    ranges: Floats  # groups by (highest threshold, lowest slope, highest slope)
    first_group: Integers  # of each driver, then the end
    fineness: Floats  # drivers by (buckets per unit of the driver, of the shock)
    warp: Floats  # empty for normal noise


class _Buckets(NamedTuple):
    """A block's scenarios, sorted into buckets of similar driver and shock."""

    scenario: Pairs
    states: Floats  # by (shock, driver), in the order of `scenario`
    first: Integers  # of each bucket, then the end
    ranges: Floats  # buckets by (lowest shock, highest shock, lowest driver, highest driver)


@summing_kernel
def fill_pool(lanes: Words, pool: Floats) -> None:
    """Fill row 0 of `pool` with standard exponentials, and row 1 with uniforms.

    Each column of `lanes` is the state of one of NumPy's SFC64 generators. Run side by side
    they vectorise, and so does this logarithm; through NumPy's calls, the random numbers would
    cost more than all the rest of the kernel.
    """
    flat = pool.reshape(-1, LANES)
    for row in range(len(flat)):
        for lane in range(LANES):
            a, b, c, counter = lanes[0, lane], lanes[1, lane], lanes[2, lane], lanes[3, lane]
            word = a + b + counter
            lanes[0, lane] = b ^ (b >> np.uint64(11))
            lanes[1, lane] = c + (c << np.uint64(3))
            lanes[2, lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
            lanes[3, lane] = counter + np.uint64(1)
            flat[row, lane] = np.uint64((word >> np.uint64(12)) | _ONE_BITS).view(np.float64) - 1
    for at in range(pool.shape[1]):
        # 1 - uniform = 2^power * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
        bits = np.float64(1 - pool[0, at]).view(np.int64)
        power = (bits - _ROOT_HALF_BITS) >> 52
        mantissa = np.int64(bits - (power << 52)).view(np.float64)
        ratio = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for odd in range(19, 0, -2):
            series = series * (ratio * ratio) + 2 / odd
        pool[0, at] = abs(np.int32(power) * math.log(2) + ratio * series)


@inlined
def _cell(score: float) -> np.uint64:
    return np.uint64(min(max((score + _REACH) * _STEPS + 1, 0.0), _LAST_CELL))


@inlined
def _normal_cdf(score: float) -> float:
    return 0.5 * math.erfc(-score * 0.7071067811865476)


@kernel
def _warped(warp: Floats, distance: float) -> float:
    place = (math.asinh(distance) + WARP_REACH) * ((len(warp) - 1) / (2 * WARP_REACH))
    if not 0 <= place < len(warp) - 1:
        return math.copysign(math.inf, distance)
    node = int(place)
    return float(warp[node] + (place - node) * (warp[node + 1] - warp[node]))


@inlined
def _axis(values: Floats, fineness: float) -> tuple[float, float, int, float, float]:
    """Origin, scale and number of even buckets over the values; then their true range."""
    lowest = highest = values[0]
    for value in values:
        lowest, highest = min(lowest, value), max(highest, value)
    # A heavy-tailed factor would stretch the buckets, so its outliers share the end ones.
    origin = max(lowest, -10.0)
    span = max(min(highest, 10.0) - origin, 1e-9)
    count = int(min(span * fineness + 1, MOST_BUCKETS))
    return origin, count / span, count, lowest, highest


@kernel
def _sort_scenarios(driver: Floats, shock: Floats, fineness: Floats, into: _Buckets) -> int:
    """A counting sort; returns the number of buckets, empty ones left out."""
    origin, scale, across, lowest, highest = _axis(driver, fineness[0])
    shock_origin, shock_scale, down, least, most = _axis(shock, fineness[1])
    label = np.empty(len(driver), np.uint32)
    for scenario in range(len(driver)):
        column = np.int32(min(max((driver[scenario] - origin) * scale, 0.0), across - 1.0))
        row = np.int32(min(max((shock[scenario] - shock_origin) * shock_scale, 0.0), down - 1.0))
        label[scenario] = row * across + column
    cursor = np.zeros(across * down, np.uint32)
    for place in label:
        cursor[place] += 1
    used, filled = 0, 0
    for bucket in range(across * down):
        size, cursor[bucket] = int(cursor[bucket]), filled
        if size:
            band, step = divmod(bucket, across)
            into.first[used] = filled
            into.ranges[used, 0] = shock_origin + band / shock_scale if band else least
            into.ranges[used, 1] = (
                shock_origin + (band + 1) / shock_scale if band + 1 < down else most
            )
            into.ranges[used, 2] = origin + step / scale if step else lowest
            into.ranges[used, 3] = origin + (step + 1) / scale if step + 1 < across else highest
            used, filled = used + 1, filled + size
    into.first[used] = filled
    for scenario in range(len(driver)):
        slot = cursor[label[scenario]]
        cursor[label[scenario]] = slot + 1
        into.scenario[slot] = scenario
        into.states[slot, 0], into.states[slot, 1] = shock[scenario], driver[scenario]
    return used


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
    size, most = len(shock), min(len(shock), MOST_BUCKETS**2)
    buckets = _Buckets(
        np.empty(size, np.uint32),
        np.empty((size, 2)),
        np.empty(most + 1, np.int64),
        np.empty((most, 4)),
    )
    terms, warp, states, scenarios = groups.terms, groups.warp, buckets.states, buckets.scenario
    count, sifted, room = np.uint64(0), np.uint64(0), np.uint64(len(found) - 1)
    pool, drawn = np.empty((2, _POOL)), np.uint64(0)
    fill_pool(lanes, pool)
    gap = pool[0, 0]
    for driver in range(len(drivers)):
        used = _sort_scenarios(drivers[driver], shock, groups.fineness[driver], buckets)
        for group in range(groups.first_group[driver], groups.first_group[driver + 1]):
            first_name = groups.first_name[group]
            height = groups.first_name[group + 1] - first_name
            for bucket in range(used):
                first_slot = buckets.first[bucket]
                width = buckets.first[bucket + 1] - first_slot
                top = _highest_distance(groups.ranges[group], buckets.ranges[bucket])
                top_cell = _cell((_warped(warp, top) if len(warp) else top) + 1e-9)
                hazard, cells = _HAZARD[top_cell], height * width
                if gap >= hazard * cells:
                    gap -= hazard * cells
                    continue
                bound, stride, per_row = _CDF[top_cell + np.uint64(1)], 1 / hazard, 1 / width
                skip, passed = gap * stride, 0
                while skip < cells - passed:
                    cell = passed + int(skip)
                    row = int((cell + 0.5) * per_row)
                    name = np.uint64(first_name + row)
                    slot = np.uint64(first_slot + cell - row * width)
                    score = terms[name, 0] * states[slot, 0] - terms[name, 1] * states[slot, 1]
                    if len(warp):
                        score = _warped(warp, score)
                    drawn = (drawn + np.uint64(1)) % np.uint64(_POOL)
                    if drawn == 0:
                        fill_pool(lanes, pool)
                    draw, at = pool[1, drawn] * bound, _cell(score)
                    hit = draw < _CDF[at]
                    # Only a draw between the table's two bounds needs the CDF itself.
                    if (draw < _CDF[at + np.uint64(1)]) != hit:
                        hit = draw < _normal_cdf(score)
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


@kernel
def dense_defaults(terms: Floats, states: Floats, rng: np.random.Generator, found: Pairs) -> int:
    """Draw defaults where `terms @ states` is names by scenarios of normal scores.

    One random byte rules out nearly every cell; the rest of its uniform is drawn on demand.
    """
    size, count, room = states.shape[1], 0, len(found) - 1
    slab = max(2**15 // size, 8)
    words = np.empty(slab * size // 6 + 1, np.uint64)
    open_cells = np.empty(6 * len(words), np.uint32)
    scores = np.empty(6 * len(words))
    for first in range(0, len(terms), slab):
        some = terms[first : first + slab]
        np.dot(some, states, scores[: len(some) * size].reshape(len(some), size))
        scores[len(some) * size :] = -np.inf
        found_open = np.uint64(0)
        for index in range(len(words)):
            word = words[index] = np.uint64(rng.random() * 2.0**48)
            for place in range(6):
                cell = np.uint64(6 * index + place)
                open_cells[found_open] = cell
                found_open += np.uint64(_BYTE_EDGES[_byte(word, place)] < scores[cell])
        for cell in open_cells[:found_open]:
            byte, score = _byte(words[cell // 6], int(cell % 6)), scores[cell]
            draw, at = (byte + rng.random()) / 256, _cell(score)
            hit = draw < _CDF[at]
            if (draw < _CDF[at + np.uint64(1)]) != hit:
                hit = draw < _normal_cdf(score)
            found[min(count, room), 0] = first + cell // np.uint32(size)
            found[min(count, room), 1] = cell % np.uint32(size)
            count += hit
    return count


@inlined
def _byte(word: np.uint64, place: int) -> np.uint64:
    return (word >> np.uint64(8 * place)) & np.uint64(255)
