"""The search of `auto` and `exact`, which works from both ends in four lanes.

`bound` finds the radius at which the covering LP turns feasible. `improve` runs local search
below the best radius. `guarantee` asks the approximation while the gap is wider than its factor.
`close` runs the exact search at the highest radius that it seems able to finish.
"""

import math
from collections import Counter

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.model.problem import Settings
from colorful_dist.search.questions import Answer, Question, TreeMethod
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch, between, just_below
from colorful_dist.search.standing import Standing
from colorful_dist.search.trees import Tree

BOUND_PRECISION = 0.08  # of the gap, between the limits below
FINEST, COARSEST = 3e-4, 0.02
RIM = 0.1
GREEDY_QUALITY = 0.88  # about where the LP turns feasible, as a share of the greedy radius
IMPROVE_STRIDE = 1.03  # from the last radius at which local search failed
NEAR, WIDE_GAP = 1.002, 0.1
BRIEF_EFFORT, EFFORT_GROWTH, MOST_GROWTHS = 0.3, 1.3, 12
FIRST_PATIENCE = 4.0  # seconds of exact search before a lower radius is tried instead


class Portfolio(RadiusSearch):
    def __init__(
        self, standing: Standing, settings: Settings, approximation: TreeMethod, factor: int
    ) -> None:
        super().__init__(standing, settings, approximation, factor)
        self._lane_of: dict[int, str] = {}
        self._spent: Counter[str] = Counter()  # milliseconds, weighted by how poorly a lane does
        self._strengths: dict[float, float] = {}
        self._probed = False
        self._unrefuted = math.inf  # the least radius that the LP did not refute
        self._missed = 0.0  # local search has failed below this radius
        self._misses = 0  # just below the best radius, since it last fell
        self._closing: Tree | None = None
        self._ambition, self._patience, self._allowance = 1.0, FIRST_PATIENCE, 0.0
        if any(tree.method == "exact" for tree in standing.trees):  # a rerun, already closing
            self._unrefuted, self._missed, self._misses = standing.lower_bound, standing.radius, 1

    @property
    def done(self) -> bool:
        asked = self.settings.radius
        return self.infeasible or (
            self._gap_met if asked is None else self.standing.radius <= asked
        )

    def next_question(self, idle: int, slots: int) -> Question | None:
        running = Counter(self._lane_of.values())
        lanes = ["improve"]
        if self.settings.radius is None and not self._bound_settled:
            if running["bound"] < (slots + 1) // 2:
                lanes.insert(0, "bound")
        else:
            if self._misses:
                lanes.insert(0, "close")
            if self.settings.method == "auto" and self.settings.radius is None:
                lanes.insert(0, "guarantee")
            lanes.sort(key=lambda lane: (self._spent[lane] + 200) * (1 + running[lane] / slots))
        for lane in lanes:
            if (question := self._ask(lane, idle, slots)) is not None:
                self._lane_of[question.number] = lane
                return question
        return None

    def absorb(self, question: Question, answer: Answer) -> Outcome:
        standing, before = self.standing, self.standing.radius
        outcome = super().absorb(question, answer)
        lane = self._lane_of.pop(question.number)
        self._probed |= lane == "bound"
        if question.method == "heuristic" and outcome != "refuted":
            self._unrefuted = min(self._unrefuted, answer.holds_from)
        if answer.strength > 0 and 0 < question.radius < ANY_DISTANCE:
            self._strengths[question.radius] = answer.strength
        if lane == "improve" and outcome == "undecided":
            self._missed = max(self._missed, answer.holds_below)
            self._misses += self._missed >= standing.radius or self.settings.radius is not None
        if standing.radius < before and self._missed * NEAR >= standing.radius:
            # Asking just below the best radius again would creep down in tiny steps.
            self._missed = standing.radius - (standing.radius - standing.lower_bound) / 4
            self._misses = min(self._misses, 1)
        if lane == "close" and outcome == "refuted":
            self._ambition = min(1.0, 2 * self._ambition)
        if self._misses:
            idleness = 1 + min(self._misses, 20) / 4 if lane == "improve" else 1
            self._spent[lane] += math.ceil(1000 * answer.seconds * idleness)
        return outcome

    def withdraw(self, question: Question) -> None:
        super().withdraw(question)
        del self._lane_of[question.number]

    def _ask(self, lane: str, idle: int, slots: int) -> Question | None:
        taken = [self._open[number][0].radius for number, at in self._lane_of.items() if at == lane]
        if lane == "bound":
            return self._ask_heuristic(self._bound_radius(taken), BRIEF_EFFORT)
        if lane == "improve":
            effort = EFFORT_GROWTH ** min(self._misses, MOST_GROWTHS)
            if not self._misses and not self._bound_settled and self.standing.gap > WIDE_GAP:
                effort = BRIEF_EFFORT  # enough to leave the greedy set far behind
            return self._ask_heuristic(self._improve_radius(taken), effort)
        if lane == "close":
            return self._ask_tree(self._closing_tree(), idle, slots)
        tree = self._guarantee_tree() if self.standing.radius < math.inf else None
        return self._ask_tree(tree, idle, slots)

    @property
    def _bound_settled(self) -> bool:
        standing = self.standing
        precision = min(max(BOUND_PRECISION * standing.gap, FINEST), COARSEST)
        return min(self._unrefuted, standing.radius) <= standing.lower_bound * (1 + precision)

    def _bound_radius(self, taken: list[float]) -> float:
        low, high = self.standing.lower_bound, min(self._unrefuted, self.standing.radius)
        if high == math.inf:
            return ANY_DISTANCE
        if any(low <= radius < high for radius in taken):
            return between(low, high, taken)
        # Staying off the ends shrinks the bracket even where the estimate is useless.
        rim = (high - low) * RIM if self._probed else 0
        radius = min(max(self._threshold_estimate(), low + rim), high - rim)
        return max(low, min(radius, self._goal_radius, just_below(high)))

    def _threshold_estimate(self) -> float:
        """Where the LP turns feasible, if its strength is a power of the radius."""
        nearest = sorted(self._strengths.items(), key=lambda item: abs(math.log(item[1])))
        if not nearest:
            return GREEDY_QUALITY * self.guess
        (radius, strength), power = nearest[0], 1.5
        for other, other_strength in nearest[1:]:
            if abs(stretch := math.log(other / radius)) > 1e-3:
                power = min(max(math.log(strength / other_strength) / stretch, 0.3), 6)
                break
        return float(radius * min(max(strength ** (1 / power), 0.5), 1.5))

    def _improve_radius(self, taken: list[float]) -> float:
        if self.settings.radius is not None:
            return self.settings.radius
        threshold = min(self._threshold_estimate(), self._unrefuted)
        low, high = max(self.standing.lower_bound, self._missed, threshold), self.standing.radius
        if high == math.inf or high <= low * NEAR:
            return just_below(high)
        return min(between(low, high, taken), low * IMPROVE_STRIDE ** (1 + len(taken)))

    def _closing_tree(self) -> Tree:
        standing, tree, goal = self.standing, self._closing, self._goal_radius
        if self.settings.radius is not None:
            return self._tree("exact", self.settings.radius)
        if standing.radius == math.inf:
            return self._tree("exact", ANY_DISTANCE)
        if (
            tree in standing.trees
            and tree is not None
            and min(tree.radius, tree.holds_from) <= goal
        ):
            if tree.seconds < self._allowance or tree.holds_from <= standing.lower_bound:
                return tree
            self._ambition, self._patience = self._ambition / 3, self._patience * 1.3
        radius = max(
            standing.lower_bound, goal - (1 - self._ambition) * (goal - standing.lower_bound)
        )
        begun = [t for t in standing.trees if t.method == "exact" and t.radius <= radius]
        tree = min(begun, key=lambda t: t.radius) if begun else self._tree("exact", radius)
        self._closing, self._allowance = tree, tree.seconds + self._patience
        return tree
