"""The p-center problem by row generation, as the exact codes for it go about it.

Cover a few clients exactly at one radius. If that is impossible, the radius is too small for all
of them; otherwise add the clients left farthest out. One bisection of the radius runs through all
rounds, which takes far fewer MIPs than finding each subset's own optimum.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from colorful_dist.arrays import Bools, Floats, Ints

INFEASIBLE = 2  # a status of `milp`


def generate_rows(
    block: Callable[[Ints, Ints], Floats], clients: Ints, sites: Ints, k: int, deadline: float
) -> Iterator[tuple[float, float]]:
    """The radius and its lower bound after each round. Both are infinite if no k sites will do."""
    rows = block(clients[:1], sites)
    best, bound = np.inf, 0.0
    while bound < best:
        top = best if best < np.inf else rows.max(where=rows < np.inf, initial=bound)
        radius = middle if (middle := (bound + top) / 2) < best else bound
        try:
            opened = _cover(rows <= radius, k, deadline)
        except TimeoutError:
            return
        if opened is None:
            bound = rows.min(where=rows > radius, initial=best)
        else:
            distances = block(clients, sites[_recenter(rows, opened)])
            nearest, served_by = distances.min(axis=1), distances.argmin(axis=1)
            best = min(best, nearest.max())
            outside = np.flatnonzero(nearest > radius)
            outside = outside[np.argsort(-nearest[outside])]
            farthest = outside[np.unique(served_by[outside], return_index=True)[1]]  # per site
            rows = np.vstack([rows, block(clients[farthest], sites)])
        yield best, bound


def _cover(reach: Bools, k: int, deadline: float) -> Ints | None:
    """At most k columns that reach every row, or None if that is proven impossible."""
    if k < 1 or not reach.any(axis=1).all():
        return None
    columns = _undominated(reach)
    ones = np.ones(len(columns))
    if (seconds := deadline - time.time()) <= 0:
        raise TimeoutError
    result = milp(
        ones,
        constraints=[
            LinearConstraint(sparse.csr_array(reach[:, columns], dtype=float), lb=1),
            LinearConstraint(ones, ub=k),
        ],
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 1},  # any cover will do
    )
    if result.status == INFEASIBLE:
        return None
    if result.x is None:
        raise TimeoutError if time.time() >= deadline else RuntimeError(result.message)
    return columns[result.x > 0.5]


def _undominated(reach: Bools) -> Ints:
    """One column for each set of rows that lies within no other."""
    packed = np.packbits(np.pad(reach, ((0, -len(reach) % 64), (0, 0))), axis=0)
    words = np.ascontiguousarray(packed.T).view(np.uint64)
    left = np.lexsort(words.T)
    left = left[np.append(True, (words[left[1:]] != words[left[:-1]]).any(axis=1))]
    left = left[np.argsort(np.bitwise_count(words[left]).sum(axis=1))[::-1]]
    words, kept = np.ascontiguousarray(words[left].T), []
    while len(left):
        kept.append(left[0])
        beyond = (words & ~words[:, :1]).any(axis=0)
        left, words = left[beyond], words.compress(beyond, axis=1)
    return np.array(kept)


def _recenter(rows: Floats, opened: Ints) -> Ints:
    """Move each site to the middle of its rows, where it is likelier to serve the others too."""
    served_by = rows[:, opened].argmin(axis=1)
    return np.unique([rows[served_by == i].max(axis=0).argmin() for i in np.unique(served_by)])
