"""The points of a tree that are within a span of each center, as a few runs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import inlined, kernel, lean_kernel
from colorful_dist.distances.point_tree import FEW_AXES, PointTree, leaf_spans

RIM = 1.2  # times its limit, within which an uneven ball's rim is sought
SMALL_TREE = 256  # points; in such a one, the rim is sought everywhere
# With few axes, centers that follow each other closely walk the tree together, as a block.
FEWEST_IN_BLOCK, MOST_IN_BLOCK = 4, 64
WIDEST_BLOCK = 1 / 4  # of the radius; a wider one leaves too many points in doubt
MOST_STRETCHES = 4096  # of a block; with more, each center walks by itself
INSIDE, OUTSIDE = range(2)
ALL_IN, ALL_OUT, IN_DOUBT = 0.0, np.inf, -1.0


class Balls(NamedTuple):
    members: Runs
    inside: float  # the largest span within the limit, or 0
    outside: float  # the least span beyond it


class _Block(NamedTuple):
    """The tree's points as a block of centers sees them: stretches that are in the ball of all
    or of none, and single points in doubt."""

    box: Floats  # the low and the high corner of the centers
    first: Int32s  # per stretch, its first point
    verdict: Floats
    axes: Floats  # axes × stretches: the points in doubt
    spans: Floats


def balls(tree: PointTree, centers: Floats, limit: float) -> Balls:
    """Per center, the tree's points whose span from it is at most `limit`."""
    rim, n_axes = np.array([0.0, np.inf]), centers.shape[1]
    fill = _balls if n_axes > FEW_AXES else partial(_balls_by_blocks, _empty_block(tree, n_axes))
    members = _listed(fill, tree, centers, limit, rim)
    return Balls(members, float(rim[INSIDE]), float(rim[OUTSIDE]))


def _empty_block(tree: PointTree, n_axes: int) -> _Block:
    room = min(tree.size, MOST_STRETCHES) + tree.leaves.shape[2]
    stretches = np.empty(room, np.int32), np.empty(room), np.zeros((n_axes, room)), np.empty(room)
    return _Block(np.empty((2, n_axes)), *stretches)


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
                leaf_spans(leaves, leaf, centers, center, squared, spans)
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


@inlined
def _block_end(centers: Floats, first: int, limit: float, squared: bool, box: Floats) -> int:
    """And its box."""
    widest = limit * (WIDEST_BLOCK**2 if squared else WIDEST_BLOCK)
    for axis in range(centers.shape[1]):
        box[0, axis] = box[1, axis] = centers[first, axis]
    end = first + 1
    while end < min(first + MOST_IN_BLOCK, len(centers)):
        width = 0.0
        for axis in range(centers.shape[1]):
            side = max(box[1, axis], centers[end, axis]) - min(box[0, axis], centers[end, axis])
            width += side * side if squared else side
        if width > widest:
            break
        for axis in range(centers.shape[1]):
            box[0, axis] = min(box[0, axis], centers[end, axis])
            box[1, axis] = max(box[1, axis], centers[end, axis])
        end += 1
    return end


@lean_kernel
def _survey(tree: PointTree, block: _Block, rim: Floats) -> int:
    """Fills in the block's stretches and returns their number; 0 if there is no room."""
    leaves, low, high, size, squared = tree
    box, first, verdict, axes, _ = block
    first_leaf, width = len(low) // 2, leaves.shape[2]
    inside, outside, last = rim[INSIDE], rim[OUTSIDE], IN_DOUBT
    count, node, position, length = 0, 1, 0, first_leaf * width
    while position < size:
        if count + width > len(first):
            return 0
        least = most = 0.0
        for axis in range(len(axes)):
            near = max(low[node, axis] - box[1, axis], box[0, axis] - high[node, axis], 0.0)
            far = max(high[node, axis] - box[0, axis], box[1, axis] - low[node, axis])
            least += near * near if squared else near
            most += far * far if squared else far
        if least >= outside or most <= inside:
            found = ALL_IN if most <= inside else ALL_OUT
            first[count], verdict[count] = position, found
            count, last = count + (found != last), found
        elif node < first_leaf:
            node, length = 2 * node, length // 2
            continue
        else:
            for i in range(min(width, size - position)):
                least = most = 0.0
                for axis in range(len(axes)):
                    here = axes[axis, count] = leaves[node - first_leaf, axis, i]
                    below, above = box[0, axis] - here, here - box[1, axis]
                    near, far = max(below, above, 0.0), -min(below, above)
                    least += near * near if squared else near
                    most += far * far if squared else far
                found = ALL_IN if most <= inside else ALL_OUT if least >= outside else IN_DOUBT
                first[count], verdict[count] = position + i, found
                count, last = count + ((found != last) | (found == IN_DOUBT)), found
        position, node = position + length, node + 1
        while not node & 1:
            node, length = node // 2, 2 * length
    return count


@kernel
def _balls_by_blocks(
    block: _Block, tree: PointTree, centers: Floats, limit: float, first_center: int,
    start: Ints, edges: Int32s, rim: Floats, of_leaf: Floats,
) -> int:  # fmt: skip
    """As `_balls`. The first center goes alone, since every point is in doubt without a rim."""
    box, first, verdict, axes, spans = block
    size, squared, done = tree.size, tree.squared, first_center
    while done < len(centers):
        end = _block_end(centers, done, limit, squared, box) if done else 1
        n_stretches = np.uint64(_survey(tree, block, rim) if end >= done + FEWEST_IN_BLOCK else 0)
        if not n_stretches:
            done = _balls(tree, centers[:end], limit, done, start, edges, rim, of_leaf)
            if done < end:
                return done
        inside, outside = rim[INSIDE], rim[OUTSIDE]
        while done < end and start[done] + size + 2 <= len(edges):
            for i in range(n_stretches):
                spans[i] = 0.0
            for axis in range(len(axes)):
                here = centers[done, axis]
                for i in range(n_stretches):
                    difference = here - axes[axis, i]
                    spans[i] += difference * difference if squared else abs(difference)
            count, is_open = np.uint64(start[done]), False
            for i in range(n_stretches):
                span = spans[i] if verdict[i] == IN_DOUBT else verdict[i]
                within = span <= limit
                edges[count] = first[i]
                count += np.uint64(is_open != within)
                is_open = within
                if (span > inside) & (span < outside):
                    inside, outside = (span, outside) if within else (inside, span)
            edges[count] = size
            start[done + 1], done = count + np.uint64(is_open), done + 1
        rim[INSIDE], rim[OUTSIDE] = inside, outside
        if done < end:
            return done
    return done


@kernel
def _uneven(
    tree: PointTree, centers: Floats, limits: Floats, first_center: int,
    start: Ints, edges: Int32s, rims: Floats, spans: Floats,
) -> int:  # fmt: skip
    for i in range(first_center, len(centers)):
        if _balls(tree, centers[: i + 1], limits[i], i, start, edges, rims[i], spans) == i:
            return i
    return len(centers)
