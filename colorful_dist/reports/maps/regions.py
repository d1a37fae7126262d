"""Which few, far places get a small map of their own, so that the main map stays large."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from colorful_dist.arrays import Floats, Ints

MAINLAND_SHARE = 0.9
MOST_INSETS = 4
MOST_CELLS = 3000
# As multiples of the distance from the middle within which the mainland's share lies.
CELL, STRAIT, ARCHIPELAGO = 0.05, 0.2, 0.6
WORTHWHILE_GROWTH = 1.3


def regions(points: Floats) -> Ints:
    """Per point: 0 for the main map, or the number of its inset, the fullest first."""
    together = np.zeros(len(points), np.int64)
    offsets = points - np.median(points, axis=0)
    core = np.quantile(np.linalg.norm(offsets, axis=1), MAINLAND_SHARE)
    if not core:
        return together
    first, cell_of = occupied_cells(offsets, CELL * core)
    if not 1 < len(first) <= MOST_CELLS:
        return together
    cells = offsets[first] / core
    island = fcluster(linkage(cells, "single"), STRAIT, "distance")
    sizes = np.bincount(island[cell_of])
    mainland = cells[island == sizes.argmax()]
    low, high = mainland.min(axis=0) - CELL, mainland.max(axis=0) + CELL
    in_view = ((low <= cells) & (cells <= high)).all(axis=1)
    far = np.isin(island, island[~in_view])
    extent = np.linalg.norm(np.ptp(cells, axis=0)) / np.linalg.norm(high - low)
    if sizes.max() < MAINLAND_SHARE * len(points) or extent < WORTHWHILE_GROWTH:
        return together
    region = far.astype(np.int64)
    if far.sum() > 1:
        tree = linkage(cells[far], "single")
        n_insets = min(fcluster(tree, ARCHIPELAGO, "distance").max(), MOST_INSETS)
        region[far] = fcluster(tree, n_insets, "maxclust")
    by_size = np.argsort(-np.bincount(region[cell_of]), kind="stable")
    return np.argsort(by_size)[region[cell_of]]


def occupied_cells(points: Floats, side: float) -> tuple[Ints, Ints]:
    """On a grid: the first point in each cell that has any, and each point's place among those."""
    key = np.zeros(len(points), np.int64)
    for values in points.T:
        key = key * 2**21 + np.clip(values // side, -(2**19), 2**19).astype(np.int64)
    _, first, cell_of = np.unique(key, return_index=True, return_inverse=True)
    return first, cell_of
