"""One job on its way through its stages: a first look, distances, the search, an explanation."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from colorful_dist.results.journal import Journal, Trial
from colorful_dist.results.layouts import stored_layout
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.runs import preparing, tasks
from colorful_dist.runs.instance import Bearings, Instance, Ticket
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.table import reading
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.runs.work import Work
from colorful_dist.search.portfolio import Portfolio
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import RadiusSearch
from colorful_dist.search.turns import Heard, Lockstep, Turns

AUTO_TIME_LIMIT = 60.0
GRACE_SECONDS = 0.5  # for running tasks to hand in what they have at the time limit
SAVE_SECONDS = 0.5
# Slow storage is written less often, so that it never holds up the workers for long.
SAVE_PAUSE, LONGEST_SAVE_PAUSE = 10, 20.0  # times the last save; and seconds, after an outage
COPY_AHEAD = 1.25  # of the first guess; a named store gets the distances between points up to there
MOST_STAGE_TASKS, CHUNKS_PER_TASK = 1000, 16
LARGE_JOB = 20_000  # clients; with fewer, all that comes before the search takes no time


class Task(NamedTuple):
    function: Callable[..., Any]  # takes the worker, the ticket, then the arguments
    arguments: tuple[Any, ...]
    is_awaited: bool = True  # if not, no stage waits for it, and once withdrawn it is dropped

    @property
    def kind(self) -> str:
        is_question = self.function is tasks.answer
        return str(self.arguments[0].method if is_question else self.function.__name__)

    @property
    def planned_seconds(self) -> float:
        """Of a slice of a tree; 0 where the task ends when its work does."""
        seconds = self.arguments[0].seconds if self.function is tasks.answer else math.inf
        return seconds if seconds < math.inf else 0.0


@dataclass(eq=False)
class Run(Work):
    instance: Instance
    ticket: Ticket
    search: RadiusSearch
    journal: Journal
    progress: Progress
    after_reading: Callable[[], None] = lambda: None  # a large table; it may refuse the job
    earlier: Sequence["Run"] = ()  # on the same source, so that only one of them reads it
    searched: float = 0.0  # seconds of the time limit that lost drivers have used
    before_looking: Callable[[], None] = lambda: None  # the first moment at which to measure a set
    shortfall: Shortfall | None = None

    def __post_init__(self) -> None:
        self._stages = self._all_stages()
        self._turns = (Lockstep if self.instance.settings.reproducible else Turns)(self.search)
        self._ready: list[Task] = []
        self._unanswered = 0
        self._readied: float = math.inf  # workers that were told to get ready, in this stage
        self._is_reading = isinstance(true_measure(self.instance.measure), StoredTable)
        self._refusal: reading.Refusal | None = None
        self._look: FirstLook | None = None
        self._layout: str | None = None
        self._deadline: float | None = None  # set when the search begins
        self._saved_at = time.monotonic()

    @property
    def appetite(self) -> int:
        """The slots that it has work for. A search that fills them all may fill twice as many."""
        if self._deadline is None:
            return len(self._ready) + self._unanswered
        return min(2 * self._unanswered, self.search.most_slots)

    def tick(self, interrupted: bool) -> None:
        """Move on to the next stage, and keep the clock, the journal and the progress."""
        if self.over:
            return
        now = time.monotonic()
        self.progress.show_stage(len(self._ready) + self._unanswered)
        if not self._ready and not self._unanswered:
            self._ready = next(self._stages, [])
        if self._deadline is not None and not self.search.done:
            self.progress.show(self.search.standing, self.instance.demand.goal)
            if now > self._deadline + (GRACE_SECONDS if self._unanswered else 0):
                self._record(self._turns.flush())
                self.stopped_by = None if self.search.done else "time_limit"
        if interrupted and not self.over:
            self._record(self._turns.flush())
            self.stopped_by = "interrupt"
        if now > self._saved_at + SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        self.journal.save()
        now = time.monotonic()
        self._saved_at = now + min(SAVE_PAUSE * (now - began), LONGEST_SAVE_PAUSE)

    def next_task(self, idle: int, slots: int) -> Task | None:
        task = self._ready.pop() if self._ready else self._search_task(idle, slots)
        task = task or self._getting_ready(slots)
        self._unanswered += task is not None and task.is_awaited
        return task

    def absorb(self, task: Task, result: Any) -> None:
        self._unanswered -= task.is_awaited
        if isinstance(result, Answer):
            self._record(self._turns.absorb(task.arguments[0], result))
        elif isinstance(result, FirstLook):
            self._look = result
        elif isinstance(result, preparing.Floor):
            self._absorb_floor(result)
        elif task.function is preparing.lay_out:
            self._layout = result
        elif isinstance(result, Shortfall):
            self.shortfall = result
        elif task.function is reading.read_pairs and result is None:
            reading.add_up(self.instance)
        elif isinstance(result, reading.Refusal):
            # Earlier parts are still read, so that the first bad row is the one that is named.
            self._refusal = min(self._refusal or result, result, key=lambda found: found.part)
            self._ready = [task for task in self._ready if task.arguments[0] < result.part]

    def withdraw(self, task: Task) -> None:
        if not task.is_awaited:
            return
        self._unanswered -= 1
        if task.function is tasks.answer:
            self._turns.withdraw(task.arguments[0])
        else:
            self._ready.append(task)

    def is_pointless(self, task: Task) -> bool:
        return task.function is tasks.answer and (
            self.search.done or self._turns.is_pointless(task.arguments[0])
        )

    @property
    def _asked_radius(self) -> float:
        asked = self.instance.settings.radius
        return ANY_DISTANCE if asked is None else min(asked, ANY_DISTANCE)

    def _all_stages(self) -> Iterator[list[Task]]:
        """Each list of tasks is finished before the next is asked for."""
        search, demand, standing = self.search, self.instance.demand, self.search.standing
        if isinstance(table := true_measure(self.instance.measure), StoredTable):
            yield from self._read_table(table)
        totals = demand.weights.totals()
        if (demand.required > totals).any():
            self._give_up(Shortfall(totals, totals, np.empty(0, np.int64)))
            return
        self.before_looking()
        yield self._first_tasks()
        look = self._look
        assert look is not None
        search.guess = max(min(look.guess, look.radius), standing.lower_bound)
        standing.metric &= look.metric
        if isinstance(search, Portfolio) or not demand.required.any():
            standing.offer_set(look.facilities, look.radius)
        has_no_set = look.radius == math.inf and demand.goal is None
        if isinstance(self.instance.measure, Geometry) and has_no_set:
            self._give_up(Shortfall(0 * totals, totals, np.empty(0, np.int64)))  # none may open
            return
        if not search.done or search.infeasible or self.instance.store_is_named:
            yield from self._prepare(look)
        limit = search.settings.time_limit
        default = AUTO_TIME_LIMIT if search.settings.method == "auto" else math.inf
        self._deadline = time.monotonic() + (default if limit is None else limit) - self.searched
        while not search.done:
            yield []
        if search.infeasible:
            yield [Task(tasks.explain, (self._asked_radius,))]
        self.stopped_by = "goal"

    def _first_tasks(self) -> list[Task]:
        """Points have an order that needs no look, so theirs is found at the same time."""
        first = [Task(preparing.find_floor, ()), Task(preparing.look, ())]
        self._readied = 0
        if self._is_large and isinstance(self.instance.measure, Geometry):
            unseen = Bearings(Survey(ANY_DISTANCE, (), ()), 0.0, self.journal.layout)
            self.ticket = self.ticket._replace(bearings=unseen)
            first.append(Task(preparing.lay_out, ()))
        return first

    @property
    def _is_large(self) -> bool:
        return self.instance.measure.shape[0] >= LARGE_JOB

    def _getting_ready(self, slots: int) -> Task | None:
        """The threads of one process have nothing to load."""
        others = min(slots, self.search.most_slots) - self._unanswered
        is_worthwhile = self._is_large and self.ticket.location and self._deadline is None
        if not (is_worthwhile and self._unanswered and self._readied < others):
            return None
        self._readied += 1
        return Task(preparing.get_ready, (), is_awaited=False)

    def _read_table(self, stored: StoredTable) -> Iterator[list[Task]]:
        while any(run._is_reading and not run.over for run in self.earlier):
            yield []
        for step in reading.steps(stored):
            self.progress.begin_stage(step.title, len(parts := step.missing()))
            yield [Task(step.task, (part,)) for part in reversed(parts)]
            if self._refusal is not None:
                raise self._refusal.error
            if parts := step.missing():
                self.progress.note("A worker could not open the table, so the driver reads it.")
            for part in parts:
                step.here(part)
                yield []
        self._is_reading = False
        self.after_reading()

    def _give_up(self, shortfall: Shortfall) -> None:
        """No radius can help, which is plain without any distances."""
        weights, required = self.instance.demand.weights, self.instance.demand.required
        group = int(np.argmax(required - shortfall.covered))
        everyone_is_out = np.full(len(weights), not shortfall.covered.any())
        certificate = certify_shortage(weights, group, everyone_is_out)
        self._absorb_floor(preparing.Floor(math.inf, certificate))
        self.shortfall, self.stopped_by = shortfall, "goal"

    def _absorb_floor(self, floor: preparing.Floor) -> None:
        if self.instance.demand.goal is not None:  # it rules out every level, or none
            if floor.radius <= self._asked_radius:
                return
            floor = floor._replace(radius=math.inf)
        self.search.standing.offer_bound(floor.radius, "counting")
        if floor.certificate is not None and isinstance(self.instance.demand.constraint, Rule):
            self.search.standing.offer_certificate(floor.radius, floor.certificate)

    def _prepare(self, look: FirstLook) -> Iterator[list[Task]]:
        instance, survey = self.instance, look.survey
        earlier = instance.stored_paths()
        within = max(survey.horizon, earlier.horizon if earlier else 0)
        bearings = Bearings(survey, within, self.journal.layout)
        self.ticket, self._readied = self.ticket._replace(bearings=bearings), math.inf
        if (paths := instance.stored_paths(within)) and (tiles := paths.missing()):
            share = survey.share_within(within) * len(tiles) / paths.n_tiles
            size = int(BYTES_PER_PAIR * share * math.prod(paths.shape))
            storage.check_room(instance.store.root, size, "distances")
            paths.describe()
            limit = f" up to {as_length(within)}" if within < ANY_DISTANCE else ""
            yield self._stage(f"Searching the network{limit}", preparing.search_paths, tiles)
        self._readied = 0
        while self._layout is None:
            yield [Task(preparing.lay_out, ())]
        self._readied = math.inf
        self.journal.adopt_layout(self._layout)
        self.ticket = self.ticket._replace(bearings=bearings._replace(layout=self._layout))
        if instance.store_is_named and isinstance(instance.measure, Geometry):
            ahead = min(COPY_AHEAD * self.search.guess, look.radius)
            radius = ahead if instance.settings.radius is None else self._asked_radius
            yield from self._copy_distances(instance.measure, self._layout, radius)

    def _copy_distances(self, geometry: Geometry, name: str, radius: float) -> Iterator[list[Task]]:
        store = self.instance.store
        if (layout := stored_layout(store, name, self.instance.source_hash)) is None:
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
        self.progress.begin_stage(title, len(stage))
        return stage

    def _search_task(self, idle: int, slots: int) -> Task | None:
        if self._deadline is None or self.search.done:
            return None
        self.search.drop_settled_trees()  # a batch may have brought news
        time_left = self._deadline - time.monotonic()
        question = self._turns.next_question(idle, slots) if time_left > 0 else None
        return None if question is None else Task(tasks.answer, (question, time_left))

    def _record(self, heard: Iterator[Heard]) -> None:
        for question, answer, outcome in heard:
            self._record_trial(question, answer, outcome)

    def _record_trial(self, question: Question, answer: Answer, outcome: str) -> None:
        standing = self.search.standing
        self.journal.record(
            Trial(
                question.radius if question.radius < ANY_DISTANCE else answer.holds_from,
                question.method,
                outcome,
                answer.guesses,
                answer.worker,
                answer.seconds,
                answer.pruned,
                self.journal.seconds,
                standing.radius,
                standing.lower_bound,
            )
        )
        self.progress.count(question.method, answer.guesses, answer.pruned, answer.seconds)
