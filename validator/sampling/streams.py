"""Random streams, addressed by seed and position."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Purpose(IntEnum):
    """The first step of a position, so that no two uses share numbers. Never renumber."""

    PLAIN = 0
    MLHS = 1
    SOBOL = 2
    IMPORTANCE = 3
    PILOT = 4
    TRANSFORM = 5
    DESIGN = 6
    DEFAULTS = 7
    CONCENTRATION = 8


class Stream(NamedTuple):
    """A node in a tree of independent streams."""

    seed: int
    position: tuple[int, ...] = ()

    def at(self, *steps: int) -> "Stream":
        return Stream(self.seed, (*self.position, *map(int, steps)))

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(self._sequence()))

    def keys(self, *shape: int) -> NDArray[np.uint64]:
        """Random words, to key permutations with."""
        words = self._sequence().generate_state(int(np.prod(shape)), np.uint64)
        return np.asarray(words, dtype=np.uint64).reshape(shape)

    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=self.position)
