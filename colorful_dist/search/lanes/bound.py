"""Find the radius at which the covering LP turns feasible."""

import math

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch, between, just_below

RIM = 0.1  # of the bracket; staying off its ends shrinks it even where the estimate is useless
WIDEST_RIM = 0.5  # it doubles while the answers fall on one side, until this is plain bisection


class Bound(Lane):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._rim, self._refuted = 0.0, False

    def ask(self, idle: int, slots: int) -> Question:
        return self.search.ask_heuristic(self._radius(), BRIEF_EFFORT)

    def learn(self, answer: Answer, outcome: Outcome) -> None:
        refuted = outcome == "refuted"
        is_creeping = self._rim and refuted == self._refuted
        self._rim, self._refuted = min(2 * self._rim, WIDEST_RIM) if is_creeping else RIM, refuted

    def _radius(self) -> float:
        low, high = self.standing.lower_bound, min(self.findings.unrefuted, self.standing.radius)
        if high == math.inf:
            return ANY_DISTANCE
        if self.findings.bound_settled:  # a warm start takes the LP further than it got before
            step = low * self.findings.precision * (1 + len(self.running))
            return max(low, min(low + step, self.search.goal_radius))
        taken = self.running.values()
        if any(low <= radius < high for radius in taken):
            return between(low, high, taken)
        rim = (high - low) * self._rim
        # At the very threshold, the LP takes longest to decide.
        aim = self.findings.threshold_estimate(1 + self.findings.precision)
        radius = min(max(aim, low + rim), high - rim)
        return max(low, min(radius, self.search.goal_radius, just_below(high)))
