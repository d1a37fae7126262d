"""A table of groups × positions without its long gaps of zeros.

A group that is everywhere is one stretch, which a loop runs through at full speed. A group that is
a region has a few short ones, since near positions have near numbers.
"""

from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel

LONGEST_GAP = 16  # running through so many zeros costs less than starting another stretch


class Stretches(NamedTuple):
    """Stretch i is of `group[i]` and begins at position `first[i]`.

    Its values are those from `start[i]` to `start[i + 1]`.
    """

    group: Ints
    first: Ints
    start: Ints
    values: Floats

    @classmethod
    def of(cls, table: Floats) -> "Stretches":
        width = table.shape[1] + LONGEST_GAP + 1
        groups, positions = np.nonzero(table)
        begins = np.diff(groups * width + positions, prepend=-width) > LONGEST_GAP + 1
        ends = np.roll(begins, -1)
        start = np.append(0, np.cumsum(positions[ends] - positions[begins] + 1))
        bare = cls(groups[begins], positions[begins], start, np.empty(0))
        return bare._replace(values=np.asarray(table[bare.places()], np.float64))

    def places(self) -> tuple[Ints, Ints]:
        """The group and the position of each value."""
        lengths = np.diff(self.start)
        shifts = np.repeat(self.first - self.start[:-1], lengths)
        return np.repeat(self.group, lengths), np.arange(self.start[-1]) + shifts

    def per_position(self, of_groups: Floats, n_positions: int) -> Floats:
        sums = np.zeros(n_positions)
        add_to_positions(self, of_groups, 1.0, sums)
        return sums

    def per_group(self, of_positions: Floats, n_groups: int) -> Floats:
        sums = np.zeros(n_groups)
        add_to_groups(self, of_positions, sums)
        return sums


@kernel
def add_to_positions(table: Stretches, of_groups: Floats, sign: float, sums: Floats) -> None:
    group, first, start, values = table
    for i in range(len(group)):
        factor, here, there = sign * of_groups[group[i]], np.uint64(start[i]), np.uint64(first[i])
        for j in range(np.uint64(start[i + 1] - start[i])):
            sums[there + j] += factor * values[here + j]


@kernel
def add_to_groups(table: Stretches, of_positions: Floats, sums: Floats) -> None:
    group, first, start, values = table
    for i in range(len(group)):
        total, here, there = 0.0, np.uint64(start[i]), np.uint64(first[i])
        for j in range(np.uint64(start[i + 1] - start[i])):
            total += values[here + j] * of_positions[there + j]
        sums[group[i]] += total
