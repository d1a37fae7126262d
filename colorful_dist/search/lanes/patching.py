"""Solve one large LP in rounds of patches, and have what it seems to prove checked."""

import math

from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.patches import Check, Patch, Patched
from colorful_dist.algorithms.core.patchwork import Patchwork
from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import FINEST, Findings
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question, Step
from colorful_dist.search.radius_search import RadiusSearch

USUAL_SHARE = 0.63  # of the work; the rest looks for sets
LATE_SHARE, LATE = 0.3, 1.004  # with the bound so near the threshold, unless that ends the run
# Patches take unequal times, so each slot gets several. Many cost the driver what they save.
PATCHES_PER_SLOT, FEWEST_PATCHES, MANY_PATCHES = 2, 4, 16
MOST_ROUNDS = 32  # in vain; then the LP is left to single workers, who have no borders
SETBACK = 4  # rounds that one counts as after a move, or if it adds no strength: then prices swing
REAL_GAIN = 0.05  # of what the bound lacks to end the run
MOST_FAILED_CHECKS = 3
NEARBY = 1.06  # a lead within this ratio of the radius will do as a start
SURE = 1 + 1e-5  # a strength that the rounding of leads will not undo
WORTH_MOVING = 1.003  # to the radius that would end the run, from so far above it
WIDEST_MARGIN = 0.004  # below the threshold; a wider one saves fewer rounds than a move costs
FAR_BELOW = 1.015  # the threshold over a radius that is not worth another round
OVERRATED = 0.2  # about so much of the way to it, from there
# Multipliers that fall short refute a smaller radius: about this power of their strength times it.
SHORTFALL_POWER, WORTH_A_CHECK = 3, 1.015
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
        self._hoped_for = 0.0  # the radius of the last check that may well fail
        self._is_wary = False  # since one did
        self._lag = math.inf  # the least by which a strength has trailed its estimate
        self._paid_at = 0.0  # the bound after the last real gain

    def width(self, slots: int) -> int:
        """The slots that it needs; 0 if the bound is not its business."""
        if self._is_spent or not self._is_wanted:
            return 0
        return min(max(1, int(self.share * slots)), self.findings.most_patches)

    @property
    def share(self) -> float:
        """Of the slots, or of the time of a single one."""
        is_late = self._threshold < min(self._refuted * LATE, self.search.goal_radius)
        return LATE_SHARE if is_late else USUAL_SHARE

    @property
    def may_start(self) -> bool:
        """Whether it would take over from a first lead, of which there is none yet."""
        return self._is_wanted and self.findings.lead_near(0) is None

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
            count = max(width, FEWEST_PATCHES, min(PATCHES_PER_SLOT * width, MANY_PATCHES))
            self._round = [None] * min(count, self.findings.most_patches)
            self._seed += 1
        out = {step.number for step in self._asked.values() if isinstance(step, Patch)}
        for number, patched in enumerate(self._round):
            if patched is None and number not in out and len(out) < width:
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
        elif outcome == "refuted":
            lack = self.search.goal_radius - self._paid_at
            if question.radius - self._paid_at >= REAL_GAIN * lack:
                self._rounds_in_vain, self._paid_at = 0, question.radius
        elif question.radius == self._hoped_for:
            self._is_wary = True
        elif step is not None or answer.lead is None:
            self._failed_checks += 1
            self._is_spent |= self._failed_checks >= MOST_FAILED_CHECKS

    @property
    def _is_wanted(self) -> bool:
        """A reproducible task starts from nothing, which would be most of a patch's work."""
        has_a_set = self.standing.radius < math.inf  # or a single worker would never seek one
        return has_a_set and self.settings.radius is None and not self.settings.reproducible

    def _ask(self, radius: float, step: Step | None) -> Question:
        question = self.search.ask_heuristic(radius, BRIEF_EFFORT, seeks_bound=False, step=step)
        self._asked[question.number] = step
        return question

    @property
    def _refuted(self) -> float:
        """The lower bound, once the checks that are sure to pass are in."""
        leads = [step.lead for step in self._asked.values() if isinstance(step, Check)]
        radii = {lead.radius for lead in [*leads, self._to_check] if lead} - {self._hoped_for}
        return max([self.standing.lower_bound, *(math.nextafter(r, math.inf) for r in radii)])

    def _finish_round(self, patches: list[Patched]) -> None:
        work = self._work
        assert work is not None
        before = work.strength
        work.join(patches)
        self._rounds_in_vain += 1 if work.rounds and work.strength > before else SETBACK
        self._consider_a_check(work)
        self._is_spent |= self._rounds_in_vain > MOST_ROUNDS or not work.price > 0
        if work.rounds:  # only a solved round tells where the threshold is
            if work.estimate > 0:
                self.findings.refine(work.lead.radius, work.estimate)
            self._threshold = self.findings.threshold_estimate()
            self._lag = min(self._lag, work.estimate - work.strength)
            self.findings.keep(work.best)
            self._consider_a_move(work)

    def _consider_a_check(self, work: Patchwork) -> None:
        radius, low = work.lead.radius, self._refuted
        lesser = radius * work.strength**SHORTFALL_POWER
        worthwhile = max(low, self._hoped_for) * WORTH_A_CHECK
        if work.rounds and not self._is_wary and worthwhile < lesser < radius:
            self._hoped_for = radius = lesser
        elif not (work.strength > SURE and radius >= low):
            return
        self._to_check = work.best._replace(radius=radius)

    def _consider_a_move(self, work: Patchwork) -> None:
        radius, goal, threshold = work.lead.radius, self.search.goal_radius, self._threshold
        is_done = radius < self._refuted or work.ceiling < 1 + FINEST
        is_beyond_goal = radius > goal * WORTH_MOVING or radius * work.strength > goal
        is_too_near = work.rounds > 1 and radius > self._aim(threshold) * WORTH_MOVING
        if radius * FAR_BELOW < min(threshold, goal) and not self._is_wary:
            work.move_to(max(self._aim(threshold * (radius / threshold) ** OVERRATED), radius))
        elif is_done or is_beyond_goal or is_too_near:
            self._is_spent |= threshold <= self._refuted * (1 + FINEST)
            work.move_to(self._aim(threshold))

    def _aim(self, threshold: float) -> float:
        low, goal = self._refuted, self.search.goal_radius
        margin = min(self.findings.precision, WIDEST_MARGIN)
        if self._is_wary:  # only a radius that the rounds can soon refute will give a bound
            margin = max(margin, self._lag / self.findings.power)
        aim = max(threshold / (1 + margin), (low + threshold) / 2)
        return max(low, goal if goal * WITHIN_REACH < threshold else min(aim, goal))
