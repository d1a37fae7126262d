"""Transversal matroids and gammoids. Both come down to giving each item a slot of its own."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.matroids.base import Matroid, check_indices, classes, components, links

FREE = -1


class Slots(NamedTuple):
    """The facilities are the first items. Any further items hold a slot from the start."""

    choices: list[list[int]]  # per item
    first_holder: list[int]  # per slot: an item, or FREE


class Matching:
    """A matching that grows by augmenting paths, storing only what has changed."""

    def __init__(self, slots: Slots, items: Iterable[int] = ()) -> None:
        self.slots = slots
        self.holder: dict[int, int] = {}
        # What a failed search has seen can never again lead to a free slot.
        self.hopeless: set[int] = set()
        for item in items:
            self.add(item)

    def holder_of(self, slot: int) -> int:
        return self.holder.get(slot, self.slots.first_holder[slot])

    def search(self, item: int) -> tuple[int, dict[int, int]]:
        """A free slot or -1, and for each slot seen, the one whose holder could move to it."""
        previous: dict[int, int] = {}
        queue = [(item, -1)]
        for mover, left in queue:
            for slot in self.slots.choices[mover]:
                if slot not in previous and slot not in self.hopeless:
                    previous[slot] = left
                    holder = self.holder_of(slot)
                    if holder == FREE:
                        return slot, previous
                    queue.append((holder, slot))
        return -1, previous

    def add(self, item: int) -> bool:
        slot, previous = self.search(item)
        if slot < 0:
            self.hopeless.update(previous)
            return False
        while previous[slot] >= 0:
            self.holder[slot] = self.holder_of(previous[slot])
            slot = previous[slot]
        self.holder[slot] = item
        return True


class Matchable(Matroid):
    """A set is independent if its members and all further items can hold slots at once."""

    @abstractmethod
    def _build_slots(self) -> Slots: ...

    @cached_property
    def _slots(self) -> Slots:
        return self._build_slots()

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        return links(self._slots.choices)

    def _greedy(self, order: Sequence[int], most: int) -> list[int]:
        matching = Matching(self._slots)
        kept = []
        for facility in order:
            if matching.add(facility):
                kept.append(facility)
                if len(kept) == most:
                    break
        return kept

    def _circuits(self, basis: list[int], spanned: list[int]) -> Iterable[list[int]]:
        matching = Matching(self._slots, basis)
        for facility in spanned:
            holders = map(matching.holder_of, matching.search(facility)[1])
            yield [item for item in holders if item < self.n_facilities]

    def _closure(self, independent: list[int]) -> Bools:
        from scipy import sparse
        from scipy.sparse.csgraph import breadth_first_order

        holder = np.array(self._slots.first_holder, dtype=np.int64)
        moved = Matching(self._slots, independent).holder
        holder[list(moved)] = list(moved.values())
        # Walk alternating paths backwards, from one extra item that holds every free slot.
        nobody = len(self._slots.choices)
        holder[holder == FREE] = nobody
        items, slots = self._links
        graph = sparse.csr_array((np.ones(len(items)), (holder[slots], items)), (nobody + 1,) * 2)
        spanned = np.ones(nobody + 1, dtype=bool)
        spanned[breadth_first_order(graph, nobody, return_predecessors=False)] = False
        spanned[independent] = True
        return spanned[: self.n_facilities]

    def _families(self) -> Iterable[Sequence[int]]:
        choices, n = self._slots.choices, self.n_facilities
        connected = components(*self._links, len(choices))
        return classes(map(frozenset, choices[:n])) + classes(connected[:n])


@dataclass(frozen=True, eq=False)
class Transversal(Matchable):
    """Each open facility f needs one of `slots[f]` to itself."""

    slots: Sequence[Sequence[int]]
    n_slots: int
    k: int | None = None

    def __post_init__(self) -> None:
        self._set_size(len(self.slots))
        check_indices(self._links[1], self.n_slots, "slot")

    def _build_slots(self) -> Slots:
        return Slots([[int(slot) for slot in row] for row in self.slots], [FREE] * self.n_slots)


@dataclass(frozen=True, eq=False)
class Gammoid(Matchable):
    """Each open facility f needs a directed path from a source to `nodes[f]`, sharing no node."""

    n_nodes: int
    arcs: Ints  # rows of (from, to)
    sources: Ints
    nodes: Ints
    k: int | None = None

    def __post_init__(self) -> None:
        if np.size(self.arcs) and np.shape(self.arcs)[1:] != (2,):
            raise ValueError(f"arcs has shape {np.shape(self.arcs)}; it needs two nodes per arc")
        for nodes in (self.arcs, self.sources, self.nodes):
            check_indices(nodes, self.n_nodes, "node")
        self._set_size(len(self.nodes))

    def _build_slots(self) -> Slots:
        """Nodes are slots. One that is no source holds itself, or its predecessor on a path."""
        feeders = [[node] for node in range(self.n_nodes)]
        for tail, head in np.reshape(self.arcs, (-1, 2)).tolist():
            feeders[head].append(tail)
        first_holder = [self.n_facilities + node for node in range(self.n_nodes)]
        for source in self.sources:
            feeders[source], first_holder[source] = [], FREE
        return Slots([[int(node)] for node in self.nodes] + feeders, first_holder)
