"""Depth-first search over the guesses at one radius, in slices that can be handed on.

A branch's path spells |A|, the members of A, the rank of σ among the costs, then the members of W.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from scipy import sparse

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.exploration import Branch, Exploration
from colorful_dist.algorithms.seven.completion import complete
from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.roots import Pairs, Root, Top
from colorful_dist.algorithms.seven.walk import (
    DOUBTFUL,
    FAILED,
    IDLE,
    KEPT,
    PROMISING,
    PRUNED,
    Walk,
)
from colorful_dist.algorithms.verdict import Stop, StoppedError, heed, never
from colorful_dist.arrays import Ints
from colorful_dist.errors import RunError
from colorful_dist.model.knapsack import Knapsack

# Passing this many nodes that are no guesses also counts as progress: with many groups, the
# way to the next admissible root can be very long.
STEPS_FOR_PROGRESS = 2000
STEP_SECONDS, GUESS_SECONDS = 1e-4, 5e-6  # a step in Python, and a guess in the compiled walk

# Told the A, σ and W of each finished guess, in the caller's numbering.
Observer: TypeAlias = Callable[[tuple[int, ...], float, tuple[int, ...]], None]


class _Frame(NamedTuple):
    """A node above the roots."""

    node: Top | Pairs
    path: list[int]
    pending: list[int]  # options, falling


class GuessTree:
    """Finds a permitted set within seven hops, or proves that none works at this radius.

    `incidence` is clients × facilities. One thread may use a tree at a time.
    """

    def __init__(
        self, incidence: sparse.csr_array, weights: Ints, required: Ints, knapsack: Knapsack
    ) -> None:
        self._graph = HopGraph(incidence, weights, required, knapsack)
        self._top = Top(self._graph)
        self._covering = CoveringLp(self._graph)
        self._walk = Walk(self._graph, self._covering)

    def explore(
        self,
        branches: Sequence[Branch],
        stop: Stop,
        abort: Stop = never,
        observe: Observer | None = None,
    ) -> Exploration:
        """Search `branches`, the last first, until a set verifies, none is left, or a stop.

        `stop` is heeded once the call has made progress, `abort` at once. An unfinished guess
        is handed back. After a success nothing remains.
        """
        waiting, walk = list(branches), self._walk
        walk.stage = IDLE
        frames: list[_Frame] = []
        visited = pruned = steps = 0

        def halt() -> bool:
            return abort() or ((visited > 0 or steps > STEPS_FOR_PROGRESS) and stop())

        with suppress(StoppedError):
            while walk.stage != IDLE or frames or waiting:
                clock.spend(STEP_SECONDS)
                heed(halt)
                if walk.stage == IDLE:
                    steps += 1
                    self._step(frames, waiting)
                    continue
                if (facilities := self._use_solvers(halt)) is not None:
                    self._tell(observe)
                    return Exploration(self._original(facilities), [], visited + 1, pruned)
                is_empty_guess = walk.is_at_empty_guess
                one_by_one = is_empty_guess or not visited or observe
                finished, cut = walk.advance(1 if one_by_one else sys.maxsize)
                visited, pruned = visited + finished, pruned + cut
                clock.spend(finished * GUESS_SECONDS)
                if finished:
                    self._tell(observe)
                if is_empty_guess and finished and not cut:
                    frames.append(_frame(self._top, [], self._top.options()))
        unfinished = [[todo[-1], todo[0] + 1, *path] for _, path, todo in frames if todo]
        return Exploration(None, waiting + unfinished + walk.hand_back(), visited, pruned)

    def _use_solvers(self, stop: Stop) -> list[int] | None:
        """Settle what the walk has left open about its guess, if anything. May find a set."""
        walk = self._walk
        if walk.stage == PROMISING:
            facilities = complete(walk.guess(), walk.prospects(), self._covering, stop)
            walk.stage = FAILED
            return facilities
        if walk.stage == DOUBTFUL:
            guess = walk.guess()
            point = self._covering.solve(guess.alive, guess.need, guess.budget, stop)
            walk.stage = PRUNED if point is None else KEPT
        return None

    def _step(self, frames: list[_Frame], waiting: list[Branch]) -> None:
        """One step towards the next root."""
        if not frames:
            frames += self._resume(waiting.pop())
            return
        node, path, pending = frames[-1]
        if not pending:
            frames.pop()
            return
        path = [*path, pending.pop()]
        child = node.child(path[-1])
        if isinstance(child, Root):
            self._walk.begin(child, path)
        elif child is not None:
            frames.append(_frame(child, path, child.options()))

    def _resume(self, branch: Branch) -> list[_Frame]:
        """The branch's frame; or none, if it lies below a root and the walk has taken it up."""
        start, stop, *path = branch
        node: Top | Pairs = self._top
        foreign = RunError(f"The branch at {path} belongs to another guess tree.")
        for depth, option in enumerate(path):
            listed = (depth, option) == (0, 0) or option in node.options()
            child = node.child(option) if listed else None
            if child is None:
                raise foreign
            if isinstance(child, Root):
                self._walk.begin(child, path[: depth + 1])
                if not all(map(self._walk.descend, path[depth + 1 :])):
                    raise foreign
                self._walk.resume(start, stop)
                return []
            node = child
        options = node.options()
        return [_frame(node, path, options[(start <= options) & (options < stop)])]

    def _tell(self, observe: Observer | None) -> None:
        if observe:
            root = self._walk.root
            observe(self._original(root.pairs), root.sigma, self._original(self._walk.members))

    def _original(self, facilities: Sequence[int]) -> tuple[int, ...]:
        return tuple(self._graph.original[sorted(facilities)].tolist())


def _frame(node: Top | Pairs, path: list[int], options: Ints) -> _Frame:
    return _Frame(node, path, options[::-1].tolist())
