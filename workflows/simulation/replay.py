"""A guess tree too large to search here, whose tasks are replayed from a measured sample.

The tree of `exhaust(1, towns)` has a guess for each set of at most three towns. So what a task
leaves after any number of guesses can be counted, and only their speed has to be measured.
"""

import math
import random
import statistics
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from colorful_dist.algorithms.exploration import WHOLE_TREE, Branch
from colorful_dist.job import Job, load_job
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.worker import Worker
from colorful_dist.search.questions import Answer, Question
from workflows.faults.jobs import enumeration
from workflows.simulation.clock import Clock
from workflows.simulation.pool import Costs, SimulatedPool
from workflows.simulation.running import simulate

MOST_MEMBERS = 3
ROOT = [0, 0]  # the path of the empty guess
HOLDS_FROM, HOLDS_BELOW = 1.0, 3.0
SAMPLE_SECONDS = 5


class Sample(NamedTuple):
    """Of real tasks, in CPU time."""

    towns: int
    paces: list[float]  # seconds per guess, in each task but the first
    first_seconds: float  # of a worker's first task, which builds the graph

    @property
    def guesses(self) -> int:
        return _subtrees(self.towns, 0, self.towns, 0) + 1

    @property
    def work_seconds(self) -> float:
        """For the whole tree on one core."""
        return self.guesses * statistics.harmonic_mean(self.paces)


def tree_job(folder: Path, towns: int, time_limit: float = math.inf) -> Job:
    values = {"solve.method": "seven", "solve.radius": 1, "solve.time_limit": time_limit}
    return load_job(enumeration(folder, towns)[0]).with_values(values)


def take_sample(folder: Path, towns: int) -> Sample:
    run = simulate(tree_job(folder, towns, SAMPLE_SECONDS), str(folder / "sample"), 1)
    first, *others = run.tables["trials"].to_pylist()
    paces = [trial["seconds"] / trial["guesses"] for trial in others if trial["guesses"]]
    return Sample(towns, paces, first["seconds"])


def skip(towns: int, branches: list[Branch], guesses: int) -> tuple[list[Branch], int]:
    """What is left after at most so many guesses, and how many they were."""
    waiting, left = list(branches), guesses
    while waiting and left:
        if (branch := waiting.pop()) == WHOLE_TREE:
            waiting, left = [*waiting, [0, towns, *ROOT]], left - 1
            continue
        start, stop, *path = branch
        depth = len(path) - len(ROOT)
        if (size := _subtrees(towns, start, stop, depth)) <= left:
            left -= size
            continue
        child = start + bisect_left(
            range(start, stop), left, key=lambda last: _subtrees(towns, start, last + 1, depth)
        )
        left -= _subtrees(towns, start, child, depth) + 1
        if child + 1 < stop:
            waiting.append([child + 1, stop, *path])
        if depth + 1 < MOST_MEMBERS and child + 1 < towns:
            waiting.append([child + 1, towns, *path, child])
    return waiting, guesses - left


def _subtrees(towns: int, start: int, stop: int, depth: int) -> int:
    """The guesses in a branch whose path has `depth` members."""
    sizes = range(1, MOST_MEMBERS - depth + 1)
    return sum(math.comb(towns - start, size) - math.comb(towns - stop, size) for size in sizes)


def replay(sample: Sample, question: Question, time_left: float = math.inf) -> Answer:
    """The caller lets the answer's `seconds` pass."""
    pace = random.Random(question.number).choice(sample.paces)
    allowed = max(1, int(min(question.seconds, time_left) / pace))
    remaining, guesses = skip(sample.towns, question.branches, allowed)
    return Answer(
        "undecided" if remaining else "refuted",
        HOLDS_FROM,
        HOLDS_BELOW,
        remaining=remaining,
        guesses=guesses,
        seconds=guesses * pace,
    )


def replaying(sample: Sample) -> Callable[[Clock, int, Costs], SimulatedPool]:
    """A `pool` for `simulate`. The tasks before and after the tree run for real."""
    has_graph: set[str] = set()

    class ReplayingPool(SimulatedPool):
        def perform(self, worker: Worker, task: Task, ticket: Ticket) -> Any:
            if task.kind != "seven":
                return super().perform(worker, task, ticket)
            answer = replay(sample, *task.arguments)
            self.clock.charge(
                answer.seconds + sample.first_seconds * (worker.name not in has_graph)
            )
            has_graph.add(worker.name)
            return answer

    return ReplayingPool
