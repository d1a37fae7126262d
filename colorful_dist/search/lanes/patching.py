"""Solve one large LP on several workers, in rounds, and have what it seems to prove checked."""

import math

from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.patches import Check, Patch, Patched
from colorful_dist.algorithms.core.patchwork import Patchwork
from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import FINEST, USUAL_POWER, Findings
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question, Step
from colorful_dist.search.radius_search import RadiusSearch

FEWEST_SLOTS = 4  # with fewer, the borders cost about what the other workers gain
SHARE_OF_SLOTS = 0.63  # the others look for sets
MOST_ROUNDS = 24  # in vain; then the LP is left to single workers, who have no borders
MOST_FAILED_CHECKS = 3
NEARBY = 1.06  # a lead within this ratio of the radius will do as a start
SURE = 1 + 1e-5  # a strength that the rounding of leads will not undo
WORTH_MOVING = 1.003  # to the radius that would end the run, from so far above it
WIDEST_MARGIN = (
    0.004  # below the threshold; a wider one saves fewer rounds than the next move costs
)
WITHIN_REACH = 1.001  # times that radius; a threshold above this makes it the next aim


class Patching(Lane):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._work: Patchwork | None = None
        self._round: list[Patched | None] = []
        self._asked: dict[int, Step | None] = {}
        self._to_check: Lead | None = None
        self._seed = self._failed_checks = self._rounds_in_vain = 0
        self._threshold, self._is_spent = math.nan, False

    def width(self, slots: int) -> int:
        """The slots that it needs; 0 if the bound is not its business."""
        if slots < FEWEST_SLOTS or self._is_spent or self.settings.radius is not None:
            return 0
        return min(int(SHARE_OF_SLOTS * slots), self.findings.most_patches)

    def may_start(self, slots: int) -> bool:
        """Whether it would take over from a first lead, of which there is none yet."""
        is_wanted = slots >= FEWEST_SLOTS and self.settings.radius is None
        return is_wanted and self.findings.lead_near(0) is None

    def ask(self, idle: int, slots: int) -> Question | None:
        if (lead := self._to_check) is not None:
            self._to_check = None
            return self._ask(lead.radius, Check(lead))
        if not (width := self.width(slots)):
            return None
        if self._work is None:
            aim = self._aim(self.findings.threshold_estimate())
            lead = self.findings.lead_near(aim)
            assert lead is not None
            is_coarse = lead.n_rows < len(lead.multipliers)
            if is_coarse and not aim / NEARBY <= lead.radius <= aim * NEARBY:
                return None if self.running else self._ask(aim, None)
            self._work = Patchwork(lead, aim)
        if not self._round:
            if self._refuted > self.search.goal_radius:  # a check is about to end the run
                return None
            self._round, self._seed = [None] * width, self._seed + 1
        out = {step.number for step in self._asked.values() if isinstance(step, Patch)}
        for number, patched in enumerate(self._round):
            if patched is None and number not in out:
                work = self._work
                patch = Patch(work.lead, work.price, self._seed, number, len(self._round))
                return self._ask(work.lead.radius, patch)
        return None

    def release(self, question: Question) -> None:
        super().release(question)
        del self._asked[question.number]

    def lose(self, question: Question) -> None:
        step = question.step
        if isinstance(step, Check) and self._to_check is None and not self.is_pointless(question):
            self._to_check = step.lead

    def is_pointless(self, question: Question) -> bool:
        return isinstance(question.step, Check) and question.radius < self.standing.lower_bound

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        if isinstance(step := question.step, Patch):
            self._round[step.number] = answer.patched
            if len(patches := [patched for patched in self._round if patched]) == len(self._round):
                self._round = []
                self._finish_round(patches)
        elif outcome != "refuted" and (step is not None or answer.lead is None):
            self._failed_checks += 1
            self._is_spent |= self._failed_checks >= MOST_FAILED_CHECKS

    def _ask(self, radius: float, step: Step | None) -> Question:
        question = self.search.ask_heuristic(radius, BRIEF_EFFORT, seeks_bound=False, step=step)
        self._asked[question.number] = step
        return question

    @property
    def _refuted(self) -> float:
        """The lower bound, once the checks are in."""
        leads = [step.lead for step in self._asked.values() if isinstance(step, Check)]
        radii = [lead.radius for lead in [*leads, self._to_check] if lead is not None]
        return max([self.standing.lower_bound, *(math.nextafter(r, math.inf) for r in radii)])

    def _finish_round(self, patches: list[Patched]) -> None:
        work, goal = self._work, self.search.goal_radius
        assert work is not None
        work.join(patches)
        radius = work.lead.radius
        if work.rounds:
            self._threshold = radius * work.estimate ** (1 / USUAL_POWER)
            self.findings.strengths = {radius: work.estimate}  # the others are rougher
            self.findings.keep(work.best)
        if work.strength > SURE and radius >= self._refuted:
            self._to_check, self._rounds_in_vain = work.best, 0
        self._rounds_in_vain += 1
        self._is_spent |= self._rounds_in_vain > MOST_ROUNDS or not work.price > 0
        if not work.rounds and math.isnan(self._threshold):
            return
        is_done = radius < self._refuted or work.ceiling < 1 + FINEST
        is_beyond_goal = radius > goal * WORTH_MOVING or radius * work.strength > goal
        if is_done or (is_beyond_goal and work.rounds):
            self._is_spent |= self._threshold <= self._refuted * (1 + FINEST)
            work.move_to(self._aim(self._threshold))

    def _aim(self, threshold: float) -> float:
        low, goal = self._refuted, self.search.goal_radius
        aim = max(
            threshold / (1 + min(self.findings.precision, WIDEST_MARGIN)), (low + threshold) / 2
        )
        return max(low, goal if goal * WITHIN_REACH < threshold else min(aim, goal))
