"""One job on its way through its stages: distances, a first set, the search, an explanation."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from colorful_dist import storage
from colorful_dist.algorithms.bound.certificate import certify_shortage
from colorful_dist.distances.geometry import Geometry
from colorful_dist.errors import JobError, RunError
from colorful_dist.model.constraint import Rule
from colorful_dist.results.journal import Journal, Trial
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.runs import tasks
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.workspace import Instance, Ticket
from colorful_dist.search.portfolio import Portfolio
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import ANY_DISTANCE, RadiusSearch

AUTO_TIME_LIMIT = 60.0
GRACE_SECONDS = 0.5  # for running tasks to hand in what they have at the time limit
SAVE_SECONDS = 0.5
FILL_AHEAD = 1.25  # of the first guess; chunks beyond it are computed if they are ever read
MOST_FILL_TASKS = 1000


class Task(NamedTuple):
    function: Callable[..., Any]  # takes the worker, the ticket, then the arguments
    arguments: tuple[Any, ...]

    @property
    def kind(self) -> str:
        is_question = self.function is tasks.answer
        return str(self.arguments[0].method if is_question else self.function.__name__)


@dataclass(eq=False)
class Run:
    instance: Instance
    ticket: Ticket
    search: RadiusSearch
    journal: Journal
    progress: Progress
    error: JobError | RunError | None = None
    stopped_by: str | None = None  # "goal", "time_limit" or "interrupt"
    shortfall: Shortfall | None = None

    def __post_init__(self) -> None:
        self._stages = self._all_stages()
        self._ready: list[Task] = []
        self._unanswered = 0
        self._opening: tasks.Opening | None = None
        self._deadline: float | None = None  # set when the search begins
        self._saved_at = time.monotonic()

    @property
    def over(self) -> bool:
        return self.error is not None or self.stopped_by is not None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A failure inside ends this run alone."""
        try:
            with storage.failures_named():
                yield
        except (JobError, RunError) as error:
            self.error = self.error or error

    def tick(self, interrupted: bool) -> None:
        """Move on to the next stage, and keep the clock, the journal and the progress."""
        if self.over:
            return
        now = time.monotonic()
        if not self._ready and not self._unanswered:
            self._ready = next(self._stages, [])
        if self._deadline is not None and not self.search.done:
            self.progress.show(self.search.standing)
            if now > self._deadline + (GRACE_SECONDS if self._unanswered else 0):
                self.stopped_by = "time_limit"
        if interrupted and not self.over:
            self.stopped_by = "interrupt"
        if now > self._saved_at + SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        self.journal.save()
        # Slow storage is written less often, so that it never holds up the workers for long.
        self._saved_at = time.monotonic() + 10 * (time.monotonic() - began)

    def next_task(self, idle: int, slots: int) -> Task | None:
        task = self._ready.pop() if self._ready else self._search_task(idle, slots)
        self._unanswered += task is not None
        return task

    def absorb(self, task: Task, result: Any) -> None:
        self._unanswered -= 1
        if isinstance(result, Answer):
            self._absorb_answer(task.arguments[0], result)
        elif isinstance(result, tasks.Opening):
            self._opening = result
        elif isinstance(result, tasks.Floor):
            self._absorb_floor(result)
        elif isinstance(result, Shortfall):
            self.shortfall = result

    def withdraw(self, task: Task) -> None:
        self._unanswered -= 1
        if task.function is tasks.answer:
            self.search.withdraw(task.arguments[0])
        else:
            self._ready.append(task)

    def is_pointless(self, task: Task) -> bool:
        return task.function is tasks.answer and (
            self.search.done or self.search.is_pointless(task.arguments[0])
        )

    @property
    def _asked_radius(self) -> float:
        asked = self.search.settings.radius
        return ANY_DISTANCE if asked is None else min(asked, ANY_DISTANCE)

    def _all_stages(self) -> Iterator[list[Task]]:
        """Each list of tasks is finished before the next is asked for."""
        search, instance, standing = self.search, self.instance, self.search.standing
        totals = instance.weights.sum(axis=0)
        if (instance.required > totals).any():
            self._give_up(Shortfall(totals, totals, np.empty(0, np.int64)))
            return
        on_points = isinstance(instance.store.measure, Geometry)
        if not on_points:
            yield from self._fill(ANY_DISTANCE)
        yield [Task(tasks.find_floor, ()), Task(tasks.open_search, ())]
        opening = self._opening
        assert opening is not None
        search.guess = max(min(opening.guess, opening.radius), standing.lower_bound)
        standing.metric &= opening.metric
        if isinstance(search, Portfolio) or not instance.required.any():
            standing.offer_set(opening.facilities, opening.radius)
        if on_points and opening.radius == math.inf:  # not one facility may open
            self._give_up(Shortfall(0 * totals, totals, np.empty(0, np.int64)))
            return
        if on_points and not search.done:
            ahead = min(FILL_AHEAD * search.guess, opening.radius)
            yield from self._fill(ahead if search.settings.radius is None else self._asked_radius)
        limit = search.settings.time_limit
        default = AUTO_TIME_LIMIT if search.settings.method == "auto" else math.inf
        self._deadline = time.monotonic() + (default if limit is None else limit)
        while not search.done:
            yield []
        if search.infeasible:
            yield [Task(tasks.explain, (self._asked_radius,))]
        self.stopped_by = "goal"

    def _give_up(self, shortfall: Shortfall) -> None:
        """No radius can help, which is plain without any distances."""
        weights = self.instance.weights
        group = int(np.argmax(self.instance.required - shortfall.covered))
        everyone_is_out = np.full(len(weights), not shortfall.covered.any())
        self._absorb_floor(tasks.Floor(math.inf, certify_shortage(weights, group, everyone_is_out)))
        self.shortfall, self.stopped_by = shortfall, "goal"

    def _absorb_floor(self, floor: tasks.Floor) -> None:
        self.search.standing.offer_bound(floor.radius, "counting")
        if floor.certificate is not None and isinstance(self.instance.constraint, Rule):
            self.search.standing.offer_certificate(floor.radius, floor.certificate)

    def _fill(self, radius: float) -> Iterator[list[Task]]:
        store = self.instance.store
        if tiles := store.missing_tiles(radius):
            storage.check_room(store.root, store.size_of(tiles), "distances")
            self.progress.note(f"Computing {storage.in_units(store.size_of(tiles))} of distances.")
            size = math.ceil(len(tiles) / MOST_FILL_TASKS)
            yield [Task(tasks.fill, (tiles[i : i + size],)) for i in range(0, len(tiles), size)]

    def _search_task(self, idle: int, slots: int) -> Task | None:
        if self._deadline is None or self.search.done:
            return None
        self.search.drop_settled_trees()  # a batch may have brought news
        time_left = self._deadline - time.monotonic()
        question = self.search.next_question(idle, slots) if time_left > 0 else None
        return None if question is None else Task(tasks.answer, (question, time_left))

    def _absorb_answer(self, question: Question, answer: Answer) -> None:
        outcome, standing = self.search.absorb(question, answer), self.search.standing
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
