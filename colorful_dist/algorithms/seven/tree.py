"""Depth-first search over the guesses at one radius, in slices that can be handed on.

A branch's path spells |A|, the members of A, the rank of σ among the costs, then the members of W.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from scipy import sparse

from colorful_dist.algorithms.exploration import Branch, Exploration
from colorful_dist.algorithms.seven.completion import complete
from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.guesses import Guess, Node, Top
from colorful_dist.algorithms.seven.stopping import Interrupted, poll
from colorful_dist.algorithms.verdict import Stop, never
from colorful_dist.arrays import Ints
from colorful_dist.errors import RunError
from colorful_dist.model.knapsack import Knapsack

# Passing this many nodes that are no guesses also counts as progress: with many groups, the
# way to the next admissible root can be very long.
STEPS_FOR_PROGRESS = 2000

# Told the A, σ and W of each finished guess, in the caller's numbering.
Observer: TypeAlias = Callable[[tuple[int, ...], float, tuple[int, ...]], None]


class _Frame(NamedTuple):
    node: Node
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
        waiting = list(branches)
        frames: list[_Frame] = []
        visited = pruned = steps = 0

        def halt() -> bool:
            return abort() or ((visited > 0 or steps > STEPS_FOR_PROGRESS) and stop())

        with suppress(Interrupted):
            while frames or waiting:
                if not frames:
                    frames.append(self._resume(waiting.pop()))
                node, path, pending = frames[-1]
                if not pending:
                    frames.pop()
                    continue
                poll(halt)
                child = node.child(pending[-1])
                below: list[_Frame] | None = []
                if isinstance(child, Guess):
                    facilities = complete(child, self._covering, halt)
                    if facilities is None:
                        below = self._descend(child, [*path, pending[-1]], halt)
                    visited += 1
                    pruned += below is None
                    if observe:
                        pairs, members = child.root.pairs, child.members
                        observe(self._original(pairs), child.root.sigma, self._original(members))
                    if facilities is not None:
                        return Exploration(self._original(facilities), [], visited, pruned)
                else:
                    steps += 1
                    if child is not None:
                        below = [_frame(child, [*path, pending[-1]], child.options())]
                pending.pop()
                frames += below or []
        unfinished = [[todo[-1], todo[0] + 1, *path] for _, path, todo in frames if todo]
        return Exploration(None, waiting + unfinished, visited, pruned)

    def _descend(self, guess: Guess, path: list[int], stop: Stop) -> list[_Frame] | None:
        """What to search below a guess that failed; None if the covering LP cuts it off."""
        frame = _frame(guess, path, guess.options())
        while frame.pending and guess.leaders_with(frame.pending[-1]) is None:
            poll(stop)
            frame.pending.pop()
        if guess.opened and not frame.pending:
            return []  # a leaf, with nothing to cut
        if self._covering.point(guess.alive, guess.need, guess.budget, stop) is None:
            return None
        return [frame] if guess.opened else [_frame(self._top, [], self._top.options()), frame]

    def _resume(self, branch: Branch) -> _Frame:
        start, stop, *path = branch
        node = self._node(path)
        options = node.options()
        return _frame(node, path, options[(start <= options) & (options < stop)])

    def _node(self, path: list[int]) -> Node:
        node: Node = self._top
        for depth, option in enumerate(path):
            listed = (depth, option) == (0, 0) or option in node.options()
            child = node.child(option) if listed else None
            if child is None:
                raise RunError(f"The branch at {path} belongs to another guess tree.")
            node = child
        return node

    def _original(self, facilities: Sequence[int]) -> tuple[int, ...]:
        return tuple(self._graph.original[sorted(facilities)].tolist())


def _frame(node: Node, path: list[int], options: Ints) -> _Frame:
    return _Frame(node, path, options[::-1].tolist())
