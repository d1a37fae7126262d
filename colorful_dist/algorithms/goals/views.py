"""A job at each level of its goal. The radius is the same for all, and so are the pairs."""

import threading
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.attempt import solution_of
from colorful_dist.algorithms.core.passes import Passes, Reach, Totals
from colorful_dist.algorithms.core.rows import Cells, Clients
from colorful_dist.algorithms.core.views import Hint, View, Views
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.goals import Cost, Goal

if TYPE_CHECKING:
    from colorful_dist.algorithms.regions.regional import Regional

MOST_LEVELS = 3  # one for each kind of work
MOST_CLIENTS_PER_REGION = 2000  # on average; more hardly merge into the few rows of a small one
LIKE_COUNT = 1.5  # a ratio; cells take seconds to make, and their number hardly matters


class GoalViews(Views):
    """Its own job has the terms as given."""

    def __init__(self, job: WholeJob, goal: Goal, radius: float) -> None:
        shape = len(job.weights), len(job.facilities)
        super().__init__(replace(job, passes=_KeepingPairs(job.passes, radius, shape)))
        self.goal, self.radius = goal, radius
        self._cells: dict[int, Cells] = {}
        self._levels: dict[float, AtLevel] = {}  # the most recently used is last
        self._regional: list[Regional | None] = []  # once that is known
        self._regional_lock = threading.Lock()
        self.has_certificate = False  # beside the bound of `regional`

    def regional(self, stop: Stop) -> "Regional | None":
        """For the least cost, if the groups are small regions. It ignores any matroid."""
        from colorful_dist.algorithms.regions.regional import Regional  # with much of SciPy

        job, n_needy = self.job, np.count_nonzero(self.job.required > 0)
        if not isinstance(self.goal, Cost) or len(job.weights) > MOST_CLIENTS_PER_REGION * n_needy:
            return None
        with self._regional_lock:
            if not self._regional:
                regional = None
                if (
                    job.edges_of(job.everyone, job.all_columns, self.radius, stop)
                    <= sizes.SIFTED_EDGES
                ):
                    graph = self.of(job.everyone, self.radius, stop).graph
                    regional = Regional.of(graph, self.goal.knapsack, stop)
                heed(stop)  # which leaves it weaker
                self._regional.append(regional)
            return self._regional[0]

    def at(self, level: float) -> "AtLevel":
        level, _ = self.goal.bracket(level)
        with self._lock:
            views = self._levels.pop(level, None) or AtLevel(self, level)
            self._levels = dict([*self._levels.items(), (level, views)][-MOST_LEVELS:])
            return views

    def job_at(self, level: float) -> WholeJob:
        rule, required = self.goal.terms(level)
        given = {field.name: getattr(self.job, field.name) for field in fields(WholeJob)}
        return replace(_JobAtLevel(**given, cells=self._cells), constraint=rule, required=required)

    def covered(self, facilities: tuple[int, ...]) -> Bools:
        job = self.job
        return job.passes.nearest(job.columns_of(facilities), self.radius)[0] <= self.radius

    def level_of(self, facilities: tuple[int, ...]) -> float:
        return self.goal.level(facilities, self.job.weights.totals(self.covered(facilities)))


class AtLevel(Views):
    """All levels share the LP's latest solutions and the witnesses."""

    def __init__(self, shared: GoalViews, level: float) -> None:
        super().__init__(shared.job_at(level))
        self._shared = shared
        self._latest: View | None = None

    def of(self, core: Clients, radius: float, stop: Stop, columns: Ints | None = None) -> View:
        view = self._latest = super().of(core, radius, stop, columns)
        return view

    def latest_multipliers(self) -> Certificate | None:
        """For every client. A large job's last view may have served local search alone."""
        solution, hint = self._latest and solution_of(self._latest), self.hint(self._shared.radius)
        solution = solution or (hint.solution if hint else None)
        return solution.multipliers if solution else None

    def witnesses_with(self, rows: Ints) -> Ints:
        """Who must be covered may differ by level, but any client is a true witness."""
        return self._shared.witnesses_with(rows)

    def hint(self, radius: float) -> Hint | None:
        return self._shared.hint(radius)

    def remember(self, hint: Hint) -> None:
        """Without its limits: under another level's budget, they would be false."""
        self._shared.remember(hint._replace(solution=hint.solution._replace(limits=[])))


@dataclass(frozen=True, eq=False)
class _JobAtLevel(WholeJob):
    cells: dict[int, Cells]  # of all levels, by their number

    def _cells_of(self, core: Clients, count: int) -> Cells:
        """Those of another level will do if they are about as many."""
        near = [n for n in list(self.cells) if count / LIKE_COUNT <= n <= count * LIKE_COUNT]
        if not near:
            self.cells[count] = super()._cells_of(core, count)
        return replace(self.cells[near[0] if near else count], required=self.required)


class _KeepingPairs:
    """Passes that list all the pairs within one radius only once."""

    def __init__(self, passes: Passes, radius: float, shape: tuple[int, int]) -> None:
        self._passes, self._whole = passes, (radius, *shape)
        self._kept: Reach | None = None

    @property
    def sketch(self) -> Floats:
        return self._passes.sketch

    def reach(self, radius: float, rows: Ints, columns: Ints, stop: Stop) -> Reach:
        if (radius, len(rows), len(columns)) != self._whole:
            return self._passes.reach(radius, rows, columns, stop)
        self._kept = self._kept or self._passes.reach(radius, rows, columns, stop)
        return self._kept

    def totals(self, radius: float, values: Ints, stop: Stop) -> Totals:
        if self._kept is None or radius != self._whole[0]:
            return self._passes.totals(radius, values, stop)
        return Totals(self._kept.pairs.scatter(values), self._kept.holds_below)

    def nearest(
        self, columns: Ints, horizon: float, rows: Ints | None = None
    ) -> tuple[Floats, Ints]:
        return self._passes.nearest(columns, horizon, rows)
