"""Run the exact search at the highest radius that it seems able to finish."""

import math

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.lane import Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch
from colorful_dist.search.trees import Tree

FIRST_PATIENCE = 4.0  # seconds of exact search before a lower radius is tried instead
PATIENCE_GROWTH = 1.3  # each time that happens, so that some tree is finished in the end
AMBITION_GROWTH, AMBITION_CUT = 2, 3  # it falls faster than it rises: a failure proves nothing
IDLENESS_PER_FAILURE = 1.0  # it yields to local search while no tree is finished


class Close(Lane):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._current: Tree | None = None
        self._ambition = 1.0  # the share of the way from the bound to the goal
        self._patience = FIRST_PATIENCE
        self._allowance = 0.0  # the seconds on the current tree at which patience ends
        self._failures = 0

    @property
    def idleness(self) -> float:
        return 1 + IDLENESS_PER_FAILURE * self._failures

    def ask(self, idle: int, slots: int) -> Question | None:
        return self.search.ask_tree(self._tree(), idle, slots)

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        if outcome == "refuted":
            self._ambition, self._failures = min(1.0, AMBITION_GROWTH * self._ambition), 0

    def _tree(self) -> Tree:
        search, standing, tree = self.search, self.standing, self._current
        if self.settings.radius is not None:
            return search.tree_at("exact", self.settings.radius)
        if standing.radius == math.inf:
            return search.tree_at("exact", ANY_DISTANCE)
        low, goal = standing.lower_bound, search.goal_radius
        if (
            tree is not None
            and tree in standing.trees
            and min(tree.radius, tree.holds_from) <= goal
        ):
            if tree.seconds < self._allowance or tree.holds_from <= low:
                return tree
            self._ambition /= AMBITION_CUT
            self._patience *= PATIENCE_GROWTH
            self._failures += 1
        radius = max(low, goal - (1 - self._ambition) * (goal - low))
        begun = [t for t in standing.trees if t.method == "exact" and t.radius <= radius]
        tree = min(begun, key=lambda t: t.radius) if begun else search.tree_at("exact", radius)
        self._current, self._allowance = tree, tree.seconds + self._patience
        return tree
