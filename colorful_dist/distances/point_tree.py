"""A tree of boxes over points in a spatial order.

A *span* is a cheap stand-in that orders pairs as their distances do: the sum over the axes of the
squared (for manhattan, absolute) differences. Rounding is monotone, and a box's spans are summed
in the same order as a point's, so they bound the spans of its points exactly.
"""

from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.compiled import inlined

FEW_AXES = 4  # with more, boxes settle little, and wide leaves use the vector units better
NARROW_LEAF, WIDE_LEAF = 16, 64


class PointTree(NamedTuple):
    """Node 1 is the root, node i has the children 2i and 2i + 1, and the last half are leaves."""

    leaves: Floats  # leaves × axes × points; the last leaf repeats its last point
    low: Floats  # nodes × axes
    high: Floats
    size: int
    squared: bool


def plant(points: Floats, squared: bool) -> PointTree:
    size, n_axes = points.shape
    width = NARROW_LEAF if n_axes <= FEW_AXES else WIDE_LEAF
    n_leaves = -(-size // width)
    padded = np.pad(points, ((0, -size % width), (0, 0)), "edge") if size else points
    leaves = np.ascontiguousarray(padded.reshape(n_leaves, width, n_axes).transpose(0, 2, 1))
    first = 1 << max(n_leaves - 1, 0).bit_length()
    low, high = np.full((2 * first, n_axes), np.inf), np.full((2 * first, n_axes), -np.inf)
    low[first : first + n_leaves], high[first : first + n_leaves] = _corners(leaves)
    while first := first // 2:
        children = slice(2 * first, 4 * first)
        low[first : 2 * first] = low[children].reshape(first, 2, n_axes).min(axis=1)
        high[first : 2 * first] = high[children].reshape(first, 2, n_axes).max(axis=1)
    return PointTree(leaves, low, high, size, squared)


def _corners(leaves: Floats) -> tuple[Floats, Floats]:
    """As `min` and `max` over the last axis, which are slow where it is short."""
    low = high = leaves
    while (half := low.shape[2] // 2) > 0:
        low = np.minimum(low[..., :half], low[..., half:])
        high = np.maximum(high[..., :half], high[..., half:])
    return low[..., 0], high[..., 0]


@inlined
def leaf_spans(
    leaves: Floats, leaf: int, centers: Floats, center: int, squared: bool, spans: Floats
) -> None:
    for i in range(len(spans)):
        spans[i] = 0.0
    for axis in range(centers.shape[1]):
        here = centers[center, axis]
        for i in range(len(spans)):
            difference = here - leaves[leaf, axis, i]
            spans[i] += difference * difference if squared else abs(difference)
