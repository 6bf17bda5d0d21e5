"""Designs of independent standard normal scores, any stretch of which can be drawn alone."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar, Literal, TypeAlias

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.sampling.points import Words, latin_points, sobol_points
from validator.sampling.streams import Purpose, Stream

DesignName: TypeAlias = Literal["plain", "mlhs", "sobol"]

#: Stratified points are not independent, so their error is read from this many replicates.
#: Point p of a run belongs to replicate p % REPLICATES.
REPLICATES = 20


class Design(ABC):
    """`size` points of `dimension` coordinates; the first coordinates are the best stratified."""

    #: Whether the points are independent of each other.
    independent: ClassVar[bool] = False
    #: Whether a longer run begins with the points of a shorter one.
    extensible: ClassVar[bool] = True

    def __init__(self, stream: Stream, dimension: int, size: int) -> None:
        self.stream = stream.at(Purpose.DESIGN)
        self.dimension = dimension
        self.size = size

    @abstractmethod
    def scores(self, start: int, count: int) -> Floats:
        """Coordinates by points, from point `start` on."""


class Plain(Design):
    """Independent draws. A stretch is addressed by its start, so stretches must not overlap."""

    independent = True

    def scores(self, start: int, count: int) -> Floats:
        return self.stream.at(start).generator().standard_normal((self.dimension, count))


class MedianLatin(Design):
    """One Median Latin Hypercube over the whole run (Navas-Palencia, 2016).

    Midpoints thin the tail, and the fewer the strata the more so. So the replicates are slices
    of the one hypercube, not smaller ones of their own. Slices offset each other's errors,
    which can only widen an interval taken from their spread.
    """

    extensible = False

    def scores(self, start: int, count: int) -> Floats:
        keys = self.stream.keys(REPLICATES, self.dimension)
        points = latin_points(keys, -(-self.size // REPLICATES), start, count)
        return np.asarray(special.ndtri(points, out=points))


class Sobol(Design):
    """Sobol's sequence, scrambled afresh for each replicate."""

    def scores(self, start: int, count: int) -> Floats:
        keys = self.stream.keys(REPLICATES, self.dimension)
        bits = max((self.size // REPLICATES).bit_length(), 1)
        points = sobol_points(keys, _directions(self.dimension, bits), start, count)
        return np.asarray(special.ndtri(points, out=points))


DESIGNS: dict[str, type[Design]] = {"plain": Plain, "mlhs": MedianLatin, "sobol": Sobol}


@lru_cache(maxsize=8)
def _directions(dimension: int, bits: int) -> Words:
    """SciPy's direction numbers: in Gray-code order, number b is point 2^(b+1) - 1."""
    from scipy.stats import qmc  # slow to import, and only this design needs it

    engine = qmc.Sobol(dimension, scramble=False)
    engine.random(1)
    points = [engine.fast_forward(2**bit - 1).random(1)[0] for bit in range(bits)]
    return np.ascontiguousarray(np.transpose(points) * 2.0**32, dtype=np.uint64)
