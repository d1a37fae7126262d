"""Facilities are the edges of a network, and the open ones form no cycle."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.matroids.base import Matroid, classes, components


@dataclass(frozen=True, eq=False)
class Graphic(Matroid):
    """Facility f joins the two nodes `ends[f]`."""

    ends: Ints
    k: int | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.ends) != 2 or np.shape(self.ends)[1] != 2:
            raise ValueError(f"ends has shape {np.shape(self.ends)}; it needs two per facility")
        self._set_size(len(self.ends))

    @cached_property
    def _nodes(self) -> Ints:
        """`ends`, numbered from 0 without gaps."""
        return np.unique(self.ends, return_inverse=True)[1].reshape(-1, 2)

    @cached_property
    def _pairs(self) -> list[list[int]]:
        return self._nodes.tolist()

    def _greedy(self, order: Sequence[int], most: int) -> list[int]:
        pairs = self._pairs
        leader: dict[int, int] = {}
        kept = []
        for facility in order:
            a, b = pairs[facility]
            a, b = _root(leader, a), _root(leader, b)
            if a != b:
                leader[a] = b
                kept.append(facility)
                if len(kept) == most:
                    break
        return kept

    def _circuits(self, basis: list[int], spanned: list[int]) -> Iterable[list[int]]:
        edges_at = defaultdict(list)
        for facility in basis:
            for node in self._pairs[facility]:
                edges_at[node].append(facility)
        for facility in spanned:
            start, goal = self._pairs[facility]
            paths: dict[int, list[int]] = {start: []}
            queue = [start]
            while goal not in paths:
                node = queue.pop()
                for edge in edges_at[node]:
                    other = sum(self._pairs[edge]) - node
                    if other not in paths:
                        paths[other] = [*paths[node], edge]
                        queue.append(other)
            yield paths[goal]

    def _closure(self, independent: list[int]) -> Bools:
        leader: dict[int, int] = {}
        for facility in independent:
            a, b = self._pairs[facility]
            leader[_root(leader, a)] = _root(leader, b)
        tree = np.arange(2 * self.n_facilities)
        for node in leader:
            tree[node] = _root(leader, node)
        return tree[self._nodes[:, 0]] == tree[self._nodes[:, 1]]

    def _families(self) -> Iterable[Sequence[int]]:
        edges = np.repeat(np.arange(self.n_facilities), 2)
        connected = components(edges, self._nodes.ravel(), self.n_facilities)
        return classes(map(frozenset, self._pairs)) + classes(connected)


def _root(leader: dict[int, int], node: int) -> int:
    """Union-find with path splitting; a root has no entry."""
    while node in leader:
        above = leader[node]
        leader[node] = leader.get(above, above)
        node = above
    return node
