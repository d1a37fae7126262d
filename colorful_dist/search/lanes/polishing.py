"""Polish the best set of a large job, and fuse every good set into it."""

import math

from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.polishing import Fusion, Polish
from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.lanes.lane import Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import RadiusSearch, just_below

NEARBY = 1.08  # a lead within this ratio of the radius opens the right columns
FARTHEST = 1.03  # times the LP's threshold; good sets are seldom farther above it
STEP = 0.1  # of the way from the best radius to that threshold
WARM_WITHIN = 1.06  # times the radius; a set that needs more is no better a start than none
WARM_EFFORT, COLD_EFFORT, COLD_EVERY = 0.35, 0.45, 6  # those from no set bring other patterns
REAL_GAIN = 0.04  # of the way from the best radius to the threshold
PATIENCE = 4  # polishes without a gain, for each that runs at once; then other searches go first
EFFORT_GROWTH, MOST_GROWTHS = 1.3, 6  # per polish without a gain
FEW_SLOTS, BRIEFER = 8, 1 / 3  # with more slots, effort falls by this power: fusions do the rest
MOST_POLISHES = 32  # at once

RIVALS_WITHIN = 1.04  # of the best radius; a set that was made for another has little to add
RIVALS_PER_FUSION, MOST_RIVALS = 4, 32
SLOTS_PER_FUSION = 6


class _OnTheBestSet(Lane):
    def is_pointless(self, question: Question) -> bool:
        """Its set can be fused, whatever has been found since."""
        return False

    @property
    def _threshold(self) -> float:
        threshold = min(self.findings.threshold_estimate(), self.findings.unrefuted)
        return min(max(threshold, self.standing.lower_bound), self.standing.radius)

    @property
    def _radius(self) -> float:
        standing, low = self.standing, self._threshold
        radius = standing.radius - STEP * (standing.radius - low)
        return max(min(radius, FARTHEST * low, just_below(standing.radius)), standing.lower_bound)

    @property
    def _lead(self) -> Lead | None:
        if self.standing.radius == math.inf or self.settings.radius is not None:
            return None
        lead = self.findings.lead_near(radius := self._radius)
        is_near = lead is not None and radius / NEARBY <= lead.radius <= radius * NEARBY
        return lead if lead and is_near and lead.takes_polish else None


class Polishing(_OnTheBestSet):
    _asked = _fruitless = 0
    _gained_at = math.inf  # the best radius after the last real gain
    _width = 1  # the most that have run at once

    @property
    def is_ready(self) -> bool:
        return self._lead is not None

    @property
    def is_fruitful(self) -> bool:
        return self._fruitless < PATIENCE * self._width

    def ask(self, idle: int, slots: int) -> Question | None:
        if (lead := self._lead) is None or len(self.running) >= MOST_POLISHES:
            return None
        radius, self._asked = self._radius, self._asked + 1
        self._width = max(self._width, len(self.running) + 1)
        is_warm = self.standing.radius < radius * WARM_WITHIN and self._asked % COLD_EVERY > 0
        effort = EFFORT_GROWTH ** min(self._fruitless // self._width, MOST_GROWTHS)
        effort *= WARM_EFFORT if is_warm else COLD_EFFORT
        effort *= min(1, FEW_SLOTS / slots) ** BRIEFER
        step = Polish(lead.opened, lead.opening, lead.group_multipliers, is_warm)
        return self.search.ask_heuristic(radius, effort, False, step)

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        self._fruitless += 1

    def follow_better_set(self) -> None:
        best = self.standing.radius
        if self._gained_at - best > REAL_GAIN * (best - self._threshold):
            self._gained_at, self._fruitless = best, min(self._fruitless, self._width) // 2


class Fusing(_OnTheBestSet):
    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        super().__init__(search, findings)
        self._rivals: list[tuple[int, ...]] = []

    def consider(self, question: Question, answer: Answer, former: tuple[int, ...] | None) -> None:
        """Whichever of the answer's set and the `former` best is not the best now."""
        found, best = answer.facilities, self.standing.radius
        if not found or not former or set(found) in (set(former), set(question.best)):
            return
        if isinstance(question.step, Fusion) and former == question.best:
            return
        is_best = found == self.standing.facilities
        radius = question.ceiling if is_best else question.radius
        if best / RIVALS_WITHIN <= radius <= best * RIVALS_WITHIN:
            self._rivals = [*self._rivals, former if is_best else found][-MOST_RIVALS:]

    def ask(self, idle: int, slots: int) -> Question | None:
        if not self._rivals or len(self.running) >= slots / SLOTS_PER_FUSION or not self._lead:
            return None
        rivals, self._rivals = self._rivals[-RIVALS_PER_FUSION:], self._rivals[:-RIVALS_PER_FUSION]
        return self.search.ask_heuristic(self._radius, 1, False, Fusion(tuple(rivals)))
