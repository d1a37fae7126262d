"""A run's stages before the search: its table, a first look, distances and their order."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from colorful_dist import storage
from colorful_dist.algorithms.bound.certificate import certify_shortage
from colorful_dist.distances.dense import DenseCopy
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.measure import true_measure
from colorful_dist.distances.network import BYTES_PER_PAIR
from colorful_dist.distances.survey import FirstLook
from colorful_dist.distances.tile_passes import Survey
from colorful_dist.errors import RunError
from colorful_dist.model.constraint import Rule
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.results.display import as_length
from colorful_dist.results.layouts import stored_layout
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.runs import preparing
from colorful_dist.runs.instance import Bearings
from colorful_dist.runs.ordering import ordering_tasks
from colorful_dist.runs.table import reading
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.runs.task import Task
from colorful_dist.search.portfolio import Portfolio

if TYPE_CHECKING:
    from colorful_dist.runs.run import Run

COPY_AHEAD = 1.25  # of the first guess; a named store gets the distances between points up to there
MOST_STAGE_TASKS, CHUNKS_PER_TASK = 1000, 16
LARGE_JOB = 20_000  # clients; with fewer, all that comes before the search takes no time
HUGE_JOB = 1_000_000  # points; with fewer, a worker has them in order as soon as it is asked


class Preparation:
    """On a large job, the passes that only the search needs are put *aside* of the stages."""

    def __init__(self, run: "Run") -> None:
        self._run, self._instance, self._search = run, run.instance, run.search
        self.is_reading = isinstance(true_measure(run.instance.measure), StoredTable)
        self.waiting_aside: list[Task] = []
        self.n_aside = 0  # waiting or running
        self.pass_seconds = 0.0  # that it took to measure the first set
        self._readied: float = math.inf  # workers that were told to get ready, in this stage
        self._look: FirstLook | None = None
        self._layout: str | None = None

    def stages(self) -> Iterator[list[Task]]:
        """They end early, with the run's `shortfall`, if it is plain that no radius can help."""
        run, search, instance = self._run, self._search, self._instance
        demand, standing = instance.demand, search.standing
        if isinstance(table := true_measure(instance.measure), StoredTable):
            yield from self._read_table(table)
        totals = demand.weights.totals()
        if (demand.required > totals).any():
            self._give_up(Shortfall(totals, totals, np.empty(0, np.int64)))
            return
        run.before_looking()
        yield self._first_tasks()
        if not self._is_large or instance.stored_paths():  # which they may make needless
            yield from self._all_aside()
        if not search.done or search.infeasible or instance.store_is_named:
            yield from self._distances()
        yield from self._all_aside()
        look = self._seen
        search.guess = max(min(look.guess, look.radius), standing.lower_bound)
        standing.metric &= look.metric
        if not isinstance(geometry := instance.measure, Geometry):
            return
        if look.radius == math.inf and demand.goal is None:  # none may open
            self._give_up(Shortfall(0 * totals, totals, np.empty(0, np.int64)))
        elif instance.store_is_named:
            ahead = min(COPY_AHEAD * search.guess, look.radius)
            yield from self._copy(
                geometry, ahead if instance.settings.radius is None else run.asked_radius
            )

    def side_task(self, in_stage: int, slots: int) -> Task | None:
        """For a slot that the stage does not need. The threads of one process load nothing."""
        if self.waiting_aside:
            return self.waiting_aside.pop()
        busy = in_stage + self.n_aside
        others = min(slots, self._search.most_slots) - busy
        if not (self._is_large and self._run.ticket.location and busy and self._readied < others):
            return None
        self._readied += 1
        return Task(preparing.get_ready, (self._has_bearings,), awaited_by="nobody")

    @property
    def _is_large(self) -> bool:
        return self._instance.measure.shape[0] >= LARGE_JOB

    @property
    def _seen(self) -> FirstLook:
        assert self._look is not None
        return self._look

    @property
    def _has_bearings(self) -> bool:
        """Whether the ticket has those of the search."""
        bearings = self._run.ticket.bearings
        is_seen = bearings and self._look and bearings.survey == self._look.survey
        return bool(is_seen and bearings and self._layout and bearings.layout == self._layout)

    def _steer(self, bearings: Bearings) -> None:
        self._run.ticket = self._run.ticket._replace(bearings=bearings)

    def _put_aside(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], then: Callable[[Any], None]
    ) -> None:
        def absorb(result: Any) -> None:
            self.n_aside -= 1
            then(result)

        self.n_aside += 1
        self.waiting_aside.append(Task(function, arguments, absorb, "search"))

    def _all_aside(self) -> Iterator[list[Task]]:
        while self.n_aside:
            yield []

    def _read_table(self, stored: StoredTable) -> Iterator[list[Task]]:
        run = self._run
        while any(other.preparation.is_reading and not other.over for other in run.earlier):
            yield []
        yield from reading.stages(stored, run.progress, lambda: run.slots)
        self.is_reading = False
        run.after_reading()

    def _first_tasks(self) -> list[Task]:
        """Points have an order that needs no look, so theirs is found at the same time."""
        run, first = self._run, [Task(preparing.look, (), self._absorb_look)]
        self._put_aside(preparing.find_floor, (), self._absorb_floor)
        self._readied = 0
        if self._is_large and isinstance(self._instance.measure, Geometry):
            self._steer(Bearings(Survey(ANY_DISTANCE, (), ()), 0.0, run.journal.layout))
            others = max(1, run.slots - 1) if run.journal.layout is None else 1
            first[:0] = ordering_tasks(self._instance, others, self._absorb_layout)
        return first

    def _absorb_layout(self, name: str | None) -> None:
        self._layout = name

    def _absorb_look(self, look: FirstLook) -> None:
        self._look = look
        if self._instance.demand.goal is None:
            self._put_aside(preparing.measure_first_set, (look,), self._absorb_first_set)

    def _absorb_first_set(self, measured: tuple[FirstLook, float]) -> None:
        self._look, self.pass_seconds = measured
        if isinstance(self._search, Portfolio) or not self._instance.demand.required.any():
            self._search.standing.offer_set(self._look.facilities, self._look.radius)

    def _absorb_floor(self, floor: preparing.Floor) -> None:
        demand, standing = self._instance.demand, self._search.standing
        if demand.goal is not None:  # it rules out every level, or none
            if floor.radius <= self._run.asked_radius:
                return
            floor = floor._replace(radius=math.inf)
        standing.offer_bound(floor.radius, "counting")
        if floor.certificate is not None and isinstance(demand.constraint, Rule):
            standing.offer_certificate(floor.radius, floor.certificate)

    def _give_up(self, shortfall: Shortfall) -> None:
        weights, required = self._instance.demand.weights, self._instance.demand.required
        group = int(np.argmax(required - shortfall.covered))
        everyone_is_out = np.full(len(weights), not shortfall.covered.any())
        certificate = certify_shortage(weights, group, everyone_is_out)
        self._absorb_floor(preparing.Floor(math.inf, certificate))
        self._run.shortfall = shortfall

    def _distances(self) -> Iterator[list[Task]]:
        instance, journal, survey = self._instance, self._run.journal, self._seen.survey
        earlier = instance.stored_paths()
        within = max(survey.horizon, earlier.horizon if earlier else 0)
        self._steer(bearings := Bearings(survey, within, journal.layout))
        self._readied = math.inf
        if (paths := instance.stored_paths(within)) and (tiles := paths.missing()):
            share = survey.share_within(within) * len(tiles) / paths.n_tiles
            size = int(BYTES_PER_PAIR * share * math.prod(paths.shape))
            storage.check_room(instance.store.root, size, "distances")
            paths.describe()
            limit = f" up to {as_length(within)}" if within < ANY_DISTANCE else ""
            yield self._stage(f"Searching the network{limit}", preparing.search_paths, tiles)
        has_little_more = (
            isinstance(instance.measure, Geometry) and instance.measure.shape[0] < HUGE_JOB
        )
        self._readied = math.inf if has_little_more else 0
        while self._layout is None:
            yield [Task(preparing.lay_out, (), self._absorb_layout)]
        journal.adopt_layout(self._layout)
        self._steer(bearings._replace(layout=self._layout))

    def _copy(self, geometry: Geometry, radius: float) -> Iterator[list[Task]]:
        store, name, self._readied = self._instance.store, self._layout or "", math.inf
        if (layout := stored_layout(store, name, self._instance.source_hash)) is None:
            raise RunError(
                f"The driver cannot see a worker's files in {storage.without_secrets(store.root)}. "
                "Put distance.store on storage that all of them share."
            )
        copy = DenseCopy(store, name, geometry, layout)
        copy.describe()
        if chunks := copy.missing(radius):
            size = len(chunks) * copy.chunk_bytes
            storage.check_room(store.root, size, "distances")
            title = f"Storing {storage.in_units(size)} of distances"
            yield self._stage(title, preparing.copy_distances, chunks, CHUNKS_PER_TASK)

    def _stage(
        self, title: str, function: Callable[..., None], parts: list[Any], fewest: int = 1
    ) -> list[Task]:
        size = max(fewest, math.ceil(len(parts) / MOST_STAGE_TASKS))
        stage = [Task(function, (parts[i : i + size],)) for i in range(0, len(parts), size)]
        self._run.progress.begin_stage(title, len(stage))
        return stage
