"""One job on its way through its stages: the preparation, the search, and what publishing needs."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.results.journal import Journal, Trial
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.results.tables import Assignment
from colorful_dist.runs import tasks
from colorful_dist.runs.assigning import assigning
from colorful_dist.runs.instance import Instance, Ticket
from colorful_dist.runs.preparation import Preparation
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.task import Task
from colorful_dist.runs.work import Work
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import RadiusSearch
from colorful_dist.search.turns import Heard, Lockstep, Turns

AUTO_TIME_LIMIT = 60.0
GRACE_SECONDS = 0.5  # for running tasks to hand in what they have at the time limit
SAVE_SECONDS = 0.5
# Slow storage is written less often, so that it never holds up the workers for long.
SAVE_PAUSE, LONGEST_SAVE_PAUSE = 10, 20.0  # times the last save; and seconds, after an outage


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
    meanwhile: Callable[[], None] | None = None  # for the driver, once the first tasks are out
    shortfall: Shortfall | None = None
    assignment: Assignment | None = None  # of the clients to the best set, if workers found it

    def __post_init__(self) -> None:
        self.preparation = Preparation(self)
        self._stages = self._all_stages()
        self._turns = (Lockstep if self.instance.settings.reproducible else Turns)(self.search)
        self._ready: list[Task] = []
        self._unanswered = 0  # of the tasks that the stage awaits
        self._deadline: float | None = None  # set when the search begins
        self._is_assigning = False  # which publishing can do without
        self._saved_at = time.monotonic()

    @property
    def appetite(self) -> int:
        """The slots that it has work for. A search that fills them all may fill twice as many."""
        if self._deadline is None:
            return len(self._ready) + self._unanswered + self.preparation.n_aside
        if self._is_assigning:
            return self.slots
        return min(2 * self._unanswered, self.search.most_slots)

    def tick(self, interrupted: bool) -> None:
        """Move on to the next stage, and keep the clock, the journal and the progress."""
        if self.over:
            return
        if self._unanswered:
            self._do_meanwhile()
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
            self.stopped_by = "goal" if self._is_assigning else "interrupt"
        if now > self._saved_at + SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        self.journal.save()
        now = time.monotonic()
        self._saved_at = now + min(SAVE_PAUSE * (now - began), LONGEST_SAVE_PAUSE)

    def next_task(self, idle: int, slots: int) -> Task | None:
        if self._ready:
            task: Task | None = self._ready.pop()
        elif self._deadline is None:
            task = self.preparation.side_task(self._unanswered, slots)
        else:
            task = self._search_task(idle, slots)
        self._unanswered += task is not None and task.awaited_by == "stage"
        return task

    def absorb(self, task: Task, result: Any) -> None:
        self._unanswered -= task.awaited_by == "stage"
        if task.function is tasks.answer:
            self._record(self._turns.absorb(task.arguments[0], result))
        elif task.then is not None:
            task.then(result)

    def withdraw(self, task: Task) -> None:
        self._unanswered -= task.awaited_by == "stage"
        if task.function is tasks.answer:
            self._turns.withdraw(task.arguments[0])
        elif task.awaited_by == "stage":
            self._ready.append(task)
        elif task.awaited_by == "search":
            self.preparation.waiting_aside.append(task)

    def is_pointless(self, task: Task) -> bool:
        return task.function is tasks.answer and (
            self.search.done or self._turns.is_pointless(task.arguments[0])
        )

    @property
    def asked_radius(self) -> float:
        asked = self.instance.settings.radius
        return ANY_DISTANCE if asked is None else min(asked, ANY_DISTANCE)

    def _all_stages(self) -> Iterator[list[Task]]:
        """Each list of tasks is finished before the next is asked for."""
        search = self.search
        yield from self.preparation.stages()
        self._do_meanwhile()  # before the time limit begins
        if self.shortfall is None:
            limit = search.settings.time_limit
            default = AUTO_TIME_LIMIT if search.settings.method == "auto" else math.inf
            seconds = (default if limit is None else limit) - self.searched
            self._deadline = time.monotonic() + seconds
            while not search.done:
                yield []
            if search.infeasible:
                keep = partial(setattr, self, "shortfall")
                yield [Task(tasks.explain, (self.asked_radius,), keep)]
            else:
                self._is_assigning = True
                self.assignment = yield from assigning(
                    self.instance, search.standing, self.slots, self.preparation.pass_seconds
                )
        self.stopped_by = "goal"

    def _do_meanwhile(self) -> None:
        chore, self.meanwhile = self.meanwhile, None
        if chore is not None:
            chore()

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
