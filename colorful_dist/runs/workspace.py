"""What a worker keeps between tasks. All of it can be read again from storage."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import cloudpickle
import numpy as np

from colorful_dist import storage
from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.heuristic import Heuristic
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Ints
from colorful_dist.distances.reach import nearest, reach_at
from colorful_dist.distances.store import DistanceStore
from colorful_dist.errors import RunError
from colorful_dist.model.constraint import Constraint, Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Settings
from colorful_dist.version import __version__

if TYPE_CHECKING:
    from colorful_dist.algorithms.seven import GuessTree

MOST_INSTANCES, MOST_VIEWS, MOST_VIEW_BYTES = 4, 8, 400_000_000


class Ticket(NamedTuple):
    """Where a task finds its instance. This is all that travels with each task."""

    location: str
    sha256: str
    version: str


@dataclass(frozen=True, eq=False)
class Instance:
    """The part of a problem that tasks need, with clients in the layout's order."""

    store: DistanceStore
    weights: Ints
    required: Ints
    constraint: Constraint
    already_open: Ints
    settings: Settings

    def post(self, location: str) -> Ticket:
        content = cloudpickle.dumps(self)
        storage.write_bytes(location, content, durable=False)
        return Ticket(location, hashlib.sha256(content).hexdigest(), __version__)

    def radius_of(self, facilities: tuple[int, ...]) -> float:
        sites = np.union1d(np.array(facilities, np.int64), self.already_open)
        distances, _ = nearest(self.store, sites)
        return float(group_radii(distances, self.weights, self.required).max(initial=0))


@dataclass(eq=False)
class View:
    """The instance at one radius."""

    instance: Instance
    radius: float
    holds_from: float
    holds_below: float
    graph: Graph

    def __post_init__(self) -> None:
        self._guess_trees: dict[int, GuessTree] = {}

    @cached_property
    def heuristic(self) -> Heuristic:
        instance = self.instance
        assert isinstance(instance.constraint, Rule)
        return Heuristic(self.graph, instance.constraint, instance.weights, instance.required)

    @property
    def guess_tree(self) -> "GuessTree":
        """One for each thread, since a tree keeps a solver's state."""
        from colorful_dist.algorithms.seven import GuessTree

        graph, knapsack, thread = self.graph, self.instance.constraint, threading.get_ident()
        assert isinstance(knapsack, Knapsack)
        if thread not in self._guess_trees:
            incidence = graph.incidence(knapsack.n_facilities)
            self._guess_trees[thread] = GuessTree(
                incidence, graph.weights, graph.required, knapsack
            )
        return self._guess_trees[thread]


class Workspace:
    """The instances and views used last. A process's threads share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._instances: OrderedDict[Ticket, Instance] = OrderedDict()
        self._views: list[tuple[Ticket, View]] = []  # the most recently used is last

    def instance(self, ticket: Ticket) -> Instance:
        if ticket.version != __version__:
            raise RunError(
                f"A worker has colorful-dist {__version__} and the driver has {ticket.version}. "
                "Install the same version everywhere."
            )
        with self._lock:
            if ticket not in self._instances:
                self._instances[ticket] = _read_instance(ticket)
            self._instances.move_to_end(ticket)
            while len(self._instances) > MOST_INSTANCES:
                self._instances.popitem(last=False)
            return self._instances[ticket]

    def view(self, ticket: Ticket, radius: float, stop: Stop) -> View | None:
        """None if stopped."""
        with self._lock:
            for entry in self._views:
                if entry[0] == ticket and entry[1].radius <= radius < entry[1].holds_below:
                    self._views.remove(entry)
                    self._views.append(entry)
                    return entry[1]
        instance = self.instance(ticket)
        reach = reach_at(instance.store, radius, stop)
        if reach is None:
            return None
        graph = Graph.of(
            reach.pairs,
            instance.weights,
            instance.required,
            instance.store.layout.facilities,
            instance.already_open,
        )
        view = View(instance, radius, reach.holds_from, reach.holds_below, graph)
        with self._lock:
            self._views.append((ticket, view))
            while len(self._views) > 1 and (
                len(self._views) > MOST_VIEWS
                or sum(v.graph.nbytes for _, v in self._views) > MOST_VIEW_BYTES
            ):
                del self._views[0]
        return view

    def forget(self, ticket: Ticket) -> None:
        with self._lock:
            self._instances.pop(ticket, None)
            self._views[:] = [entry for entry in self._views if entry[0] != ticket]


OF_THIS_PROCESS = Workspace()


def _read_instance(ticket: Ticket) -> Instance:
    shown = storage.without_secrets(ticket.location)
    try:
        content = storage.read_bytes(ticket.location)
    except (OSError, ImportError) as error:
        raise RunError(
            f"A worker cannot see the distance store: it cannot read {shown} "
            f"({type(error).__name__}). Put --out or distance.store on storage that every worker "
            "can read and write under the same path."
        ) from None
    if hashlib.sha256(content).hexdigest() != ticket.sha256:  # never unpickle anyone else's bytes
        raise RunError(f"{shown} was changed during the run. Run the same command again.")
    instance: Instance = pickle.loads(content)
    return instance
