"""What a worker keeps between tasks. All of it can be read or computed again."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from uuid import uuid4

import numpy as np

from colorful_dist.algorithms.core.passes import Passes
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.goals.views import GoalViews
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Ints
from colorful_dist.distances.fixed_cache import FixedCache
from colorful_dist.distances.geometry import Geometry, PointPasses
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.measure import Measure
from colorful_dist.distances.survey import Demand
from colorful_dist.distances.tile_passes import NearCache, TilePasses
from colorful_dist.errors import RunError
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.model.weights import Weights
from colorful_dist.results.layouts import keep_layout, stored_layout
from colorful_dist.runs.instance import Bearings, Instance, Ticket, read_posted

MOST_INSTANCES = 4


@dataclass(eq=False)
class _Source:
    """What the runs on one source of distances share."""

    near: NearCache = field(default_factory=NearCache)
    layouts: dict[str, Layout] = field(default_factory=dict)


class Desk:
    """One run's part of a workspace."""

    def __init__(self, instance: Instance, source: _Source) -> None:
        self.instance, self.source = instance, source
        self._lock = threading.Lock()
        self._views: tuple[Bearings, WholeJob, Views] | None = None

    def lay_out(self, bearings: Bearings, stop: Stop) -> str:
        """Returns the name of a layout that is in the store: that of `bearings`, if it can."""
        instance, layouts = self.instance, self.source.layouts
        if (name := bearings.layout) and (
            layout := stored_layout(instance.store, name, instance.source_hash)
        ):
            layouts[name] = layout
            return name
        layout = next(iter(layouts.values()), None) or self._new_layout(bearings, stop)
        layouts[name := keep_layout(instance.store, layout, instance.source_hash)] = layout
        return name

    def layout(self, bearings: Bearings, stop: Stop) -> Layout:
        if bearings.layout not in self.source.layouts:
            self.lay_out(bearings, stop)
        if bearings.layout not in self.source.layouts:
            raise RunError(
                "The distance store lost files during the run. Run the same command again."
            )
        return self.source.layouts[bearings.layout]

    def views(self, bearings: Bearings, stop: Stop) -> Views:
        """A rerun has the same desk, but may have another layout."""
        with self._lock:
            if self._views is None or self._views[0] != bearings:
                layout, demand = self.layout(bearings, stop), self.instance.demand
                job = WholeJob(
                    self._passes(bearings, layout, stop),
                    _in_order(demand.weights, layout.clients),
                    demand.required,
                    layout.facilities,
                    demand.already_open,
                    demand.constraint,
                )
                self._views = bearings, job, new_views(job, demand)
            if self.instance.settings.reproducible:  # what earlier tasks learned must not steer it
                return new_views(self._views[1], self.instance.demand)
            return self._views[2]

    def load_near_pairs(self, bearings: Bearings, stop: Stop) -> None:
        measure, survey = self._measure(bearings), bearings.survey
        if not isinstance(measure, Geometry):
            everyone = np.arange(measure.shape[0])
            self.source.near.load(measure, survey, survey.horizon, everyone, stop)

    def _measure(self, bearings: Bearings) -> Measure:
        return self.instance.stored_paths(bearings.stored_within) or self.instance.measure

    def _passes(self, bearings: Bearings, layout: Layout, stop: Stop) -> Passes:
        measure = self._measure(bearings)
        if isinstance(measure, Geometry):
            return PointPasses(measure, layout)
        if self.instance.settings.reproducible:  # so that the first task is as any other
            self.source.near.load(measure, bearings.survey, 0.0, layout.clients, stop)
        return TilePasses(measure, layout, bearings.survey, self.source.near)

    def _new_layout(self, bearings: Bearings, stop: Stop) -> Layout:
        measure = self._measure(bearings)
        if isinstance(measure, Geometry):
            return measure.lay_out()
        return self.source.near.lay_out(measure, bearings.survey, stop)


def _in_order(weights: Weights, clients: Ints) -> Weights:
    return weights.take(clients)


def new_views(job: WholeJob, demand: Demand) -> Views:
    if demand.goal is None or demand.asked_radius is None:
        return Views(job)
    return GoalViews(job, demand.goal, min(demand.asked_radius, ANY_DISTANCE))


class Workspace:
    """The desks used last. A process's threads share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._desks: OrderedDict[str, Desk] = OrderedDict()
        self._held: dict[str, Instance] = {}

    def hold(self, instance: Instance) -> Ticket:
        """A ticket that is good in this process alone, and costs no writing."""
        ticket = Ticket("", uuid4().hex)
        self._held[ticket.sha256] = instance
        return ticket

    def desk(self, ticket: Ticket) -> Desk:
        with self._lock:
            desks, key = self._desks, ticket.location + ticket.sha256
            if key not in desks:
                instance = self._held.get(key) or read_posted(ticket)
                source = instance.source_hash, instance.source_stamp
                alike = (
                    desk
                    for desk in desks.values()
                    if (desk.instance.source_hash, desk.instance.source_stamp) == source
                    and not desk.instance.keeps_apart
                )
                shared = next((desk.source for desk in alike), None) or _Source()
                own = _Source(FixedCache())
                desks[key] = Desk(instance, own if instance.keeps_apart else shared)
            desks.move_to_end(key)
            while len(desks) > MOST_INSTANCES:
                desks.popitem(last=False)
            return desks[key]

    def forget(self, ticket: Ticket) -> None:
        with self._lock:
            self._desks.pop(ticket.location + ticket.sha256, None)
            self._held.pop(ticket.sha256, None)

    def clear(self) -> None:
        with self._lock:
            self._desks.clear()


OF_THIS_PROCESS = Workspace()
