"""The last stage of a run: from the search's best set to the plan that is published.

It depends on that set, the job and the seed alone, and counts work in place of seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from colorful_dist.algorithms.finish.keeping import keep_most, swap_in
from colorful_dist.algorithms.finish.room import costs_of
from colorful_dist.algorithms.finish.spending import Spender
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.improve.pruning import without_spare
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.balls import balls
from colorful_dist.distances.measure import Measure
from colorful_dist.model.constraint import Constraint, Rule
from colorful_dist.model.goals import Cost
from colorful_dist.model.problem import Problem
from colorful_dist.results.claims import claims_of, has_answer, level_of
from colorful_dist.search.bisection import Bisection
from colorful_dist.search.goal_search import GoalSearch
from colorful_dist.search.radius_search import RadiusSearch

KEEPING_WORK = 1.0  # seconds for each question about how many sites can stay; there are a few
KEEPING_SHARE = 0.1  # of the time limit, at most
MOST_PAIRS = 10_000_000  # with more, no new site is tried in order to keep an earlier one


@dataclass(frozen=True, eq=False)
class _Terms:
    """What a plan must meet to be as good as the search's."""

    level: float
    radius: float
    required: Ints
    constraint: Constraint


@dataclass(frozen=True, eq=False)
class Finisher:
    problem: Problem
    measure: Measure
    search: RadiusSearch
    start: tuple[int, ...]  # the earlier plan's sites that are candidates still
    journalled: float  # the level of the set that earlier attempts left in the folder

    def offer_start(self) -> None:
        """As much of it as is permitted. A set that is only as good never replaces it."""
        constraint, sites = self.problem.constraint, list(self.start)
        if isinstance(constraint, Rule):
            sites = constraint.take(sites)
        if sites and constraint.permits(sites):
            self.search.standing.offer_set(tuple(sorted(sites)), self._level(sites))

    def finish(self, in_haste: bool = False) -> None:
        if not has_answer(self.search):
            return
        if self.start:
            self._return_to_start()
            self._keep(in_haste)
        if self.search.settings.spare == "save" or isinstance(self.problem.goal, Cost):
            self._save()
        else:
            self._spend()

    def _return_to_start(self) -> None:
        """If it is within the gap, the run would have ended with it, had the bound come first.

        But no rerun gives up what the folder already held.
        """
        search, standing, sites = self.search, self.search.standing, self.start
        if search.done and self.problem.constraint.permits(sites):
            level = self._level(sites)
            if level <= standing.radius or (
                level <= self.journalled
                and not isinstance(search, Bisection)
                and self._would_end_at(level)
            ):
                self._adopt(sites, level)

    def _would_end_at(self, level: float) -> bool:
        standing = self.search.standing
        best, standing.radius = standing.radius, level
        try:
            return level < math.inf and self.search.done
        finally:
            standing.radius = best

    def _keep(self, in_haste: bool) -> None:
        terms, settings, start = self._terms(), self.search.settings, self.start
        n_clients, n_facilities = self.measure.shape
        limit = math.inf if settings.time_limit is None else settings.time_limit
        work = min(KEEPING_WORK, KEEPING_SHARE * limit)
        rng, rule = np.random.default_rng(settings.seed), terms.constraint
        choices = [np.union1d(np.array(self._plan, np.int64), start)]
        if n_clients * n_facilities <= MOST_PAIRS:
            choices.append(np.arange(n_facilities))
        for columns in choices:
            if set(start) <= set(self._plan):
                return
            graph = self._graph(terms, columns)
            plan = swap_in(graph, rule, self._plan, start)
            if isinstance(rule, Rule) and not in_haste:
                plan = keep_most(graph, rule, plan, start, work, rng)
            self._adopt(plan, terms.level)

    def _save(self) -> None:
        terms, kept = self._terms(), sorted(set(self._plan) & set(self.start))
        if len(kept) < len(self._plan):
            graph = self._graph(terms, np.array(self._plan, np.int64), kept)
            needed = without_spare(graph, costs_of(terms.constraint, self.measure.shape[1]))
            self._adopt([*kept, *needed], terms.level)

    def _spend(self) -> None:
        problem, terms, standing = self.problem, self._terms(), self.search.standing
        spender = Spender(
            self.measure,
            problem.weights,
            terms.required,
            terms.radius,
            problem.constraint,
            len(problem.facilities),
            problem.already_open,
        )
        if len(plan := spender.spend(self._plan)) > len(self._plan):
            standing.offer_set(plan, self._level(plan))
            standing.facilities = plan

    def _adopt(self, sites: Sequence[int], worst_level: float) -> None:
        """Unless it lacks a sliver of a person that the search's whole numbers cannot show."""
        plan, standing = tuple(sorted(sites)), self.search.standing
        if plan == standing.facilities:
            return
        distance, before = self._distances(plan), replace(standing)
        level = level_of(self.problem, self.search, plan, distance)
        assert level <= worst_level and self.problem.constraint.permits(plan)
        standing.offer_set(plan, level)  # which refuses one that the bound rules out
        standing.facilities, standing.radius = plan, level
        if claims_of(self.problem, self.search, distance).too_fine:
            standing.facilities, standing.radius = before.facilities, before.radius

    def _terms(self) -> _Terms:
        """Where the run only asks whether a radius works, any plan within it is as good."""
        problem, search, level = self.problem, self.search, self.search.standing.radius
        if isinstance(search, GoalSearch):
            rule, required = search.goal.terms(level)
            return _Terms(level, search.radius, required, rule)
        level = max(level, search.asked_radius or 0)
        return _Terms(level, level, problem.required, problem.constraint)

    def _graph(self, terms: _Terms, columns: Ints, kept: Sequence[int] = ()) -> Graph:
        problem = self.problem
        columns = np.union1d(columns, problem.already_open)
        is_open = np.array([*kept, *problem.already_open], np.int64)
        reach = balls(self.measure, terms.radius, columns)
        return Graph.of(reach, problem.weights, terms.required, columns, is_open)

    @property
    def _plan(self) -> tuple[int, ...]:
        return self.search.standing.facilities or ()

    def _level(self, sites: Sequence[int]) -> float:
        return level_of(self.problem, self.search, tuple(sites), self._distances(sites))

    def _distances(self, sites: Sequence[int]) -> Floats:
        return self.measure.nearest(
            np.union1d(np.array(sites, np.int64), self.problem.already_open)
        )[0]
