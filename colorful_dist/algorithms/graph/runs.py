"""A 0/1 matrix stored as runs of ones.

When near clients and near facilities have near indices, a ball is a few long runs. A product
with the matrix then costs one step per run instead of one per entry, dense graphs included.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Bools, Floats, Int32s, Ints
from colorful_dist.compiled import kernel

MIXER = 6364136223846793005  # Knuth's 64-bit multiplier, which spreads hash codes


class Lines(NamedTuple):
    """The arrays of `Runs`, as kernels take them."""

    start: Ints
    edges: Int32s


@dataclass(frozen=True, eq=False)
class Runs:
    """Line i has ones from `edges[j]` up to `edges[j + 1]`, for j = `start[i]`, +2, +4, ..."""

    start: Ints
    edges: Int32s
    width: int

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def lines(self) -> Lines:
        return Lines(self.start, self.edges)

    @classmethod
    def from_words(cls, words: NDArray[np.uint64], offsets: Ints, width: int) -> "Runs":
        """Read bit b of `words[i, j]` as entry (i, `offsets[j]` + b). Offsets ascend."""
        start = np.zeros(len(words) + 1, np.int64)
        room = int(np.bitwise_count(words ^ (words << np.uint64(1))).sum()) + words.size
        edges = np.empty(room, np.int32)
        _read_words(words, offsets, start, edges)
        return cls(start, edges[: start[-1]].copy(), width)

    @classmethod
    def from_dense(cls, ones: Bools) -> "Runs":
        padded = np.pad(ones, ((0, 0), (0, -ones.shape[1] % 64)))
        words = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)
        return cls.from_words(words, np.arange(words.shape[1]) * 64, ones.shape[1])

    @classmethod
    def from_positions(cls, pointer: Ints, indices: Int32s, width: int) -> "Runs":
        """The inverse of `positions`. Each line's ascend."""
        edges = np.column_stack([indices, indices + 1]).astype(np.int32).reshape(-1)
        singles = cls(2 * pointer.astype(np.int64), edges, width)
        return singles.take(np.arange(len(singles)))  # which joins neighbors

    @classmethod
    def stack(cls, parts: list["Runs"]) -> "Runs":
        lengths = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
        edges = np.concatenate([part.edges for part in parts])
        return cls(np.cumsum(lengths), edges, parts[0].width)

    def times(self, values: Floats) -> Floats:
        """Per line, the sum of `values` over its ones."""
        sums = np.empty(len(self))
        multiply(self.lines, values, np.empty(self.width + 1), sums)
        return sums

    def scatter(self, values: Ints) -> Ints:
        """Per position, the sum of `values` over the lines that have a one there."""
        steps = np.zeros(self.width + 1, np.int64)
        self.add_steps(values, steps)
        return np.cumsum(steps[:-1])

    def add_steps(self, values: Ints, steps: Ints) -> None:
        """Those from each position to the next of what `scatter` gives."""
        _scatter(self.lines, values, steps)

    def sizes(self) -> Ints:
        return self.times(np.ones(self.width)).astype(np.int64)

    def touched_by(self, lines: Ints) -> Bools:
        """The positions at which any of these lines has a one."""
        edges = self.take(lines).edges
        steps = np.bincount(edges[::2], minlength=self.width + 1)
        steps -= np.bincount(edges[1::2], minlength=self.width + 1)
        return np.cumsum(steps[:-1]) > 0

    def take(self, lines: Ints) -> "Runs":
        return self.select(lines, np.ones(self.width, np.bool_))

    def select(self, lines: Ints, keep: Bools) -> "Runs":
        """These lines, with only the positions in `keep`, renumbered."""
        renumbered = np.concatenate([[0], np.cumsum(keep)])
        start = np.zeros(len(lines) + 1, np.int64)
        edges = np.empty(int((self.start[lines + 1] - self.start[lines]).sum()), np.int32)
        _select(self.lines, np.ascontiguousarray(lines), renumbered, Lines(start, edges))
        edges.resize(start[-1], refcheck=False)
        return Runs(start, edges, int(renumbered[-1]))

    def transpose(self) -> "Runs":
        cursor = np.zeros(self.width, np.int64)
        _transpose(self.lines, cursor, np.empty(0, np.int32))
        start = np.concatenate([[0], np.cumsum(cursor)])
        edges = np.empty(start[-1], np.int32)
        _transpose(self.lines, start[:-1].copy(), edges)
        return Runs(start, edges, len(self))

    def positions(self) -> tuple[Ints, Int32s]:
        """The index pointer and the indices of the same matrix in CSR form."""
        pointer = np.concatenate([[0], np.cumsum(self.sizes())])
        indices = np.empty(pointer[-1], np.int32)
        _expand(self.edges, indices)
        return pointer, indices

    def first_equal(self) -> Ints:
        """Per line, the first line that equals it."""
        slots = np.full(1 << (2 * len(self)).bit_length(), -1)
        first = np.empty(len(self), np.int64)
        _first_equal(self.lines, slots, first)
        return first


@kernel
def multiply(lines: Lines, values: Floats, prefix: Floats, sums: Floats) -> None:
    start, edges = lines
    total = 0.0
    prefix[0] = 0.0
    for i in range(len(values)):
        total += values[i]
        prefix[i + 1] = total
    for line in range(len(sums)):
        total = 0.0
        # Unsigned indices spare the test for negative ones in the hottest loop.
        for j in range(np.uint64(start[line]), np.uint64(start[line + 1]), np.uint64(2)):
            total += prefix[np.uint32(edges[j + np.uint64(1)])] - prefix[np.uint32(edges[j])]
        sums[line] = total


@kernel
def _scatter(lines: Lines, values: Ints, steps: Ints) -> None:
    start, edges = lines
    for line in range(len(values)):
        for j in range(start[line], start[line + 1], 2):
            steps[edges[j]] += values[line]
            steps[edges[j + 1]] -= values[line]


@kernel
def contains(start: Ints, edges: Int32s, outer: int, inner: int) -> bool:
    """Whether line `outer` has a one wherever line `inner` has."""
    i, end = start[outer], start[outer + 1]
    for j in range(start[inner], start[inner + 1], 2):
        while i < end and edges[i + 1] <= edges[j]:
            i += 2
        if i == end or edges[i] > edges[j] or edges[i + 1] < edges[j + 1]:
            return False
    return True


@kernel
def _read_words(words: NDArray[np.uint64], offsets: Ints, start: Ints, edges: Int32s) -> None:
    one, count = np.uint64(1), 0
    for line in range(words.shape[0]):
        for j in range(words.shape[1]):
            word = words[line, j]
            if word == 0:
                continue
            changes = word ^ (word << one)
            if word & one and count > start[line] and edges[count - 1] == offsets[j]:
                count -= 1  # the last run goes on
                changes ^= one
            while changes:
                lowest = changes & (~changes + one)
                exponent = np.float64(lowest).view(np.int64) >> 52
                edges[count] = offsets[j] + exponent - 1023
                count += 1
                changes ^= lowest
            if word >> np.uint64(63):
                edges[count] = offsets[j] + 64
                count += 1
        start[line + 1] = count


@kernel
def _select(old: Lines, lines: Ints, renumbered: Ints, new: Lines) -> None:
    start, edges = old
    new_start, new_edges = new
    count = 0
    for i in range(len(lines)):
        for j in range(start[lines[i]], start[lines[i] + 1]):
            edge = renumbered[edges[j]]
            if count > new_start[i] and new_edges[count - 1] == edge:
                count -= 1  # an empty run or an empty gap
            else:
                new_edges[count] = edge
                count += 1
        new_start[i + 1] = count


@kernel
def _transpose(lines: Lines, cursor: Ints, new_edges: Int32s) -> None:
    """A run begins or ends wherever a line differs from the one before. Only counts, if given
    no room."""
    start, edges = lines
    n_lines = len(start) - 1
    for line in range(n_lines + 1):
        i, i_end = start[line - 1 if line else 0], start[line]
        j, j_end = start[line], start[line + 1 if line < n_lines else line]
        opened = -1
        while i < i_end or j < j_end:
            if j == j_end or (i < i_end and edges[i] <= edges[j]):
                edge = edges[i]
                i += 1
            else:
                edge = edges[j]
                j += 1
            if opened < 0:
                opened = edge
                continue
            for position in range(opened, edge):
                if len(new_edges):
                    new_edges[cursor[position]] = line
                cursor[position] += 1
            opened = -1


@kernel
def _expand(edges: Int32s, indices: Int32s) -> None:
    count = 0
    for j in range(0, len(edges), 2):
        for position in range(edges[j], edges[j + 1]):
            indices[count] = position
            count += 1


@kernel
def _first_equal(lines: Lines, slots: Ints, first: Ints) -> None:
    start, edges = lines
    for line in range(len(first)):
        code = 0
        for j in range(start[line], start[line + 1]):
            code = (code + edges[j] + 1) * MIXER
            code ^= code >> 29
        while True:
            code &= len(slots) - 1
            if slots[code] < 0:
                slots[code] = line
                break
            other = slots[code]
            if contains(start, edges, other, line) and contains(start, edges, line, other):
                break
            code += 1
        first[line] = slots[code]
