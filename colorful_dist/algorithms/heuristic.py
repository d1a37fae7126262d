"""The quick answer at one radius: a multiplier bound, then local search that the LP guides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.bound.certificate import (
    Certificate,
    certify_shortage,
    refutes,
    spread,
)
from colorful_dist.algorithms.bound.relaxation import Relaxation, Relaxer, Start
from colorful_dist.algorithms.bound.rounding import tighten
from colorful_dist.algorithms.graph.graph import UNSERVED, Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.graph.shrink import shrink, without_forbidden
from colorful_dist.algorithms.improve.annealing import anneal
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.algorithms.improve.reweighting import cover_all
from colorful_dist.algorithms.improve.steering import Balance, Breakout, Steering
from colorful_dist.algorithms.lazy import lazy
from colorful_dist.algorithms.verdict import Stop, Verdict
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Limit, Rule
from colorful_dist.model.weights import Weights

if TYPE_CHECKING:
    from colorful_dist.algorithms.regions.regional import Regional

CUT_ROUNDS = 6  # of solving and adding the cuts of a matroid; each costs a whole solve
EXTRA_PERIODS = 3  # to turn a refutation of the shrunken graph into one of the full graph
SUPPORT_LEVELS = (0.5, 0.2, 0.02)  # cuts are sought among the columns opened beyond each
CUT_EXCESS, CUT_MARGIN = 1.02, 0.05  # factor and amount; a rough LP breaks any cut by a little
MOST_BIAS = 1.1  # a larger error is that of a column worth little, and would not recur

# Attempts differ at random, since no one setting suits every graph.
WARM_STARTS = 0.5  # the share that begin at the best known set
CORE_BASE, CORE_PER_OPEN = 150, 6  # columns: some alternatives to each that the LP opens
CORE_STRETCH = (1, 2.5)  # times that
REGIONAL_STRETCH = (0.9, 1.4)  # among more, regions seldom find their best sites all at once
USUAL_SECONDS = 1.5  # a longer search makes good use of more columns, as the root of its time
LEAST_REGION = 0.5  # of a site's worth; the LP gives none to a region that others serve in passing
NEAR_MISS = 0.997  # the most that a failure counts as, so that the next radius is not just as hard
LEAST_EMPHASIS = 1e-12  # so that the emphases never sum to zero


class Solution(NamedTuple):
    """The LP's, in terms that hold for another graph of the same clients."""

    multipliers: Certificate  # in range, whether or not they refute anything
    opening: Floats  # per facility
    limits: list[Limit]  # the rule's, and the cuts found so far


class Heuristic:
    """Keeps what it has learned about one graph. `weights` and `required` are its clients'.

    Only a `final` graph, which has the job's own clients and columns, gives a certificate.
    """

    def __init__(
        self, graph: Graph, rule: Rule, weights: Weights, required: Ints,
        final: bool = True, shrinks: bool = True,
    ) -> None:  # fmt: skip
        self.graph, self.rule, self._weights, self._required = graph, rule, weights, required
        self.relaxation: Relaxation | None = None
        self.certificate: Certificate | None = None
        self.estimate = 0.0  # of the LP's strength, with rounding if that was tried
        self._limits, self._cut_short = rule.limits(), False
        self._final, self._shrinks = final, shrinks
        self._regional: Regional | None = None
        self._bias: Floats | None = None  # per column of `small`

    @lazy
    def small(self) -> Graph:
        return (shrink if self._shrinks else without_forbidden)(self.graph, self.rule)

    @property
    def solution(self) -> Solution | None:
        """After `bound`; None if nobody needs a site."""
        opening, relaxation = np.zeros(self.rule.n_facilities), self.relaxation
        if relaxation is None:
            shortage = self.certificate
            return None if shortage is None else Solution(shortage, opening, self._limits)
        opening[self.small.facilities] = relaxation.opening
        return Solution(spread(relaxation, self.small, self._weights), opening, self._limits)

    def glance(self) -> Verdict:
        """Decided, if the open sites are enough or too few people are in reach."""
        small = self.small
        if not len(small.required):
            return Verdict("found", ())
        if small.slack.min() < 0:
            group = int(small.groups[small.slack.argmin()])
            self.certificate = certify_shortage(self._weights, group, small.row_of == UNSERVED)
            return Verdict("refuted")
        return Verdict("undecided")

    def bound(
        self, most_iterations: int, stop: Stop, start: Solution | None = None, again: bool = False
    ) -> Verdict:
        """Refuted, if the covering LP is seen to be infeasible."""
        if (verdict := self.glance()).outcome != "undecided":
            return verdict
        if self.relaxation is None or self._cut_short or again:
            self.relaxation = self._relax(most_iterations, stop, start)
            self.estimate, self._cut_short = self.relaxation.estimate, stop()
        return Verdict("refuted" if self.relaxation.refutes else "undecided")

    def correct(self, values: Floats) -> None:
        """Make the next LP allow for what the last one's multipliers are truly worth to each
        facility. Cells on the rim of a ball are wholly in or out here, but partly so in the job.
        """
        assert not self._final
        if (relaxation := self.relaxation) is not None:
            own = self.small.columns.times(relaxation.row_multipliers)
            bias = np.ones(len(own))
            np.divide(values[self.small.facilities], own, out=bias, where=own > 0)
            self._bias = np.clip(bias, 1 / MOST_BIAS, MOST_BIAS)

    def tighten(self, stop: Stop, thorough: bool = True) -> Verdict:
        """After `bound` was undecided: refuted, if regions that need whole sites need too many.

        If not `thorough`, it does only what a `search` profits from.
        """
        small, relaxation = self.small, self.relaxation
        if relaxation is None or not small.has_regions:
            return Verdict("undecided")
        if regional := self._as_regional(stop):
            regional.learn((), rng := np.random.default_rng(0))
            is_refuted = regional.refutes_budget(thorough, rng, stop)
            if budget := self._limits[0].capacity:  # the plain LP says little of small regions
                strength = regional.bound / budget if is_refuted else regional.cost / budget
                self.estimate = max(
                    self.estimate, strength if is_refuted else min(strength, NEAR_MISS)
                )
            return Verdict("refuted" if is_refuted else "undecided")
        if not thorough:
            return Verdict("undecided")
        packing = Packing.of(self._limits, small.facilities)
        tightened = tighten(small, self.rule, packing, relaxation, stop)
        self.estimate = max(self.estimate, tightened.strength)
        return Verdict("refuted" if tightened.refutes else "undecided")

    def search(
        self, best: Sequence[int], seconds: float, rng: np.random.Generator, stop: Stop,
        others: Sequence[int] = (),
    ) -> Verdict:  # fmt: skip
        """Look for a set, after `bound` was undecided; without slack, a `glance` will do.

        The `best` known set lends its columns, and `others` are alternatives to them.
        """
        small, rule = self.small, self.rule
        if not small.mandatory.all() and (regional := self._as_regional(stop)):
            regional.learn(best, rng)
            regional.fit(seconds, rng, stop)
            return self._verdict_on(top_up(small, rule, rule.take(regional.best), stop))
        rounds = 1 if rule.limits_suffice else CUT_ROUNDS
        start = best if rng.random() < WARM_STARTS else ()
        lent = [*best, *others] if len(start) else best
        core, attempts = small if small.mandatory.all() else self._core(lent, seconds, rng), []
        for _ in range(rounds):
            found = core.facilities[self._local_search(core, start, seconds / rounds, rng, stop)]
            kept = rule.take(found.tolist())
            if len(kept) < len(found):
                self._learn(rule.cuts(found.tolist()))
            start = top_up(small, rule, kept, stop)
            attempts.append(start)
            if stop():
                break
        return self._verdict_on(max(attempts, key=lambda s: small.margin(small.columns_of(s))))

    def cover_most(
        self, start: Sequence[int], seconds: float, rng: np.random.Generator, stop: Stop
    ) -> tuple[int, ...]:
        """Without slack: a set for the rows that are in reach, whether or not all are."""
        small = self.small
        if not small.n_rows:
            return ()
        found = self._cover_all(small, start, clock.now() + seconds, rng, stop)
        return top_up(small, self.rule, self.rule.take(small.facilities[found].tolist()), stop)

    def _verdict_on(self, facilities: tuple[int, ...]) -> Verdict:
        works = self.small.works(self.small.columns_of(facilities))
        return Verdict("found" if works else "undecided", facilities)

    def _as_regional(self, stop: Stop) -> "Regional | None":
        from colorful_dist.algorithms.regions.regional import Regional  # with much of SciPy

        regional = self._regional or Regional.of(self.small, self.rule, stop)
        self._regional = self._regional if stop() else regional  # a stop leaves it weaker
        return regional

    def _cover_all(
        self, graph: Graph, start: Sequence[int], end: float, rng: np.random.Generator, stop: Stop
    ) -> Ints:
        packing, columns = Packing.of(self._limits, graph.facilities), graph.columns_of(list(start))
        return cover_all(graph, packing, columns, rng, lambda: stop() or clock.now() > end)

    def _learn(self, cuts: list[Limit]) -> None:
        # A site that is too dear by a rounding error gets a limit of 0, which the LP cannot scale.
        cuts = [cut for cut in cuts if cut.capacity > 0]
        self._limits = [*self._limits, *cuts]  # a new list: another thread may be reading the old

    def _relax(self, most_iterations: int, stop: Stop, start: Solution | None) -> Relaxation:
        small, rule = self.small, self.rule
        if start is not None and len(start.limits) > len(self._limits):
            self._limits = start.limits
        for _ in range(CUT_ROUNDS):
            packing = Packing.of(self._limits, small.facilities)
            if self._bias is not None:
                packing = replace(packing, usage=packing.usage / self._bias[packing.column])
            relaxer = Relaxer(small, rule, packing)
            if start is not None and start.opening.any():
                relaxer.start_from(self._on_small(start))
            relaxation = relaxer.solve(most_iterations, stop)
            cuts = [] if relaxation.refutes or stop() else broken_cuts(small, rule, relaxation)
            if not cuts:
                break
            self._learn(cuts)
        attempt, slack = relaxation, self._weights.totals() - self._required
        for _ in range(EXTRA_PERIODS if relaxation.refutes and self._final else 0):
            certificate = spread(attempt, small, self._weights)
            if refutes(certificate, self.graph, slack, rule):
                self.certificate = certificate
            if self.certificate is not None or stop():
                break
            attempt = relaxer.advance(stop)
        return relaxation

    def _on_small(self, start: Solution) -> Start:
        """What was opened of a column that is gone moves to the next that is left."""
        small, multipliers = self.small, start.multipliers
        has_row = small.row_of >= 0
        rows = np.bincount(
            small.row_of[has_row], multipliers.client_multipliers[has_row], small.n_rows
        )
        is_left = np.isin(self.graph.facilities, small.facilities)
        heir = np.minimum(np.cumsum(is_left) - is_left, small.n_columns - 1)
        opening = np.bincount(heir, start.opening[self.graph.facilities], small.n_columns)
        groups = multipliers.group_multipliers[small.groups]
        return Start(rows.astype(np.float64), groups, opening.astype(np.float64))

    def _core(self, best: Sequence[int], seconds: float, rng: np.random.Generator) -> Graph:
        """The columns that the LP likes best; far fewer rows tell them apart."""
        small, relaxation = self.small, self.relaxation
        assert relaxation is not None
        stretch = rng.uniform(*CORE_STRETCH) * max(seconds / USUAL_SECONDS, 1) ** 0.5
        stretch = rng.uniform(*REGIONAL_STRETCH) if small.has_regions else stretch
        size = int(stretch * (CORE_BASE + CORE_PER_OPEN * relaxation.opening.sum()))
        keep = np.isin(small.facilities, best)
        keep[np.argsort(-relaxation.appeal)[:size]] = True
        core = small.restrict(keep)
        return core if core.n_rows and core.slack.min() >= 0 else small

    def _local_search(
        self,
        graph: Graph,
        start: Sequence[int],
        seconds: float,
        rng: np.random.Generator,
        stop: Stop,
    ) -> Ints:
        began = clock.now()
        if graph is self.small and graph.mandatory.all():
            return self._cover_all(graph, start, began + seconds, rng, stop)
        packing, columns = Packing.of(self._limits, graph.facilities), graph.columns_of(list(start))

        def progress() -> float:
            return 1.0 if stop() else (clock.now() - began) / seconds

        return anneal(graph, packing, columns, self._steering(len(columns) > 0, rng), rng, progress)

    def _steering(self, is_warm: bool, rng: np.random.Generator) -> Steering:
        small, relaxation = self.small, self.relaxation
        assert relaxation is not None
        emphasis = relaxation.group_multipliers * small.required + LEAST_EMPHASIS
        emphasis[small.slack == 0] = emphasis.max()
        if not small.has_regions:
            return Balance(emphasis, is_warm, rng)
        values, opening = small.columns.times(relaxation.row_multipliers), relaxation.opening
        site = values @ opening / max(opening.sum(), 1)
        return Breakout(np.maximum(emphasis, LEAST_REGION * site), is_warm, rng)


def broken_cuts(graph: Graph, rule: Rule, relaxation: Relaxation) -> list[Limit]:
    """Inequalities of a matroid that its listed limits miss and the LP's solution breaks."""
    if rule.limits_suffice:
        return []
    opening = np.zeros(rule.n_facilities)
    opening[graph.facilities] = relaxation.opening
    ranked, cuts = np.argsort(-opening), {}
    for level in SUPPORT_LEVELS:
        support = ranked[: np.count_nonzero(opening > level)].tolist()
        for cut in [] if rule.permits(support) else rule.cuts(support):
            if opening[cut.facilities] @ cut.usage > CUT_EXCESS * cut.capacity + CUT_MARGIN:
                cuts[cut.facilities.tobytes()] = cut
    return list(cuts.values())
