"""Mergeable tallies of scenario losses, whose size is bounded whatever the number of scenarios.

Losses fall into bins 0.01% wide. A bin keeps the sum of its losses, so an atom keeps its exact
place, and any figure is within 0.01% of that from the raw sample.
"""

from collections.abc import Iterable

import numpy as np

from validator.arrays import Arrays, Floats, Integers
from validator.risk.sample import Replicates, Sample
from validator.sampling.designs import REPLICATES

_WIDTH = 0.99e-4
#: Losses below this share of the total exposure share one bin.
_SMALLEST = 1e-13
#: Replicates are tallied only for their spread, in bins this many times wider.
_COARSER = 32
_TABLES = ("bins", "replicates")


def bin_of(losses: Floats) -> Integers:
    """Keys that rise with the loss; 0 holds a loss of zero alone."""
    size = np.log(np.maximum(np.abs(losses), _SMALLEST))
    # Rounded, not floored, so that the loss of everything is mid-bin whatever its last bit.
    steps = np.rint(size / _WIDTH) - np.rint(np.log(_SMALLEST) / _WIDTH) + 1
    return np.asarray(steps * np.sign(losses), dtype=np.int64)


def tally_losses(losses: Floats, weights: Floats | None = None, start: int | None = None) -> Arrays:
    """Tally losses, in units of total exposure.

    `start` is the position of the first in a stratified run, whose replicates are kept apart.
    """
    keys, ones = bin_of(losses), np.ones(len(losses))
    columns = [ones, losses] if weights is None else [ones, weights * losses, weights, weights**2]
    tally = _collect("bins", keys, columns)
    if start is not None:
        replicate = np.arange(start, start + len(losses)) % REPLICATES
        tally |= _collect("replicates", keys // _COARSER * REPLICATES + replicate, [ones, losses])
    return tally


def merge_tallies(*tallies: Arrays) -> Arrays:
    """Sums are taken in the order given. Entries other than a tally's own are ignored."""
    merged: Arrays = {}
    for table in _TABLES:
        if parts := [tally for tally in tallies if table in tally]:
            keys = np.concatenate([part[f"{table}_key"] for part in parts])
            merged |= _collect(table, keys, np.hstack([part[table] for part in parts]))
    return merged


def sample_of(tally: Arrays) -> Sample:
    """The tally as a sample with one point per bin, at the bin's mean loss."""
    count, total, *weighted = tally["bins"]
    weight, squares = weighted or (count, count)
    # Rounding in the sums can nudge neighbours past each other.
    loss = np.maximum.accumulate(total / weight)
    if "replicates" not in tally:
        return Sample(loss, count, weight, squares)
    coarse, replicate = np.divmod(tally["replicates_key"], REPLICATES)
    distinct, place = np.unique(coarse, return_inverse=True)
    table = np.zeros((2, REPLICATES, len(distinct)))
    table[:, replicate, place] = tally["replicates"]
    last = np.searchsorted(tally["bins_key"] // _COARSER, distinct, side="right") - 1
    return Sample(loss, count, weight, squares, Replicates(loss[last], table[0], table[1]))


def _collect(table: str, keys: Integers, columns: Iterable[Floats]) -> Arrays:
    lowest = keys.min()
    occupied = np.zeros(keys.max() - lowest + 1, dtype=bool)
    occupied[keys - lowest] = True
    distinct = np.flatnonzero(occupied)
    place = np.empty(len(occupied), dtype=np.int64)
    place[distinct] = np.arange(len(distinct))
    index = place[keys - lowest]
    sums = np.array([np.bincount(index, column) for column in columns])
    return {f"{table}_key": (distinct + lowest).astype(np.int32), table: sums}
