"""An order in which near points sit together."""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import as_index, inlined, kernel

SAMPLED = 256  # points of a cell, which tell its widest axis
PART = 2**18  # points; of very many, each cell of this size is ordered without regard to others
FEWEST_PARTS = 4


def spatial_order(points: Floats, parts: range | None = None) -> Ints:
    """The points along a k-d tree with cells of a power of two, so aligned ranges are cells.

    With `parts`, out of `n_parts`, just their stretch of that order.
    """
    order, size = np.arange(len(points)), _part_size(len(points))
    first, last = (0, len(order)) if parts is None else (parts.start * size, parts.stop * size)
    movable = np.array(points, dtype=np.float64, order="C")
    _split_cells(movable, order, size, first, last, np.empty((128, 2), np.int64))
    return order[first:last]


def n_parts(n_points: int) -> int:
    return -(-n_points // _part_size(n_points))


def _part_size(n_points: int) -> int:
    return PART if n_points >= FEWEST_PARTS * PART else max(n_points, 1)


@kernel
def _split_cells(
    points: Floats, order: Ints, part: int, wanted_from: int, wanted_to: int, stack: Ints
) -> None:
    stack[0, 0], stack[0, 1] = 0, len(order)
    depth = 1
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        if last - first < 2 or last <= wanted_from or first >= wanted_to:
            continue
        has_a_neighbor = part == len(order) or first % part > 0
        widest, most, side, step = 0, -1.0, 1.0, (last - first) // SAMPLED | 1
        for axis in range(points.shape[1]):
            total = squares = 0.0
            for i in range(first, last, step):
                offset = points[i, axis] - points[first, axis]
                total += offset
                squares += offset * offset
            mean = total / ((last - first - 1) // step + 1)
            if squares - total * mean > most:
                widest, most = axis, squares - total * mean
                # The half nearer to the point before comes first, which keeps runs long.
                is_above = points[first - 1, axis] > points[first, axis] + mean
                side = -1.0 if is_above and has_a_neighbor else 1.0
        half = 1
        while 2 * half < last - first:
            half *= 2
        middle, low, high = first + half, first, last - 1
        while low < high:  # quickselect, with no branch that depends on a point
            a, b = side * points[low, widest], side * points[middle, widest]
            pivot = max(min(a, b), min(max(a, b), side * points[high, widest]))
            split = _gather(points, order, low, high, widest, side, pivot)
            if split == low:  # none is lower, so those that are equal go first
                split = _gather(points, order, low, high, widest, side, np.nextafter(pivot, np.inf))
                if middle < split or split == low:
                    break
            low, high = (low, split - 1) if middle < split else (split, high)
        stack[depth, 0], stack[depth, 1] = middle, last
        stack[depth + 1, 0], stack[depth + 1, 1] = first, middle
        depth += 2


@inlined
def _gather(
    points: Floats, order: Ints, low: int, high: int, along: int, side: float, pivot: float
) -> int:
    """Move the points below the pivot to the front, and return where the others begin."""
    front = np.uint64(low)
    for i in range(np.uint64(low), np.uint64(high + 1)):
        is_below = side * points[i, along] < pivot
        order[i], order[front] = order[front], order[i]
        for axis in range(points.shape[1]):
            points[i, axis], points[front, axis] = points[front, axis], points[i, axis]
        front += np.uint64(is_below)
    return as_index(front)
