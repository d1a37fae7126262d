"""Find the radius at which the covering LP turns feasible."""

import math

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch, just_below

RIM = 0.1  # of the bracket; staying off its ends shrinks it even where the estimate is useless
WIDEST_RIM = 0.5  # it doubles while the answers fall on one side, until this is plain bisection
OVERSHOOT = 1.002  # of the radius whose refutation ends the run; that one is decided much sooner
RUNGS = (0, 1, -1, 2, -2, 3)  # where further workers ask, in precisions from the best estimate


class Bound(Lane):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._rim, self._refuted = 0.0, False

    def ask(self, idle: int, slots: int) -> Question | None:
        radius = self._free_rung() if self.running else self._radius()
        return None if radius is None else self.search.ask_heuristic(radius, BRIEF_EFFORT)

    def is_pointless(self, question: Question) -> bool:
        overshoots = self.settings.gap > 0 and question.radius > self.search.goal_radius * OVERSHOOT
        return overshoots or super().is_pointless(question)

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        refuted = outcome == "refuted"
        is_creeping = self._rim and refuted == self._refuted
        self._rim, self._refuted = min(2 * self._rim, WIDEST_RIM) if is_creeping else RIM, refuted

    @property
    def _bracket(self) -> tuple[float, float]:
        return self.standing.lower_bound, min(self.findings.unrefuted, self.standing.radius)

    def _free_rung(self) -> float | None:
        """Near the best estimate, but not so near to an open question that it would repeat it."""
        (low, high), aim = self._bracket, self._radius()
        if high == math.inf:
            return None
        step, top = aim * self.findings.precision, max(low, self.search.goal_radius)
        if not self.findings.bound_settled:
            top = min(top, just_below(high))
        for radius in (min(aim + rung * step, top) for rung in RUNGS):
            if radius >= low and all(abs(radius - r) > step / 2 for r in self.running.values()):
                return radius
        return None

    def _radius(self) -> float:
        low, high = self._bracket
        if high == math.inf:
            return ANY_DISTANCE
        if self.findings.bound_settled:  # a warm start takes the LP further than it got before
            return max(low, min(low * (1 + self.findings.precision), self.search.goal_radius))
        rim = (high - low) * self._rim
        # At the very threshold, the LP takes longest to decide.
        aim = self.findings.threshold_estimate(1 + self.findings.precision)
        radius = min(max(aim, low + rim), high - rim)
        return max(low, min(radius, self.search.goal_radius, just_below(high)))
