"""Growing a proof's tree on the workers. Each open node is either waiting or running."""

import math
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa

from colorful_dist.algorithms.proving.prover import refute
from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import Node
from colorful_dist.results.proof import Draft, as_stretch, open_after
from colorful_dist.runs.instance import Ticket, read_posted
from colorful_dist.runs.progress import COUNTING_PAUSE, Progress
from colorful_dist.runs.run import GRACE_SECONDS, SAVE_SECONDS
from colorful_dist.runs.task import Task
from colorful_dist.runs.work import Work
from colorful_dist.runs.worker import Worker

# A task starts with an LP from nothing, so it is short only while workers wait for its branches.
SHORT_SLICE, LONG_SLICE = 0.25, 2.0
MOST_BYTES = 1_500_000_000  # of the steps, unpacked; Arrow's offsets end at 2**31


class Grown(NamedTuple):
    stretch: pa.Table
    counterexample: tuple[int, ...] | None


@dataclass(eq=False)
class Proving(Work):
    draft: Draft
    ticket: Ticket
    deadline: float
    progress: Progress
    counterexample: tuple[int, ...] | None = None
    _running: int = 0
    _due: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._waiting = self.draft.open_nodes()

    @property
    def is_whole(self) -> bool:
        return not (self._waiting or self._running)

    @property
    def is_too_large(self) -> bool:
        return self.draft.nbytes > MOST_BYTES

    @property
    def appetite(self) -> int:
        return len(self._waiting) + self._running

    def tick(self, interrupted: bool) -> None:
        if self.is_whole or self.is_too_large or self.counterexample is not None:
            self.stopped_by = "goal"
        elif interrupted:
            self.stopped_by = "interrupt"
        elif time.monotonic() > self.deadline + (GRACE_SECONDS if self._running else 0):
            self.stopped_by = "time_limit"
        elif self._is_due("save", SAVE_SECONDS):
            self.save()
        elif self._is_due("show", COUNTING_PAUSE):
            self.progress.note(f"proof: {len(self.draft):,} steps, {self.appetite:,} open branches")

    def save(self) -> None:
        self.draft.save()

    def next_task(self, idle: int, slots: int) -> Task | None:
        """The shallowest nodes stay, for workers that run dry."""
        if not self._waiting or (time_left := self.deadline - time.monotonic()) <= 0:
            return None
        reserve = min(slots - 1, len(self._waiting) // 2)
        size = math.ceil((len(self._waiting) - reserve) / idle)
        nodes, self._waiting[-size:] = self._waiting[-size:], []
        self._running += 1
        is_scarce = self.appetite < slots
        return Task(prove, (nodes, SHORT_SLICE if is_scarce else LONG_SLICE, time_left))

    def absorb(self, task: Task, result: Any) -> None:
        self._running -= 1
        self.draft.add(result.stretch)
        self._waiting += open_after(task.arguments[0], result.stretch)
        if result.counterexample is not None:
            self.counterexample = result.counterexample

    def withdraw(self, task: Task) -> None:
        self._running -= 1
        self._waiting += task.arguments[0]

    def _is_due(self, chore: str, pause: float) -> bool:
        now = time.monotonic()
        if is_due := now > self._due.setdefault(chore, now + pause):
            del self._due[chore]
        return is_due


def prove(
    worker: Worker, ticket: Ticket, nodes: list[Node], seconds: float, time_left: float
) -> Grown:
    began = time.monotonic()
    found = refute(
        posted_root(ticket),
        nodes,
        stop=lambda: time.monotonic() > began + seconds,
        abort=lambda: worker.cancelled() or time.monotonic() > began + time_left,
    )
    return Grown(as_stretch(found.steps), found.counterexample)


@lru_cache(maxsize=1)
def posted_root(ticket: Ticket) -> Remainder:
    root: Remainder = read_posted(ticket)
    return root
