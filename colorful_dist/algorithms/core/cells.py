"""Clusters of clients: ranges of rows, short where people are many or far apart."""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel


def cell_starts(points: Floats, importance: Floats, n_cells: int) -> Ints:
    """The first row of each cell, for points along a k-d tree with cells of a power of two.

    Row p is where the cell of twice its lowest bit is halved. The cells that would misplace the
    most are halved first, and none does more so than the cell around it.
    """
    urgency = np.full(len(points), np.inf)
    low, high, weight, half = points, points, importance, 1
    while half < len(points):
        paired = len(weight) // 2 * 2
        low, high, weight = (
            np.concatenate([merge(part[0:paired:2], part[1:paired:2]), part[paired:]])
            for merge, part in ((np.minimum, low), (np.maximum, high), (np.add, weight))
        )
        area = np.square(high - low).sum(axis=1) if points.shape[1] > 1 else (high - low)[:, 0]
        urgency[half :: 2 * half] = (weight * area)[: paired // 2]
        half *= 2
    if n_cells >= len(points):
        return np.arange(len(points))
    return np.sort(np.argpartition(-urgency, n_cells - 1)[:n_cells])


def representatives(points: Floats, importance: Floats, starts: Ints) -> Ints:
    """Per cell, the row that is nearest to its center of mass."""
    chosen = starts.copy()
    bounds = np.append(starts, len(points))
    _representatives(points, importance, bounds, np.empty(points.shape[1]), chosen)
    return chosen


@kernel
def _representatives(
    points: Floats, importance: Floats, bounds: Ints, center: Floats, chosen: Ints
) -> None:
    for cell in range(len(chosen)):
        total, least = 0.0, np.inf
        center[:] = 0.0
        for row in range(bounds[cell], bounds[cell + 1]):
            total += importance[row]
            for axis in range(len(center)):
                center[axis] += importance[row] * points[row, axis]
        for row in range(bounds[cell], bounds[cell + 1]):
            span = 0.0
            for axis in range(len(center)):
                span += (points[row, axis] - center[axis] / total) ** 2
            if importance[row] > 0 and span < least:
                least, chosen[cell] = span, row
