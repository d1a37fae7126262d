"""The nodes of the guess tree: how many pairs, which pairs, σ, then the set W.

Each node lists its `options`, which is cheap and may name too many, and builds a `child`
for an option, or None if that one is inadmissible.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from colorful_dist.algorithms.seven.graph import FACTOR, HopGraph
from colorful_dist.arrays import Bools, Floats, Ints

SEPARATION = 6  # hops within which two facilities are partners
RING = 3  # hops from a facility to its ring
DEPTH = 4  # hops from a deep facility within which nothing is cheap
UNKNOWN_GAIN = np.iinfo(np.int64).max

# Per group, the leaders as (-gain, facility), best first.
Leaders: TypeAlias = list[list[tuple[int, int]]]


class Top:
    """Above all roots. Its options are the sizes of A but 0, which `WHOLE_TREE` stands for."""

    def __init__(self, graph: HopGraph) -> None:
        self.graph = graph
        self.distinct_costs = np.unique(graph.costs)
        # How far opening a member of W deletes facilities and clients.
        self.reach = np.full(graph.size, RING, dtype=np.int8)
        self.reach[: graph.n] = SEPARATION

    def options(self) -> Ints:
        return np.arange(1, self.graph.n_groups + 1)

    def child(self, size: int) -> "Pairs":
        return Pairs(self, size, (), np.ones(self.graph.size, dtype=np.bool_), self.graph.budget)

    def partner_costs(self, facility: int) -> Floats:
        """The distinct costs of the facility's partners, rising."""
        graph = self.graph
        partners = graph.hops_from(facility)[: graph.n] <= SEPARATION
        partners &= graph.costs >= graph.costs[facility]
        partners[facility] = False
        return np.unique(graph.costs[partners])


@dataclass(eq=False, slots=True)
class Pairs:
    """The first members of a set A of `size` facilities. Once A is whole, the options are σ."""

    top: Top
    size: int
    members: tuple[int, ...]
    alive: Bools
    budget: float  # after the members and their cheapest partners

    def options(self) -> Ints:
        graph = self.top.graph
        if len(self.members) < self.size:
            fits = self.alive[: graph.n] & (2 * graph.costs <= self.budget)
            fits[: max(self.members, default=0)] = False
            return np.flatnonzero(fits)
        if not self._guesses_sigma:
            return np.zeros(1, dtype=np.int64)
        costs = [self.top.partner_costs(member) for member in self.members]
        sigmas = np.unique(np.concatenate(costs))
        sigmas = sigmas[sigmas <= min(each[-1] for each in costs)]
        return np.searchsorted(self.top.distinct_costs, sigmas)

    def child(self, option: int) -> "Pairs | Guess | None":
        if len(self.members) < self.size:
            return self._with_member(option)
        sigma = float(self.top.distinct_costs[option]) if self._guesses_sigma else 0.0
        return self.root(sigma)

    def root(self, sigma: float) -> "Guess | None":
        """The guess (A, σ, ∅), unless A and its partners are over budget."""
        graph = self.top.graph
        budget = graph.budget
        for member in self.members:
            costs = self.top.partner_costs(member)
            budget -= graph.costs[member] + costs[np.searchsorted(costs, sigma)]
        if budget < 0:
            return None
        need = np.maximum(graph.required - graph.weights[~self.alive].sum(axis=0), 0)
        leaders: Leaders = [[] for _ in range(graph.n_groups)]
        root = Root(self.top, self.members, sigma, self.alive)
        return Guess(root, (), leaders, np.zeros_like(need), self.alive, need, float(budget))

    @property
    def _guesses_sigma(self) -> bool:
        return 0 < self.size == self.top.graph.n_groups

    def _with_member(self, facility: int) -> "Pairs | None":
        graph = self.top.graph
        costs = self.top.partner_costs(facility)
        if len(costs) == 0 or (budget := self.budget - graph.costs[facility] - costs[0]) < 0:
            return None
        alive = self.alive & (graph.hops_from(facility) > FACTOR)
        return Pairs(self.top, self.size, (*self.members, facility), alive, budget)


class Root:
    """What all guesses with one A and σ share."""

    def __init__(self, top: Top, pairs: tuple[int, ...], sigma: float, alive: Bools) -> None:
        graph = top.graph
        self.graph, self.reach = graph, top.reach
        self.pairs, self.sigma, self.alive = pairs, sigma, alive
        self.expensive = graph.costs > sigma
        cheap = np.flatnonzero(alive[: graph.n] & ~self.expensive)
        self.cheap_nearby = graph.nearest(cheap, DEPTH)
        self.deep = self.cheap_nearby < 0
        # Filled on demand: on a large graph all rings together take far longer than a guess.
        self.gains = np.full((graph.n, graph.n_groups), UNKNOWN_GAIN)
        self._known: dict[int, tuple[list[int], Ints]] = {}

    def ring_and_ball(self, facility: int) -> tuple[list[int], Ints]:
        """Their weights, per group."""
        if facility not in self._known:
            hops, weights = self.graph.hops_from(facility), self.graph.weights
            ring, ball = (weights[self.alive & (hops == k)].sum(axis=0) for k in (RING, 1))
            self.gains[facility] = ring
            self._known[facility] = ring.tolist(), ball
        return self._known[facility]


@dataclass(eq=False, slots=True)
class Guess:
    """A guess (A, σ, W), with the instance that is left once A and W are open."""

    root: Root
    members: tuple[int, ...]  # W, rising
    leaders: Leaders
    tau: Ints
    alive: Bools
    need: Ints
    budget: float

    @property
    def opened(self) -> tuple[int, ...]:
        return self.root.pairs + self.members

    def options(self) -> Ints:
        root, graph = self.root, self.root.graph
        later = slice(self.members[-1] + 1 if self.members else 0, graph.n)
        fits = self.alive[later] & root.expensive[later] & (graph.costs[later] <= self.budget)
        found = fits.nonzero()[0] + later.start
        if len(found) == 0:
            return found
        # A later index loses ties, so it leads only with a gain above τ.
        return found[(root.gains[found] > self.tau).any(axis=1)]

    def leaders_with(self, facility: int) -> Leaders | None:
        """The leaders once `facility` joins W, or None if some member would lead no group."""
        gains, _ = self.root.ring_and_ball(facility)
        leaders = [
            sorted([*ranking, (-gain, facility)])[: 3 * len(gains)] if gain else ranking
            for ranking, gain in zip(self.leaders, gains, strict=True)
        ]
        leading = {member for ranking in leaders for _, member in ranking}
        return leaders if len(leading) > len(self.members) else None

    def child(self, facility: int) -> "Guess | None":
        leaders = self.leaders_with(facility)
        if leaders is None:
            return None
        root, graph = self.root, self.root.graph
        tau = [-ranking[-1][0] if len(ranking) == 3 * len(leaders) else 0 for ranking in leaders]
        return Guess(
            root,
            (*self.members, facility),
            leaders,
            np.array(tau, dtype=np.int64),
            self.alive & (graph.hops_from(facility) > root.reach),
            # The ring is deleted but not credited: it pays for rounding down.
            np.maximum(self.need - root.ring_and_ball(facility)[1], 0),
            self.budget - float(graph.costs[facility]),
        )


Node: TypeAlias = Top | Pairs | Guess
