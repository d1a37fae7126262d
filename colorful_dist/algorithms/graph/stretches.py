"""A table of groups × positions without its long gaps of zeros.

A group that is everywhere is one stretch, which a loop runs through at full speed. A group that is
a region has a few short ones, since near positions have near numbers.
"""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.runs import Lines, Runs
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.weights import Members, Weights

LONGEST_GAP = 16  # running through so many zeros costs less than starting another stretch
BLOCK = 64  # positions that are skipped together where a group has nothing


class Stretches(NamedTuple):
    """Stretch i is of `group[i]` and begins at position `first[i]`.

    Its values are those from `start[i]` to `start[i + 1]`.
    """

    group: Ints
    first: Ints
    start: Ints
    values: Floats

    @classmethod
    def of(cls, weights: Weights) -> "Stretches":
        """Their rows are the positions."""
        start, rows, values = weights.by_group()
        return cls.of_entries(np.repeat(np.arange(weights.n_groups), np.diff(start)), rows, values)

    @classmethod
    def of_entries(cls, groups: Ints, positions: Ints, values: Floats) -> "Stretches":
        """They ascend by group, and then by position."""
        begins = np.diff(positions, prepend=0) > LONGEST_GAP + 1
        begins |= np.diff(groups, prepend=-1) > 0
        ends, first = np.roll(begins, -1), positions[begins]
        start = np.append(0, np.cumsum(positions[ends] - first + 1))
        filled = np.zeros(start[-1])
        filled[positions + (start[:-1] - first)[np.cumsum(begins) - 1]] = values
        return cls(groups[begins], first, start, filled)

    def per_position(self, of_groups: Floats, n_positions: int) -> Floats:
        sums = np.zeros(n_positions)
        add_to_positions(self, of_groups, 1.0, sums)
        return sums

    def per_group(self, of_positions: Floats, n_groups: int) -> Floats:
        sums = np.zeros(n_groups)
        add_to_groups(self, of_positions, sums)
        return sums


def reach_of_groups(lines: Runs, weights: Weights) -> Stretches:
    """Per group and position, the weight of the lines that have a one there."""
    steps = np.zeros((lines.width // BLOCK + 1) * BLOCK, np.int64)
    room = steps, np.zeros(len(steps) // BLOCK, np.bool_)
    members = weights.by_group()
    size = _add_up_groups(lines.lines, members, room, np.empty((3, 0), np.int64))
    entries = np.empty((3, size), np.int64)
    _add_up_groups(lines.lines, members, room, entries)
    return Stretches.of_entries(*entries)


@kernel
def _add_up_groups(lines: Lines, members: Members, room: tuple[Ints, Bools], entries: Ints) -> int:
    """Lists the group, position and sum of each entry. Only counts them, if given no room."""
    (start, edges), (steps, has_steps), count = lines, room, 0
    for group in range(len(members.start) - 1):
        for member in range(members.start[group], members.start[group + 1]):
            line, weight = members.rows[member], members.values[member]
            for j in range(start[line], start[line + 1]):
                steps[edges[j]] += weight
                has_steps[edges[j] // BLOCK] = True
                weight = -weight
        total = 0
        for block in range(len(has_steps)):
            if not (total or has_steps[block]):
                continue
            has_steps[block] = False
            for position in range(block * BLOCK, (block + 1) * BLOCK):
                total += steps[position]
                steps[position] = 0
                if total and entries.shape[1]:
                    entries[0, count], entries[1, count], entries[2, count] = group, position, total
                count += total > 0
    return count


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
