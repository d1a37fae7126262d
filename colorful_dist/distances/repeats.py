"""Pairs that a table lists more than once."""

from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Floats
from colorful_dist.compiled import kernel
from colorful_dist.distances.near import Near


class Repeats(NamedTuple):
    conflict: tuple[int, int] | None  # the first client and facility with two distances
    true_zeros: Bools  # per row, if there is no conflict: a 0 that no other distance overrules


def compare_repeats(
    near: Near, n_facilities: int, zeros_give_way: bool, tolerance: float
) -> Repeats:
    """Distances may differ by the relative `tolerance`."""
    true_zeros = np.zeros(len(near.distance), np.bool_)
    row = _compare(near, zeros_give_way, 1.0 + tolerance, np.empty((n_facilities, 3)), true_zeros)
    if row < 0:
        return Repeats(None, true_zeros)
    client = int(np.searchsorted(near.start, row, "right")) - 1
    return Repeats((client, int(near.facility[row])), true_zeros)


@kernel
def _compare(
    near: Near, zeros_give_way: bool, factor: float, span: Floats, true_zeros: Bools
) -> int:
    """`span` has a pair's least and greatest distance, and 1 if no route is to give way to them."""
    start, facility, distance = near.start, near.facility, near.distance
    for client in range(len(start) - 1):
        for i in range(start[client], start[client + 1]):
            span[facility[i], 0], span[facility[i], 1], span[facility[i], 2] = np.inf, 0.0, 0.0
        for i in range(start[client], start[client + 1]):
            if 0 < distance[i] < np.inf or not zeros_give_way:
                least = span[facility[i], 0] = min(span[facility[i], 0], distance[i])
                most = span[facility[i], 1] = max(span[facility[i], 1], distance[i])
                if most > least * factor:
                    return i
            elif distance[i] > 0:
                span[facility[i], 2] = 1.0
        for i in range(start[client], start[client + 1] if zeros_give_way else 0):
            true_zeros[i] = distance[i] == 0 and span[facility[i], 1] == 0
            if true_zeros[i] and span[facility[i], 2]:
                return i
    return -1
