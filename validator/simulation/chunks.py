"""How a run's scenarios fall into blocks, which a kernel draws, and chunks, which a task does.

Both depend on the book and the position alone, so a longer run shares a shorter one's chunks.
"""

from typing import NamedTuple, Self

from validator.model.names import Names

#: Chunks grow along a run, so that a short run has enough of them and a long one not too many:
#: (number of chunks, size as a multiple of the first). The last size goes on for ever.
_TIERS = ((40, 1), (192, 5), (760, 25), (2**62, 125))
_ROUND_SIZES = (100_000, 50_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100)
_BLOCK_SIZES = (10_000, 5000, 2000, 1000, 500, 200, 100)


class Layout(NamedTuple):
    """`chunk` is the first chunk's size, a multiple of `block`."""

    block: int
    chunk: int
    growing: bool

    @classmethod
    def of(cls, names: Names, twisted: bool, chunk_size: int | None = None) -> Self:
        """Blocks of a few million defaults at most, and first chunks of about 0.1 s."""
        defaults = names.pd.sum() * (8 if twisted else 1)
        factors = sum(names.root.shape)
        work = defaults + factors / 2 + len(names) / 8 * names.dense + 100 * twisted
        block = next((n for n in _BLOCK_SIZES if n * (defaults + factors) <= 2.5e6), 100)
        if chunk_size is not None:
            block = next(n for n in range(min(block, chunk_size), 0, -1) if chunk_size % n == 0)
            return cls(block, chunk_size, False)
        chunk = next((n for n in _ROUND_SIZES if n * work <= 1.6e7 and n % block == 0), block)
        return cls(block, max(chunk, block), True)

    def start(self, chunk: int) -> int:
        """The position of a chunk's first scenario."""
        position = 0
        for count, size in self._tiers():
            position, chunk = position + min(count, chunk) * size, max(chunk - count, 0)
        return position

    def whole(self, scenarios: int) -> int:
        """How many whole chunks a run of that many scenarios holds."""
        chunks = 0
        for count, size in self._tiers():
            if scenarios < count * size:
                break
            chunks, scenarios = chunks + count, scenarios - count * size
        return chunks + scenarios // size

    def covering(self, scenarios: int) -> int:
        """How many chunks it takes, the last perhaps in part."""
        return self.whole(scenarios - 1) + 1

    def blocks(self, chunk: int, scenarios: int) -> list[tuple[int, int]]:
        """(start, count) of each block of a chunk, in a run of that many scenarios."""
        end = min(self.start(chunk + 1), scenarios)
        return [(at, min(self.block, end - at)) for at in range(self.start(chunk), end, self.block)]

    def _tiers(self) -> list[tuple[int, int]]:
        return [(count, self.chunk * (times if self.growing else 1)) for count, times in _TIERS]
