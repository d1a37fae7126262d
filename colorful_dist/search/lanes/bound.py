"""Find the radius at which the covering LP turns feasible."""

import math

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch, between, just_below

RIM = 0.1  # of the bracket; staying off its ends shrinks it even where the estimate is useless


class Bound(Lane):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._probed = False

    def ask(self, idle: int, slots: int) -> Question:
        return self.search.ask_heuristic(self._radius(), BRIEF_EFFORT)

    def learn(self, answer: Answer, outcome: Outcome) -> None:
        self._probed = True

    def _radius(self) -> float:
        low, high = self.standing.lower_bound, min(self.findings.unrefuted, self.standing.radius)
        if high == math.inf:
            return ANY_DISTANCE
        taken = self.running.values()
        if any(low <= radius < high for radius in taken):
            return between(low, high, taken)
        rim = (high - low) * RIM if self._probed else 0
        radius = min(max(self.findings.threshold_estimate(), low + rim), high - rim)
        return max(low, min(radius, self.search.goal_radius, just_below(high)))
