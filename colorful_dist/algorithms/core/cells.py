"""Clusters of clients: ranges of rows, short where people are many or far apart."""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel


def urgencies(points: Floats, importance: Floats) -> Floats:
    """For points along a k-d tree with cells of a power of two: per row, how much is misplaced
    unless a cell begins there.

    Row p is where the cell of twice its lowest bit is halved. No cell misplaces more than the one
    around it.
    """
    urgency, n_levels = np.full(len(points), np.inf), len(points).bit_length() + 1
    low, high = np.empty((2, n_levels, points.shape[1]))
    _urgencies(points, importance, low, high, np.empty(n_levels), urgency)
    return urgency


def cell_starts(urgency: Floats, n_cells: int) -> Ints:
    """The first row of each cell."""
    if n_cells >= len(urgency):
        return np.arange(len(urgency))
    # The most urgent of the larger cells are a floor for the most urgent of all.
    sample = urgency[:: 1 << max((len(urgency) // n_cells).bit_length() - 2, 0)]
    likely = np.flatnonzero(urgency >= np.partition(sample, -n_cells)[-n_cells])
    return np.sort(likely[np.argpartition(-urgency[likely], n_cells - 1)[:n_cells]])


def representatives(points: Floats, importance: Floats, starts: Ints) -> Ints:
    """Per cell, the row that is nearest to its center of mass."""
    chosen = starts.copy()
    bounds = np.append(starts, len(points))
    _representatives(points, importance, bounds, np.empty(points.shape[1]), chosen)
    return chosen


@kernel
def _urgencies(
    points: Floats, importance: Floats, low: Floats, high: Floats, weight: Floats, urgency: Floats
) -> None:
    """The boxes and weights are a stack of cells that wait for their second half."""
    depth, n_rows, n_axes = 0, len(points), points.shape[1]
    for row in range(n_rows):
        for axis in range(n_axes):
            low[depth, axis] = high[depth, axis] = points[row, axis]
        weight[depth], half = importance[row], 1
        while depth and (row & half or row == n_rows - 1):
            if row & half:
                depth, area = depth - 1, 0.0
                for axis in range(n_axes):
                    low[depth, axis] = min(low[depth, axis], low[depth + 1, axis])
                    high[depth, axis] = max(high[depth, axis], high[depth + 1, axis])
                    side = high[depth, axis] - low[depth, axis]
                    area += side * side if n_axes > 1 else side
                weight[depth] += weight[depth + 1]
                urgency[row // half * half] = weight[depth] * area
            half *= 2
        depth += 1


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
