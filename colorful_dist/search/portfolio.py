"""The search of `auto` and `exact`, which works from both ends and shares time among its lanes."""

import math
from dataclasses import replace

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.model.problem import Settings
from colorful_dist.search.lanes.bound import Bound
from colorful_dist.search.lanes.close import Close
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.guarantee import Guarantee
from colorful_dist.search.lanes.improve import Improve
from colorful_dist.search.lanes.lane import Lane
from colorful_dist.search.lanes.patching import Patching
from colorful_dist.search.lanes.polishing import Fusing, Polishing
from colorful_dist.search.questions import Answer, Question, TreeMethod
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch
from colorful_dist.search.standing import Standing

FIRST_CHARGE = 200  # milliseconds, so that running questions count against a lane from the start
MOST_BLIND = 12  # questions before the first answer; more would only keep the driver from it
POLISHES_PER_SEARCH = 2.5  # at once, while polishing gains; then the other way round
EASILY_REFUTED = 1.005  # a radius that lies by this ratio below the LP's threshold
PLAINLY_FEASIBLE = 0.98  # a strength that would not reach 1 if the question were about the bound


class Portfolio(RadiusSearch):
    most_slots = 64  # about what the lanes can use

    def __init__(
        self, standing: Standing, settings: Settings, approximation: TreeMethod, factor: float
    ) -> None:
        super().__init__(standing, settings, approximation, factor)
        self._findings = findings = Findings(self)
        self._bound, self._improve = Bound(self, findings), Improve(self, findings)
        self._guarantee, self._close = Guarantee(self, findings), Close(self, findings)
        self._patching, self._fusing = Patching(self, findings), Fusing(self, findings)
        self._polishing = Polishing(self, findings)
        self._lane_of: dict[int, Lane] = {}
        self._has_heard = False

    @property
    def done(self) -> bool:
        asked = self.settings.radius
        return self.infeasible or (
            self._gap_met if asked is None else self.standing.radius <= asked
        )

    def next_question(self, idle: int, slots: int) -> Question | None:
        if not self._has_heard and len(self._lane_of) >= MOST_BLIND:
            return None
        for lane in self._lanes_in_turn(slots):
            if (question := lane.ask(idle, slots)) is not None:
                self._lane_of[question.number] = lane
                lane.running[question.number] = question.radius
                if question.method != "heuristic" or question.step is not None:
                    return question
                return replace(
                    question,
                    lead=self._findings.lead_near(question.radius),
                    wants_lead=True,
                    only_starts=lane is self._patching or self._patching.may_start,
                )
        return None

    def absorb(self, question: Question, answer: Answer) -> Outcome:
        findings, standing = self._findings, self.standing
        before, former = standing.radius, standing.facilities
        outcome = super().absorb(question, answer)
        lane, self._has_heard = self._release(question), True
        if question.step is None:
            self._learn_of_the_lp(question, answer, outcome)
        if not (question.only_starts and answer.lead and answer.lead.most_patches):
            lane.learn(question, answer, outcome)
        self._fusing.consider(question, answer, former)
        if standing.radius < before:
            self._improve.follow_better_set()
            self._polishing.follow_better_set()
        lane.seconds += answer.seconds
        if findings.misses:  # until local search stalls, its time is well spent
            lane.spent += math.ceil(1000 * answer.seconds * lane.idleness)
        return outcome

    def is_pointless(self, question: Question) -> bool:
        return self._lane_of[question.number].is_pointless(question)

    def withdraw(self, question: Question) -> None:
        super().withdraw(question)
        self._release(question).lose(question)

    def _learn_of_the_lp(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        findings, lead = self._findings, answer.lead
        has_only_started = question.only_starts and lead is not None and lead.most_patches
        was_tried = question.seeks_bound or 0 < answer.strength < PLAINLY_FEASIBLE
        if question.method == "heuristic" and not has_only_started:
            findings.suits_a_tree = answer.suits_a_tree
            if outcome != "refuted" and was_tried:
                findings.unrefuted = min(findings.unrefuted, answer.holds_from)
        if not findings.suits_a_tree and findings.unrefuted < self.standing.lower_bound:
            findings.unrefuted = math.inf
        if answer.strength > 0 and 0 < question.radius < ANY_DISTANCE:
            findings.strengths[question.radius] = answer.strength
        if lead is not None:
            findings.keep(lead)

    def _lanes_in_turn(self, slots: int) -> list[Lane]:
        """The bound gets its share of the slots until it settles; then the lane that had least."""
        minimizing = self.settings.radius is None
        lanes = self._lanes_for_sets(bool(width := self._patching.width(slots)))
        if width:  # its slots wait for it between rounds
            others, share = len(self._lane_of) - len(self._patching.running), self._patching.share
            if self._are_sets_starved(self._patching.seconds * (1 - share) / share):
                return [self._fusing, *lanes, self._patching]
            return [self._patching, *([self._fusing, *lanes] if others < slots - width else [])]
        if minimizing and not self._findings.bound_settled:
            bound = [self._bound] if len(self._bound.running) < slots / 2 else []
            if self._is_the_turn_of_sets:
                return [self._patching, self._fusing, *lanes, *bound]
            return [self._patching, *bound, self._fusing, *lanes]
        is_auto = minimizing and self.settings.method == "auto"
        if self._findings.misses:
            is_hopeless = (
                is_auto and not self._findings.suits_a_tree and self.standing.gap < math.inf
            )
            lanes.insert(0, self._bound if is_hopeless else self._close)
        if is_auto:
            lanes.insert(0, self._guarantee)
        lanes.sort(key=lambda lane: (lane.spent + FIRST_CHARGE) * (1 + len(lane.running) / slots))
        return [self._patching, self._fusing, *lanes]

    def _lanes_for_sets(self, is_patched: bool) -> list[Lane]:
        """Polishing soon finds what lies near the best set; the longer searches find others.

        Each of those solves an LP of its own, while patches are about to bring one for all.
        """
        polishing, improve = self._polishing, self._improve
        if is_patched and polishing.is_fruitful and self.standing.radius < math.inf:
            return [polishing]
        lead = POLISHES_PER_SEARCH ** (1 if polishing.is_fruitful or is_patched else -1)
        is_behind = len(polishing.running) + 1 < lead * (len(improve.running) + 1)
        return [polishing, improve] if is_behind else [improve, polishing]

    @property
    def _is_the_turn_of_sets(self) -> bool:
        """A lone worker must not refine the bound while polishing narrows the gap more cheaply."""
        if self.goal_radius * EASILY_REFUTED < self._findings.threshold_estimate():
            return False
        return self._are_sets_starved(self._bound.seconds)

    def _are_sets_starved(self, due_seconds: float) -> bool:
        """As on a single worker, or in a batch that leaves each job one."""
        lanes = self._polishing, self._fusing, self._improve
        is_behind = sum(lane.seconds for lane in lanes) < due_seconds
        return is_behind and self._polishing.is_ready and not any(lane.running for lane in lanes)

    def _release(self, question: Question) -> Lane:
        lane = self._lane_of.pop(question.number)
        lane.release(question)
        return lane
