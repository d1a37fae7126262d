"""A tree of boxes over points in a spatial order, which lists a ball as a few runs.

A *span* is a cheap stand-in that orders pairs as their distances do: the sum over the axes of the
squared (for manhattan, absolute) differences. Rounding is monotone, and a box's spans are summed
in the same order as a point's, so they bound the spans of its points exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import inlined, kernel, lean_kernel

FEW_AXES = 4  # with more, boxes settle little, and wide leaves use the vector units better
NARROW_LEAF, WIDE_LEAF = 16, 64
STILL_NEAR = 2  # times the last span found; within that, the last leaf is a good start
RIM = 1.2  # times its limit, within which an uneven ball's rim is sought
SMALL_TREE = 256  # points; in such a one, the rim is sought everywhere
INSIDE, OUTSIDE = range(2)


class PointTree(NamedTuple):
    """Node 1 is the root, node i has the children 2i and 2i + 1, and the last half are leaves."""

    leaves: Floats  # leaves × axes × points; the last leaf repeats its last point
    low: Floats  # nodes × axes
    high: Floats
    size: int
    squared: bool


class Balls(NamedTuple):
    members: Runs
    inside: float  # the largest span within the limit, or 0
    outside: float  # the least span beyond it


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


def balls(tree: PointTree, centers: Floats, limit: float) -> Balls:
    """Per center, the tree's points whose span from it is at most `limit`."""
    rim = np.array([0.0, np.inf])
    members = _listed(_balls, tree, centers, limit, rim)
    return Balls(members, float(rim[INSIDE]), float(rim[OUTSIDE]))


def uneven_balls(tree: PointTree, centers: Floats, limits: Floats) -> tuple[Runs, Floats]:
    """Each center has its own limit, and gets two spans with no point's strictly between them:
    one within the limit, and one beyond."""
    rims = np.tile([0.0, np.inf], (len(centers), 1))
    if tree.size > SMALL_TREE:
        is_plain = (limits >= np.finfo(float).tiny) & (limits < np.finfo(float).max / RIM)
        rims[is_plain] = limits[is_plain, None] * [1 / RIM, RIM]
    return _listed(_uneven, tree, centers, limits, rims), rims


def _listed(
    fill: Callable[..., int], tree: PointTree, centers: Floats, limits: float | Floats, rims: Floats
) -> Runs:
    """The balls that the kernel `fill` lists, with more room whenever it runs out."""
    start, spans = np.zeros(len(centers) + 1, np.int64), np.empty(tree.leaves.shape[2])
    edges, done = np.empty(tree.size + 2 + 16 * len(centers), np.int32), 0
    while (done := fill(tree, centers, limits, done, start, edges, rims, spans)) < len(centers):
        # `resize` would fill the new part with zeros; memory that is never touched costs nothing.
        larger = np.empty(2 * len(edges) + tree.size, np.int32)
        larger[: start[done]] = edges[: start[done]]
        edges = larger
    edges.resize(start[-1], refcheck=False)
    return Runs(start, edges, tree.size)


def nearest_in(tree: PointTree, labels: Ints, centers: Floats) -> tuple[Floats, Ints]:
    """Per center: the least span to a point, and that point's label; the lowest, in a tie."""
    least, which = np.full(len(centers), np.inf), np.full(len(centers), -1)
    if tree.size:
        _nearest(tree, labels, centers, least, which, np.empty(tree.leaves.shape[2]))
    return least, which


@inlined
def _leaf_spans(
    leaves: Floats, leaf: int, centers: Floats, center: int, squared: bool, spans: Floats
) -> None:
    for i in range(len(spans)):
        spans[i] = 0.0
    for axis in range(centers.shape[1]):
        here = centers[center, axis]
        for i in range(len(spans)):
            difference = here - leaves[leaf, axis, i]
            spans[i] += difference * difference if squared else abs(difference)


@lean_kernel
def _balls(
    tree: PointTree, centers: Floats, limit: float, first_center: int,
    start: Ints, edges: Int32s, rim: Floats, spans: Floats,
) -> int:  # fmt: skip
    """Goes on while `edges` has room for any ball, and returns the next center."""
    leaves, low, high, size, squared = tree
    first_leaf, width = len(low) // 2, len(spans)
    inside, outside = rim[INSIDE], rim[OUTSIDE]
    for center in range(first_center, len(centers)):
        count = start[center]
        if count + size + 2 > len(edges):
            return center
        node, position, length, is_open = 1, 0, first_leaf * width, False
        while position < size:
            least = most = 0.0
            for axis in range(centers.shape[1]):
                below = low[node, axis] - centers[center, axis]
                above = centers[center, axis] - high[node, axis]
                near, far = max(below, above, 0.0), -min(below, above)
                least += near * near if squared else near
                most += far * far if squared else far
            # Boxes are also opened that may hold a span nearer to the limit than any so far.
            if least >= outside or most <= inside:
                edges[count] = position
                count += is_open != (most <= inside)
                is_open = most <= inside
            elif node < first_leaf:
                node, length = 2 * node, length // 2
                continue
            else:
                leaf = node - first_leaf
                _leaf_spans(leaves, leaf, centers, center, squared, spans)
                for i in range(min(width, size - position)):
                    within = spans[i] <= limit
                    edges[count] = position + i
                    count += is_open != within
                    is_open = within
                    if (spans[i] > inside) & (spans[i] < outside):
                        inside, outside = (spans[i], outside) if within else (inside, spans[i])
            position, node = position + length, node + 1
            while not node & 1:
                node, length = node // 2, 2 * length
        edges[count] = size
        start[center + 1] = count + is_open
        rim[INSIDE], rim[OUTSIDE] = inside, outside
    return len(centers)


@kernel
def _uneven(
    tree: PointTree, centers: Floats, limits: Floats, first_center: int,
    start: Ints, edges: Int32s, rims: Floats, spans: Floats,
) -> int:  # fmt: skip
    for i in range(first_center, len(centers)):
        if _balls(tree, centers[: i + 1], limits[i], i, start, edges, rims[i], spans) == i:
            return i
    return len(centers)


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
                _leaf_spans(leaves, leaf, centers, center, squared, spans)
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
