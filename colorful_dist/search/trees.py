"""The unfinished part of a search tree at one radius, and how it is handed out."""

import math
from dataclasses import dataclass, field

from colorful_dist.algorithms.exact.search import WHOLE_SEARCH
from colorful_dist.algorithms.exploration import WHOLE_TREE, split
from colorful_dist.search.questions import Branches, TreeMethod

# A probe of the reduction is a tree with one branch, which is finished or handed back whole.
ROOTS = {"exact": WHOLE_SEARCH, "seven": WHOLE_TREE, "reduction": []}
BRANCHES_PER_SLOT = 2  # one to work on, and one in reserve


@dataclass(eq=False)
class Tree:
    """Every unfinished branch is either waiting or running, so none can be lost."""

    method: TreeMethod
    radius: float
    waiting: Branches  # the last is next in depth-first order
    witnesses: tuple[int, ...] = ()  # its branches hold for these rows alone; none means everyone
    running: dict[int, Branches] = field(default_factory=dict)  # by question
    seconds: float = 0.0
    holds_from: float = math.inf
    holds_below: float = 0.0

    @classmethod
    def whole(cls, method: TreeMethod, radius: float, witnesses: tuple[int, ...] = ()) -> "Tree":
        return cls(method, radius, [ROOTS[method]], witnesses if method == "exact" else ())

    @property
    def unfinished(self) -> Branches:
        return self.waiting + [branch for part in self.running.values() for branch in part]

    def is_about(self, radius: float) -> bool:
        return radius == self.radius or self.holds_from <= radius < self.holds_below

    def hand_out(self, question: int, idle: int, slots: int) -> Branches:
        """A share of the deepest branches. The shallowest stay, for workers that run dry."""
        if self.method == "seven":
            self._split_until(BRANCHES_PER_SLOT * slots)
        reserve = min(slots - 1, len(self.waiting) // 2)
        share = math.ceil((len(self.waiting) - reserve) / idle)
        self.running[question], self.waiting = self.waiting[-share:], self.waiting[:-share]
        return self.running[question]

    def take_back(self, question: int, remaining: Branches) -> None:
        del self.running[question]
        self.waiting += remaining

    def _split_until(self, count: int) -> None:
        while len(self.waiting) < count:
            halves = [half for branch in self.waiting for half in split(branch)]
            if len(halves) == len(self.waiting):
                return
            self.waiting = halves
