"""The nearest of some points, for each of many centers."""

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import inlined, kernel, lean_kernel
from colorful_dist.distances.point_tree import PointTree, leaf_spans, plant
from colorful_dist.distances.spatial_order import spatial_order

STILL_NEAR = 2  # times the last span found; within that, the last leaf is a good start
FEW_POINTS = 400  # so many are all tried quicker than a tree is walked, for centers in no order
BLOCK = 128  # centers that are held against each of them at once


def nearest_in(points: Floats, centers: Floats, squared: bool) -> tuple[Floats, Ints]:
    """Per center: the least span to a point, and that point's position; the lowest, in a tie."""
    least, which = np.empty(len(centers)), np.empty(len(centers), np.int64)
    if len(points) <= FEW_POINTS:
        _nearest_of_few(points, centers, squared, least, which)
    else:
        tree = plant(points[order := spatial_order(points)], squared)
        _nearest(tree, order, centers, least, which, np.empty(tree.leaves.shape[2]))
    return least, which


@kernel
def _nearest_of_few(
    points: Floats, centers: Floats, squared: bool, least: Floats, which: Ints
) -> None:
    """Skips the points that are farther from all of a block's box than another is."""
    n_axes, gaps = centers.shape[1], np.empty(len(points))
    axes, low, high = np.empty((n_axes, BLOCK)), np.empty(n_axes), np.empty(n_axes)
    spans, best, label = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for first in range(0, len(centers), BLOCK):
        size, enough = np.uint64(min(BLOCK, len(centers) - first)), np.inf
        for axis in range(n_axes):
            lowest = highest = centers[first, axis]
            for i in range(size):
                here = axes[axis, i] = centers[np.uint64(first) + i, axis]
                lowest = here if here < lowest else lowest
                highest = here if here > highest else highest
            low[axis], high[axis] = lowest, highest
        for point in range(len(points)):
            gap = most = 0.0
            for axis in range(n_axes):
                below, above = low[axis] - points[point, axis], points[point, axis] - high[axis]
                near, far = max(below, above, 0.0), -min(below, above)
                gap += near * near if squared else near
                most += far * far if squared else far
            gaps[point], enough = gap, most if most < enough else enough
        for i in range(size):
            best[i], label[i] = np.inf, -1
        for point in range(len(points)):
            if gaps[point] > enough:
                continue
            for i in range(size):
                spans[i] = 0.0
            for axis in range(n_axes):
                there = points[point, axis]
                for i in range(size):
                    difference = axes[axis, i] - there
                    spans[i] += difference * difference if squared else abs(difference)
            for i in range(size):
                span, so_far, owner = spans[i], best[i], label[i]
                # Labels only rise. In this form, and as floats, the vector units take it.
                bidder = float(point) if span < so_far else -1.0
                best[i] = span if span < so_far else so_far
                label[i] = bidder if bidder > owner else owner
        for i in range(size):
            least[np.uint64(first) + i], which[np.uint64(first) + i] = best[i], int(label[i])


@inlined
def _gap(
    low: Floats, high: Floats, node: int, centers: Floats, center: int, squared: bool
) -> float:
    gap = 0.0
    for axis in range(centers.shape[1]):
        here = centers[center, axis]
        near = max(low[node, axis] - here, here - high[node, axis], 0.0)
        gap += near * near if squared else near
    return gap


@lean_kernel
def _nearest(
    tree: PointTree, labels: Ints, centers: Floats, least: Floats, which: Ints, spans: Floats
) -> None:
    """Starts at a near leaf, and then takes in the sibling of each of its ancestors."""
    leaves, low, high, size, squared = tree
    first_leaf, width = len(low) // 2, len(spans)
    home, best = first_leaf, 0.0
    for center in range(len(centers)):
        if _gap(low, high, home, centers, center, squared) > STILL_NEAR * best:
            home = 1
            while home < first_leaf:
                left = _gap(low, high, 2 * home, centers, center, squared)
                home = 2 * home + (_gap(low, high, 2 * home + 1, centers, center, squared) < left)
        best, label = np.inf, -1
        ancestor = top = node = home
        while True:
            gap = _gap(low, high, node, centers, center, squared)
            if gap <= best and node < first_leaf:
                node *= 2
                continue
            if gap <= best:
                leaf = node - first_leaf
                leaf_spans(leaves, leaf, centers, center, squared, spans)
                for i in range(min(width, size - leaf * width)):
                    if spans[i] < best or (spans[i] == best and labels[leaf * width + i] < label):
                        best, label, home = spans[i], labels[leaf * width + i], node
            while node != top and node & 1:
                node //= 2
            if node != top:
                node += 1
            elif ancestor > 1:
                top = node = ancestor ^ 1
                ancestor //= 2
            else:
                break
        least[center], which[center] = best, label
