"""Run local search below the best radius."""

import math

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.lane import BRIEF_EFFORT, Lane
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import between, just_below

STRIDE = 1.03  # from the last radius at which local search failed; a success there gains most
NEAR = 1.002  # radii within this ratio are not worth a question in between
RETREAT = 0.25  # of the gap, below a radius that has only just fallen
WIDE_GAP = 0.1  # beyond it, a brief search is enough to leave the greedy set far behind
EFFORT_GROWTH, MOST_GROWTHS = 1.3, 12  # per miss, up to a limit that keeps tasks short
IDLENESS_PER_MISS, MOST_MISSES = 0.25, 20  # it yields to other lanes, but never altogether
MOST_STRIDES = 3  # however many search at once; farther up, a success would gain little
MOST_SEARCHES = 24  # at once; the best of twice as many is hardly better


class Improve(Lane):
    _width = 1  # half of the most that have searched at once

    @property
    def idleness(self) -> float:
        return 1 + min(self.findings.misses, MOST_MISSES) * IDLENESS_PER_MISS

    def ask(self, idle: int, slots: int) -> Question | None:
        findings = self.findings
        if len(self.running) >= MOST_SEARCHES:
            return None
        # Searches that miss side by side say no more about the effort than two in a row do.
        self._width = max(self._width, (len(self.running) + 1) // 2)
        effort = EFFORT_GROWTH ** min(findings.misses // self._width, MOST_GROWTHS)
        if not findings.misses and not findings.bound_settled and self.standing.gap > WIDE_GAP:
            effort = BRIEF_EFFORT
        return self.search.ask_heuristic(self._radius(), effort, self.settings.radius is not None)

    def is_pointless(self, question: Question) -> bool:
        """A set often works below the radius that it was made for, so with many searches at once,
        the first to succeed must not end all that are nearly done."""
        best = self.standing.radius
        margin = RETREAT * min(self.standing.gap, WIDE_GAP)
        is_promising = self._width > 1 and best <= question.radius < best * (1 + margin)
        return not is_promising and super().is_pointless(question)

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:
        if outcome == "undecided":
            findings, fixed = self.findings, self.settings.radius is not None
            findings.missed = max(findings.missed, answer.holds_below)
            findings.misses += findings.missed >= self.standing.radius or fixed

    def follow_better_set(self) -> None:
        """Asking just below the best radius again would creep down in tiny steps."""
        findings, standing = self.findings, self.standing
        if findings.missed * NEAR >= standing.radius:
            findings.missed = standing.radius - (standing.radius - standing.lower_bound) * RETREAT
            findings.misses = min(findings.misses, 1)

    def _radius(self) -> float:
        if self.settings.radius is not None:
            return self.settings.radius
        findings, standing, taken = self.findings, self.standing, self.running.values()
        threshold = min(findings.threshold_estimate(), findings.unrefuted)
        low, high = max(standing.lower_bound, findings.missed, threshold), standing.radius
        if high == math.inf or high <= low * NEAR:
            return just_below(high)
        if len(taken) >= MOST_STRIDES:
            return between(low, min(high, low * STRIDE**MOST_STRIDES), taken)
        return min(between(low, high, taken), low * STRIDE ** (1 + len(taken)))
