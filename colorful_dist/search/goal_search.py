"""The search for the best cost or coverage. Where another has a radius, this one has a level.

Three kinds of work share the time: the LP just above the bound, local search below the best set,
and the exact search at the highest level that it seems able to finish.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import Literal, TypeAlias

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.model.goals import Cost, Goal
from colorful_dist.model.problem import Settings
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.search.lanes.close import AMBITION_CUT, AMBITION_GROWTH, PATIENCE_GROWTH
from colorful_dist.search.lanes.improve import (
    EFFORT_GROWTH,
    IDLENESS_PER_MISS,
    MOST_GROWTHS,
    MOST_MISSES,
)
from colorful_dist.search.portfolio import FIRST_CHARGE
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import GAP_SAFETY, RadiusSearch, just_below
from colorful_dist.search.standing import Standing
from colorful_dist.search.trees import Tree

Work: TypeAlias = Literal["bound", "improve", "close"]

GREEDY_QUALITY = 0.85  # about where the LP turns feasible, as a share of the greedy level
PLUNGE = 0.2  # of a level whose multipliers proved nothing; two such steps settle the bound
BOUND_PRECISION = 0.04  # of the levels still open; a finer bound would hardly narrow them
BOUND_EFFORT = 0.1  # of local search, which is not expected to succeed so near the bound

FIRST_AIM = 0.3  # of the way from the bound to the best set; each miss halves the rest

MISSES_BESIDE_THE_BOUND = 6  # after so many, the exact search no longer waits for a slow LP
FIRST_PATIENCE = 8.0  # seconds on a tree, before a lower one is tried


class GoalSearch(RadiusSearch):
    def __init__(self, standing: Standing, settings: Settings, goal: Goal) -> None:
        super().__init__(standing, replace(settings, radius=None), "exact", math.inf)
        assert settings.radius is not None
        self.goal, self.asked_radius = goal, settings.radius
        self.radius = min(settings.radius, ANY_DISTANCE)
        self._work_of: dict[int, Work] = {}
        self._spent: dict[Work, float] = {"bound": 0.0, "improve": 0.0, "close": 0.0}
        self._unrefuted, self._stride = math.inf, 1.0  # by the LP; and in units of its precision
        self._aim, self._misses, self._suits_a_tree = FIRST_AIM, 0, True
        self._tree: Tree | None = None
        self._ambition, self._patience, self._allowance = 1.0, FIRST_PATIENCE, 0.0
        self._failures = 0
        if standing.trees:  # a rerun, already closing
            self._unrefuted, self._aim, self._misses = standing.lower_bound, 1.0, 1

    @property
    def done(self) -> bool:
        return self.infeasible or (self.standing.radius < math.inf and self._gap_met)

    @property
    def goal_radius(self) -> float:
        gap = self.settings.gap * (1 - GAP_SAFETY)
        return just_below(self.goal.within(self.standing.radius, gap))

    @property
    def _gap_met(self) -> bool:
        standing, gap = self.standing, self.settings.gap * (1 - GAP_SAFETY)
        return standing.lower_bound >= self.goal.within(standing.radius, gap)

    def next_question(self, idle: int, slots: int) -> Question | None:
        running = Counter(self._work_of.values())

        def turn(work: Work) -> float:
            return (self._spent[work] + FIRST_CHARGE / 1000) * (1 + running[work] / slots)

        for work in sorted(self._wanted(running), key=turn):
            if (question := self._ask(work, idle, slots)) is not None:
                self._work_of[question.number] = work
                return question
        return None

    def absorb(self, question: Question, answer: Answer) -> Outcome:
        before, work = self.standing.radius, self._work_of.pop(question.number)
        self.standing.offer_bound(answer.districts_bound, "districts")
        outcome = super().absorb(question, answer)
        if work == "bound":
            self._learn_of_bound(question, answer)
        elif work == "close" and outcome == "refuted":
            self._ambition, self._failures = min(1.0, AMBITION_GROWTH * self._ambition), 0
        if self.standing.radius < before:
            self._misses = min(self._misses, 1)
        elif work == "improve":
            self._aim, self._misses = (1 + self._aim) / 2, self._misses + 1
        if work != "close":
            self._suits_a_tree = answer.suits_a_tree
        if self._misses:  # until local search stalls, its time is well spent
            self._spent[work] += answer.seconds * self._idleness(work)
        return outcome

    def is_pointless(self, question: Question) -> bool:
        """Local search for coverage does all it can, whatever level it was asked about."""
        is_open_ended = self._work_of[question.number] == "improve" and not isinstance(
            self.goal, Cost
        )
        return not is_open_ended and super().is_pointless(question)

    def withdraw(self, question: Question) -> None:
        super().withdraw(question)
        del self._work_of[question.number]

    def _wanted(self, running: Counter[Work]) -> list[Work]:
        if self.standing.radius == math.inf:  # greedy has the first try
            return ["improve", "close"] if self._misses else [] if running else ["improve"]
        if not self._is_bound_settled and not running["bound"]:
            return ["bound"]
        if self._misses < (1 if self._is_bound_settled else MISSES_BESIDE_THE_BOUND):
            return ["improve"]
        if self._suits_a_tree or self.settings.method == "exact":
            return ["close", "improve"]
        return ["improve"] if running["bound"] else ["bound", "improve"]

    def _ask(self, work: Work, idle: int, slots: int) -> Question | None:
        if work == "close":
            return self.ask_tree(self._tree_to_close(), idle, slots)
        if work == "bound":
            return self.ask_heuristic(self._level_to_bound(), BOUND_EFFORT)
        effort = EFFORT_GROWTH ** min(self._misses, MOST_GROWTHS)
        has_set = self.standing.radius < math.inf
        return self.ask_heuristic(self._level_to_improve(), effort, seeks_bound=not has_set)

    def _idleness(self, work: Work) -> float:
        """How many times over its time counts."""
        if work == "improve":
            return 1 + min(self._misses, MOST_MISSES) * IDLENESS_PER_MISS
        return 1 + self._failures

    def _open_level(self, level: float) -> float:
        """The nearest on the lattice that is neither refuted nor reached."""
        standing = self.standing
        return max(
            self.goal.bracket(min(level, just_below(standing.radius)))[0], standing.lower_bound
        )

    @property
    def _precision(self) -> float:
        return BOUND_PRECISION * (self.standing.radius - self.standing.lower_bound)

    @property
    def _is_bound_settled(self) -> bool:
        return self._unrefuted <= self.standing.lower_bound + self._precision

    def _level_to_bound(self) -> float:
        low, high = self.standing.lower_bound, min(self._unrefuted, self.standing.radius)
        if not low:  # if it was asked before, the LP may refute no level at all
            return self._open_level(
                (GREEDY_QUALITY if self._unrefuted == math.inf else PLUNGE) * high
            )
        step = self._stride * self._precision
        level = low + step / 2 if self._is_bound_settled else min(low + step, (low + high) / 2)
        return self._open_level(min(level, self.goal_radius))

    def _learn_of_bound(self, question: Question, answer: Answer) -> None:
        """Multipliers lead almost to where the LP turns feasible; without them, strides grow."""
        if answer.outcome != "refuted":
            self._unrefuted, self._stride = min(self._unrefuted, question.radius), 1.0
        elif answer.holds_below < question.radius + self._stride * self._precision:
            self._stride *= 2
        if self._unrefuted < self.standing.lower_bound:
            self._unrefuted = math.inf

    def _level_to_improve(self) -> float:
        low, high = self.standing.lower_bound, self.standing.radius
        if high == math.inf:
            return self.goal.worst
        low = low or GREEDY_QUALITY * high
        return self._open_level(low + self._aim * (high - low))

    def _tree_to_close(self) -> Tree:
        standing, tree = self.standing, self._tree
        if standing.radius == math.inf:
            return self.tree_at("exact", self.goal.worst)
        low, goal = standing.lower_bound, self._open_level(self.goal_radius)
        if tree is not None and tree in standing.trees and tree.radius <= goal:
            if tree.seconds < self._allowance or tree.radius <= low:
                return tree
            self._ambition /= AMBITION_CUT
            self._patience *= PATIENCE_GROWTH
            self._failures += 1
        level = self._open_level(goal - (1 - self._ambition) * (goal - low))
        begun = [other for other in standing.trees if other.radius <= level]
        tree = min(begun, key=lambda t: t.radius) if begun else self.tree_at("exact", level)
        self._tree, self._allowance = tree, tree.seconds + self._patience
        return tree
