"""A block's scenarios, sorted into buckets of similar driver and shock."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import inlined, kernel
from validator.simulation.kernels import Pairs

#: Buckets along the driver, and along the shock, at most.
MOST_BUCKETS = 96


class Buckets(NamedTuple):
    scenario: Pairs
    states: Floats  # by (shock, driver), in the order of `scenario`
    first: Integers  # of each bucket, then the end
    ranges: Floats  # buckets by (lowest shock, highest shock, lowest driver, highest driver)


@inlined
def empty_buckets(size: int) -> Buckets:
    most = min(size, MOST_BUCKETS**2)
    first = np.empty(most + 1, np.int64)
    return Buckets(np.empty(size, np.uint32), np.empty((size, 2)), first, np.empty((most, 4)))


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
def sort_scenarios(driver: Floats, shock: Floats, fineness: Floats, into: Buckets) -> int:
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
