"""Graphs of a job's cores, and the latest solutions of the LP, kept for the next question."""

import math
import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from colorful_dist.algorithms.core.rows import Clients
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.heuristic import Heuristic, Solution
from colorful_dist.algorithms.lazy import lazy
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Rule

MOST_VIEWS, MOST_VIEW_BYTES = 8, 250_000_000
MOST_HINTS = 3


@dataclass(eq=False)
class View:
    """A core at one radius."""

    job: WholeJob
    core: Clients
    radius: float
    holds_from: float
    holds_below: float
    graph: Graph  # its clients are the core's
    has_every_column: bool
    per_thread: dict[int, Any] = field(default_factory=dict)  # for solvers that keep a state

    @property
    def proves(self) -> bool:
        """Whether the job has no set that works if the graph has none."""
        return self.has_every_column and self.core.proves

    @lazy
    def heuristic(self) -> Heuristic:
        rule, core = self.job.constraint, self.core
        assert isinstance(rule, Rule)
        # It does not pay for a graph that is soon replaced, or whose columns nearly all differ.
        shrinks = self.proves and not self.job.takes_shifting
        return Heuristic(self.graph, rule, core.weights, core.required, self.proves, shrinks)


class Hint(NamedTuple):
    """A solution of the LP, with a multiplier for each of the job's clients."""

    radius: float
    n_rows: int  # of the core that it came from
    solution: Solution
    values: Floats | None  # per column, if they were priced


class _Solved(Protocol):
    @property
    def radius(self) -> float: ...

    @property
    def n_rows(self) -> int: ...


Solved = TypeVar("Solved", bound=_Solved)


def with_latest(known: list[Solved], new: Solved, most: int) -> list[Solved]:
    """One for each radius. Once a finer core has a solution, coarser ones are of no use."""
    others = (old for old in known if old.radius != new.radius and old.n_rows * 2 > new.n_rows)
    return [*others, new][-most:]


class Views:
    """A process's threads share one for each job."""

    def __init__(self, job: WholeJob) -> None:
        self.job = job
        self._lock = threading.Lock()
        self._views: list[View] = []  # the most recently used is last
        self._hints: list[Hint] = []
        self._witnesses = np.empty(0, np.int64)
        self.latest_set: tuple[int, ...] = ()  # where a local search left off

    def of(self, core: Clients, radius: float, stop: Stop, columns: Ints | None = None) -> View:
        """Only views with every column are kept."""
        if columns is not None:
            return self._build(core, columns, radius, stop)
        with self._lock:
            for view in self._views:
                if view.radius <= radius < view.holds_below and _is_same(view.core, core):
                    self._views.remove(view)
                    self._views.append(view)
                    return view
        view = self._build(core, self.job.all_columns, radius, stop)
        with self._lock:
            views = self._views = [*self._views, view][-MOST_VIEWS:]
            while len(views) > 1 and sum(v.graph.nbytes for v in views) > MOST_VIEW_BYTES:
                del views[0]
        return view

    def witnesses_with(self, rows: Ints) -> Ints:
        """These, and all that this process has heard of."""
        with self._lock:
            self._witnesses = np.union1d(self._witnesses, rows)
            return self._witnesses

    def hint(self, radius: float) -> Hint | None:
        """That of the nearest radius; the latest, among equals."""
        hints = reversed(self._hints)
        return min(hints, key=lambda hint: abs(hint.radius - radius), default=None)

    def remember(self, hint: Hint) -> None:
        with self._lock:
            if hint.radius < math.inf:
                self._hints = with_latest(self._hints, hint, MOST_HINTS)

    def _build(self, core: Clients, columns: Ints, radius: float, stop: Stop) -> View:
        job = self.job
        reach = job.passes.reach(radius, core.rows, columns, stop)
        facilities = job.facilities[columns]
        graph = Graph.of(reach.pairs, core.weights, core.required, facilities, job.already_open)
        complete = len(columns) == len(job.facilities)
        return View(job, core, radius, reach.holds_from, reach.holds_below, graph, complete)


def _is_same(core: Clients, other: Clients) -> bool:
    return core is other or (core.proves and other.proves and np.array_equal(core.rows, other.rows))
