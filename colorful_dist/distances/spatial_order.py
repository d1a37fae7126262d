"""An order in which near points sit together."""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel


def spatial_order(points: Floats) -> Ints:
    """The points along a k-d tree with cells of a power of two, so aligned ranges are cells."""
    order = np.arange(len(points))
    _split_cells(np.array(points, dtype=np.float64, order="C"), order, np.empty((128, 2), np.int64))
    return order


@kernel
def _split_cells(points: Floats, order: Ints, stack: Ints) -> None:
    stack[0, 0], stack[0, 1] = 0, len(order)
    depth = 1
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        if last - first < 2:
            continue
        widest, most, side = 0, -1.0, 1.0
        for axis in range(points.shape[1]):
            total = squares = 0.0
            for i in range(first, last):
                offset = points[i, axis] - points[first, axis]
                total += offset
                squares += offset * offset
            mean = total / (last - first)
            if squares - total * mean > most:
                widest, most = axis, squares - total * mean
                # The half nearer to the point before comes first, which keeps runs long.
                side = -1.0 if points[first - 1, axis] > points[first, axis] + mean else 1.0
        half = 1
        while 2 * half < last - first:
            half *= 2
        middle, low, high = first + half, first, last - 1
        while low < high:  # quickselect
            pivot, i, j = side * points[middle, widest], low, high
            while i <= j:
                while side * points[i, widest] < pivot:
                    i += 1
                while side * points[j, widest] > pivot:
                    j -= 1
                if i <= j:
                    order[i], order[j] = order[j], order[i]
                    for axis in range(points.shape[1]):
                        points[i, axis], points[j, axis] = points[j, axis], points[i, axis]
                    i += 1
                    j -= 1
            low = i if j < middle else low
            high = j if middle < i else high
        stack[depth, 0], stack[depth, 1] = middle, last
        stack[depth + 1, 0], stack[depth + 1, 1] = first, middle
        depth += 2
