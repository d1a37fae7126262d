"""What every method's search shares: the open questions, the trees, and what answers prove."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import pairwise

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.model.problem import Settings
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.search.questions import Answer, Question, Step, TreeMethod
from colorful_dist.search.standing import Standing
from colorful_dist.search.trees import Tree

FIRST_SLICE, SLICE = 0.1, 0.5  # seconds; the first is short, so that others get work soon
# A task costs the driver and the scheduler 7 ms. Slices grow so that they stay mostly idle.
SLICE_PER_BUSY_SLOT = 0.025
LONGEST_SLICE = 60.0  # the most work that the journal lacks, and that a lost worker takes along
BUSY_PER_OWN_TASK = 8  # the most that count: a tree with few tasks spreads as fast as they end
FACTOR_TOLERANCE = 1e-6  # relative; distances are rounded, so the triangle inequality is too
GAP_SAFETY = 1e-9  # relative; so that rounding cannot put the proven gap above the one asked for


def just_below(radius: float) -> float:
    return math.nextafter(radius, 0)


def between(low: float, high: float, taken: Iterable[float]) -> float:
    """The middle of the widest stretch of [low, high) that no other question is about."""
    marks = sorted([low, high, *(radius for radius in taken if low <= radius < high)])
    start, end = max(pairwise(marks), key=lambda pair: pair[1] - pair[0])
    return min(start + (end - start) / 2, just_below(high))


class RadiusSearch(ABC):
    """Only a refutation moves the lower bound, and only an exhausted tree is a refutation."""

    most_slots = 10_000  # that can shorten it; a tree splits as far as one driver can feed

    def __init__(
        self, standing: Standing, settings: Settings, approximation: TreeMethod, factor: float
    ) -> None:
        self.standing, self.settings = standing, settings
        self.approximation, self.factor = approximation, factor
        self.asked_radius = settings.radius
        self.guess = 0.0  # at the optimum, to start from
        self._open: dict[int, tuple[Question, Tree | None]] = {}

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @abstractmethod
    def next_question(self, idle: int, slots: int) -> Question | None:
        """Something for one of the `idle` workers to do, out of `slots` in all."""

    @property
    def infeasible(self) -> bool:
        asked = self.settings.radius
        return self.standing.lower_bound > (ANY_DISTANCE if asked is None else asked)

    @property
    def factor_proven(self) -> bool:
        standing = self.standing
        return standing.radius <= self.factor * standing.lower_bound * (1 + FACTOR_TOLERANCE)

    def absorb(self, question: Question, answer: Answer) -> Outcome:
        """Take in an answer, and return what is now known about its radius."""
        standing, outcome = self.standing, answer.outcome
        _, tree = self._open.pop(question.number)
        if answer.facilities is not None:
            standing.offer_set(answer.facilities, answer.true_radius)
        if answer.certificate is not None:
            standing.offer_certificate(answer.holds_below, answer.certificate)
        if answer.witnesses:
            standing.witnesses = tuple(sorted({*standing.witnesses, *answer.witnesses}))
        if tree is not None:
            outcome = self._absorb_branches(tree, question, answer)
        if outcome == "refuted":
            method = "multipliers" if tree is None else tree.method
            standing.offer_bound(answer.holds_below, method, answer.error_probability)
        self.drop_settled_trees()
        return outcome

    def drop_settled_trees(self) -> None:
        trees = self.standing.trees
        trees[:] = [tree for tree in trees if self._matters(tree.radius)]

    def withdraw(self, question: Question) -> None:
        """Forget a question that got no answer; its branches wait again."""
        _, tree = self._open.pop(question.number)
        if tree is not None:
            tree.take_back(question.number, question.branches)

    def is_pointless(self, question: Question) -> bool:
        return self.is_settled(question)

    def is_settled(self, question: Question) -> bool:
        _, tree = self._open[question.number]
        return not self._matters(question.radius) or not (
            tree is None or tree in self.standing.trees
        )

    def _matters(self, radius: float) -> bool:
        standing = self.standing
        return radius == self.settings.radius or standing.lower_bound <= radius < standing.radius

    def _absorb_branches(self, tree: Tree, question: Question, answer: Answer) -> Outcome:
        standing = self.standing
        tree.seconds += answer.seconds
        tree.holds_from, tree.holds_below = answer.holds_from, answer.holds_below
        if answer.outcome != "found":
            tree.take_back(question.number, answer.remaining)
            if answer.witnesses:  # its own have a set, so it can never be exhausted
                standing.trees[:] = [other for other in standing.trees if other is not tree]
            exhausted = answer.outcome == "refuted" and tree.is_finished
            return "refuted" if exhausted else "undecided"
        # The branches stay on the books, so that a late answer cannot exhaust this tree.
        standing.trees[:] = [other for other in standing.trees if other is not tree]
        if tree.method != "exact":
            standing.approximated_at = min(standing.approximated_at, answer.holds_from)
            allowed = self.factor * question.radius * (1 + FACTOR_TOLERANCE)
            standing.metric &= answer.true_radius <= min(allowed, ANY_DISTANCE)
        return "found"

    @property
    def goal_radius(self) -> float:
        """The radius whose refutation would meet the gap that was asked for."""
        return just_below(self.standing.radius / (1 + self.settings.gap * (1 - GAP_SAFETY)))

    @property
    def _gap_met(self) -> bool:
        return self.standing.radius == 0 or self.standing.lower_bound > self.goal_radius

    def guarantee_tree(self) -> Tree | None:
        """The one question that proves the factor or improves the set, if that is still open."""
        standing = self.standing
        ceiling = min(standing.radius / self.factor, standing.approximated_at)
        if self.factor_proven or ceiling <= standing.lower_bound:
            return None
        return self.tree_at(self.approximation, just_below(ceiling))

    def tree_at(self, method: TreeMethod, radius: float) -> Tree:
        for tree in self.standing.trees:
            if tree.method == method and tree.is_about(radius) and not tree.is_finished:
                return tree
        self.standing.trees.append(Tree.whole(method, radius, self.standing.witnesses))
        return self.standing.trees[-1]

    def ask_tree(
        self, tree: Tree | None, idle: int, slots: int, patience: float = math.inf
    ) -> Question | None:
        if tree is None or not tree.waiting:
            return None
        number = self.standing.questions_asked
        busy = min(slots - idle, BUSY_PER_OWN_TASK * len(tree.running))
        grown = max(SLICE, min(SLICE_PER_BUSY_SLOT * busy, LONGEST_SLICE))
        seconds = grown if tree.seconds else FIRST_SLICE
        question = Question(
            number,
            tree.method,
            tree.radius,
            patience if tree.method == "reduction" else seconds,
            tree.hand_out(number, idle, slots),
            witnesses=tree.witnesses,
        )
        return self._register(question, tree)

    def ask_heuristic(
        self, radius: float, effort: float, seeks_bound: bool = True, step: Step | None = None
    ) -> Question:
        standing = self.standing
        question = Question(
            standing.questions_asked,
            "heuristic",
            radius,
            effort=effort,
            seeks_bound=seeks_bound,
            best=standing.facilities or (),
            ceiling=standing.radius,
            witnesses=standing.witnesses,
            step=step,
        )
        return self._register(question, None)

    def _register(self, question: Question, tree: Tree | None) -> Question:
        self.standing.questions_asked += 1
        self._open[question.number] = question, tree
        return question
