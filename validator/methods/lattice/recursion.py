"""The law of a sum of independent losses, by the recursion of Andersen, Sidenius and Basu (2003).

A step of the recursion costs as much as the law so far is wide. So names come by rising size,
ends without mass are trimmed, and long runs of names are summed apart and then convolved.
"""

from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.compiled import inlined, kernel, summing_kernel
from validator.methods.lattice.grid import Lattice, convolve, round_names
from validator.model.grades import kinds
from validator.model.names import Names

#: The recursion takes about as long over this many taps as one convolution by FFT does.
_TAPS = 384


class Piece(NamedTuple):
    """A law from cell `offset` on, at the lattice's step halved `halvings` times.

    What lies beyond the lattice is left out, so `mass` may be empty.
    """

    halvings: int
    offset: int
    mass: Floats


class _Branch(NamedTuple):
    """The names from `start` to `stop`, added to the sum of `parts`.

    Branches with the same `key` hold equal numbers of equal names, and are summed only once.
    """

    parts: tuple["_Branch", ...]
    start: int
    stop: int
    key: tuple[int, int] | None


class Recursion:
    """`names` come largest first. Cells with less than `tiny` are trimmed from a law's ends."""

    def __init__(self, names: Names, lattice: Lattice, tiny: float) -> None:
        self._lattice, self._tiny = lattice, tiny
        rising = names.take(slice(None, None, -1))
        self._rounded, self._kind = round_names(rising, lattice), kinds(rising)
        self._tree = self._branch(0, len(names))
        #: Sub-Gaussian parameters of the rounding: of each name's, and of all partial sums'.
        self.variance: Floats = self._rounded.variance[::-1]
        self.own_variance = self._coarsening(self._tree, 0)
        #: About the most probability that trimming and floating point can lose.
        cells = np.minimum(np.abs(self._rounded.start), lattice.cells).sum()
        roundings = len(names) + np.diff(self._rounded.pointer).max()
        self.lost = float(tiny * (cells + len(self._rounded.taps)) + 2e-16 * roundings)

    def law(self, pd: Floats) -> Piece:
        """On the lattice itself, given each name's PD."""
        return _coarsened(self._sum(self._tree, np.ascontiguousarray(pd[::-1]), {}), 0)

    def _branch(self, start: int, stop: int) -> _Branch:
        pointer = self._rounded.pointer
        own = min(int(np.searchsorted(pointer, pointer[stop] - _TAPS)), stop - 1)
        key = (int(self._kind[start]), stop - start)
        alike = key if self._kind[start] == self._kind[stop - 1] else None
        if own <= start:
            return _Branch((), start, stop, alike)
        if own - start == 1 or pointer[own] - pointer[start] <= _TAPS:
            return _Branch((self._branch(start, own),), own, stop, alike)
        middle = (start + own) // 2
        return _Branch((self._branch(start, middle), self._branch(middle, own)), own, stop, alike)

    def _coarsening(self, branch: _Branch, after: int) -> float:
        """The variance from rounding partial sums, until this one has `after` halvings."""
        halvings = self._rounded.halvings
        path = np.append(halvings[branch.start : branch.stop], after)
        joint = halvings[branch.start - 1] if branch.parts else path[0]
        coarser = path[np.diff(path, prepend=joint) != 0]
        own = float(np.square(self._lattice.step / 2.0**coarser).sum() / 4)
        return own + sum(self._coarsening(part, int(joint)) for part in branch.parts)

    def _sum(self, branch: _Branch, pd: Floats, known: dict[tuple[int, int], Piece]) -> Piece:
        if branch.key in known:
            return known[branch.key]
        parts = [self._sum(part, pd, known) for part in branch.parts]
        if len(parts) == 2:
            parts = [self._merged(*parts)]
        nothing = Piece(int(self._rounded.halvings[branch.start]), 0, np.ones(1))
        piece = self._added(parts[0] if parts else nothing, branch.start, branch.stop, pd)
        if branch.key:
            known[branch.key] = piece
        return piece

    def _added(self, piece: Piece, first: int, stop: int, pd: Floats) -> Piece:
        halvings, start, pointer, taps, _ = self._rounded
        if pointer[stop] - pointer[first] > _TAPS:  # one name with a wide law
            offset, law = int(start[first]), taps[pointer[first] : pointer[stop]]
            mass = np.zeros(max(offset + len(law), 1) - min(offset, 0))
            mass[max(offset, 0) :][: len(law)] = pd[first] * law
            mass[-min(offset, 0)] += 1 - pd[first]
            return self._merged(piece, Piece(int(halvings[first]), min(offset, 0), mass))
        run, ends, top = slice(first, stop), pointer[first : stop + 1], self._lattice.top
        offset, mass = _recur(
            *piece, pd[run], halvings[run], start[run], ends, taps, top, self._tiny
        )
        return Piece(int(halvings[stop - 1]), offset, mass)

    def _merged(self, finer: Piece, other: Piece) -> Piece:
        halvings, offset, mass = _coarsened(finer, other.halvings)
        if not len(mass) or not len(other.mass):
            return Piece(halvings, 0, mass[:0])
        offset += other.offset
        mass = convolve(mass, other.mass)
        begin, end = _kept(mass, (self._lattice.top << halvings) - offset + 1, self._tiny)
        return Piece(halvings, offset + begin, mass[begin:end])


def _coarsened(piece: Piece, halvings: int) -> Piece:
    if piece.halvings == halvings:
        return piece
    return Piece(halvings, *_coarsen(piece.offset, piece.mass, piece.halvings - halvings))


@summing_kernel
def _recur(
    halved: int,
    offset: int,
    mass: Floats,
    pd: Floats,
    halvings: Integers,
    start: Integers,
    pointer: Integers,
    taps: Floats,
    top: int,
    tiny: float,
) -> tuple[int, Floats]:
    """Add names to a law, one at a time; returns the new offset and mass."""
    scratch, spare = np.empty(0), np.empty(0)
    for name in range(len(pd)):
        if halvings[name] != halved:
            offset, mass = _coarsen(offset, mass, halved - halvings[name])
            halved = halvings[name]
        if pd[name] < tiny or not len(mass):
            continue
        law = taps[pointer[name] : pointer[name + 1]]
        lower = max(-start[name], 0)
        size = lower + len(mass)
        if offset + start[name] <= top << halved:
            size += max(start[name] + len(law) - 1, 0)
        if size > len(scratch):
            scratch = np.empty(2 * size)
        out = scratch[:size]
        _survive(out, lower, mass, 1 - pd[name])
        if offset + start[name] <= top << halved:
            for tap in range(0, len(law), 2):
                shifted = out[lower + start[name] + tap :]
                _default(shifted, mass, pd[name] * law[tap], pd[name] * law[tap + 1])
        begin, end = _kept(out, (top << halved) - offset + lower + 1, tiny)
        offset, mass = offset - lower + begin, out[begin:end]
        scratch, spare = spare, scratch
    return offset, mass


@inlined
def _survive(out: Floats, lower: int, mass: Floats, chance: float) -> None:
    before, kept, after = out[:lower], out[lower:], out[lower + len(mass) :]
    for cell in range(len(before)):
        before[cell] = 0.0
    for cell in range(len(mass)):
        kept[cell] = chance * mass[cell]
    for cell in range(len(after)):
        after[cell] = 0.0


@inlined
def _default(out: Floats, mass: Floats, here: float, further: float) -> None:
    inner, later = out[1:], mass[1:]
    out[0] += here * mass[0]
    for cell in range(len(later)):
        inner[cell] += here * later[cell] + further * mass[cell]
    out[len(mass)] += further * mass[-1]


@kernel
def _kept(mass: Floats, most: int, tiny: float) -> tuple[int, int]:
    """The stretch of the first `most` cells that is left when both ends are trimmed."""
    begin, end = 0, max(min(len(mass), most), 0)
    while end > 0 and mass[end - 1] < tiny:
        end -= 1
    while begin < end and mass[begin] < tiny:
        begin += 1
    return begin, end


@kernel
def _coarsen(offset: int, mass: Floats, doublings: int) -> tuple[int, Floats]:
    """The same law on a coarser step, each cell shared between its neighbours there."""
    if not len(mass):
        return 0, mass
    first, ratio = offset >> doublings, 1 << doublings
    out = np.zeros(((offset + len(mass) - 1) >> doublings) - first + 2)
    for cell in range(len(mass)):
        below = ((offset + cell) >> doublings) - first
        above = mass[cell] * (((offset + cell) & (ratio - 1)) * (1 / ratio))
        out[below] += mass[cell] - above
        out[below + 1] += above
    return first, out
