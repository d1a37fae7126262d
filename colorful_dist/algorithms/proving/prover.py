"""Refuting cases, depth first."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.algorithms.proving.deductions import contradiction, simplify
from colorful_dist.algorithms.proving.guide import Guide, Solution
from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import NOBODY, Node, Step
from colorful_dist.algorithms.verdict import Stop

WORTH_A_NEW_GUIDE = 0.7  # of its columns are left; a smaller LP then pays for its cold start
LEAST_DOUBT = 0.1  # a row nearer than this to covered or uncovered makes a lopsided split
NEARLY_OPEN, OPEN_DISCOUNT = 0.9, 1e-3  # so does such a column, which is therefore tried last
LEAST_WORTH = 1e-18  # so that doubt still ranks the rows that have no dual


class Stretch(NamedTuple):
    """A part of the tree. Its nodes' children, and the nodes that it lacks, are still open."""

    steps: dict[str, list[Step]]  # by path; each node's are complete
    counterexample: tuple[int, ...] | None = None  # a permitted set that works


def refute(root: Remainder, nodes: Sequence[Node], stop: Stop, abort: Stop) -> Stretch:
    """From the last node. `stop` lets a node finish; `abort` does not."""
    given, done = list(nodes), dict[str, list[Step]]()
    waiting: list[_Case] = []
    while (waiting or given) and not abort() and not (done and stop()):
        case = waiting.pop() if waiting else _Case(given[-1], root.at(given.pop()))
        if not case.settle(abort):
            found = tuple(sorted(case.left.opened.tolist()))
            return Stretch(done, found if case.left.is_met else None)
        done[case.node.path] = case.steps
        waiting += case.children()
    return Stretch(done)


@dataclass(eq=False)
class _Case:
    node: Node
    left: Remainder
    guide: Guide | None = None
    basis: Any = None  # the parent's, if other cases have used the guide since
    steps: list[Step] = field(default_factory=list)

    def settle(self, abort: Stop) -> bool:
        """Adds steps up to a leaf or a branch. False if the open facilities work, or at `abort`."""
        while not (last := contradiction(self.left)):
            if self.left.is_met or abort():
                return False
            if self.guide is None or self._has_outgrown(self.guide):
                favorites = NOBODY if self.guide is None else self.guide.favorites
                self.left, self.guide, self.basis = simplify(self.left, self.steps), None, None
                if contradiction(self.left) or self.left.is_met:
                    continue
                self.guide = Guide(self.left, favorites, abort)
            solution, self.basis = self.guide.solve(self.left, self.basis), None
            if not abort() and (last := self._conclusion(self.guide, solution)):
                break
        self.steps.append(last)
        return True

    def children(self) -> list["_Case"]:
        if not (nodes := self.node.children(self.steps)):
            return []
        assert self.guide is not None
        second, first = (self.left.after(self.steps[-1], side) for side in (True, False))
        return [
            _Case(nodes[0], second, self.guide, self.guide.basis),
            _Case(nodes[1], first, self.guide),
        ]

    def _conclusion(self, guide: Guide, solution: Solution | None) -> Step | None:
        """A leaf or a branch; or none, if a fixing has changed so much that it is worth a look."""
        if solution is None:
            return Step("branch", self.left.facilities[:1])
        if solution.step is not None and solution.step.kind == "leaf":
            return solution.step
        branch = _branch(self.left, solution)
        if solution.step is not None:
            self.steps.append(solution.step)
            self.left = left = self.left.after(solution.step)
            is_open = np.isin(branch.facilities, left.facilities).all()
            is_open &= np.isin(branch.clients, left.clients[~left.must]).all()
            if not is_open or self._has_outgrown(guide):
                return None
        return branch

    def _has_outgrown(self, guide: Guide) -> bool:
        return len(self.left.facilities) < WORTH_A_NEW_GUIDE * len(guide.first.facilities)


def _branch(left: Remainder, solution: Solution) -> Step:
    """On a half-covered row if there is one: a column's neighbors would replace it."""
    opening = solution.opening
    coverage = left.reach.times(opening)
    doubt = np.minimum(coverage, 1 - coverage) * ~left.must
    if doubt.max() > LEAST_DOUBT:
        row = np.argmax(np.maximum(doubt, 0) ** 2 * (np.abs(solution.worth) + LEAST_WORTH))
        return Step("branch", clients=left.clients[[row]])
    doubt = np.where(opening < NEARLY_OPEN, opening, OPEN_DISCOUNT * opening)
    return Step("branch", left.facilities[[np.argmax(doubt)]])
