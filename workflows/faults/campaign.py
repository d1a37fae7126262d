"""Disturbed runs, one after another, until enough faults have landed."""

import logging
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from workflows.faults.kinds import Kind
from workflows.faults.outcome import (
    BrokenPromiseError,
    Outcome,
    journalled_stretches,
    journalled_trials,
)
from workflows.faults.processes import wait_until
from workflows.faults.runs import HANG_SECONDS, Attached, Detached, Run
from workflows.faults.setups import Setup

log = logging.getLogger(__name__)

MOST_FAULTS_PER_RUN = 60  # on a busy machine, one run could otherwise take them all
MOST_AT_ONCE = 4  # faults, of different kinds
LONGEST_DELAY = 0.6  # seconds; a little more than the time between two saves of the journal
EARLY_SHARE = 0.25  # of bursts that do not wait for progress since the last
SHORT_SECONDS = 0.2, 2.0  # how long most faults last
LONG_SHARE = 0.05  # of bursts, which last from half of `longest` to all of it
DETACHED_EVERY = 3  # runs of a job


class Job(NamedTuple):
    arguments: list[str]
    expected: Outcome


class Campaign:
    """A fault has landed if the run had claimed its folder, and had not published just after."""

    def __init__(self, setup: Setup, kinds: Sequence[Kind], longest: float, seed: int) -> None:
        self._setup, self._kinds, self._longest = setup, kinds, longest
        self._random = random.Random(seed)
        self._deck: list[Kind] = []
        self.landed: Counter[str] = Counter()
        self.on_detached = self.long = self.while_publishing = self.too_late = self.runs = 0
        self.while_proving = 0

    def run(self, jobs: Sequence[Job], rounds: int) -> None:
        """Raises `BrokenPromiseError` unless each run ends as the undisturbed one did."""
        share = math.ceil(rounds / len(jobs))  # a short campaign still disturbs every job
        while (left := rounds - self.landed.total()) > 0:
            turn, which = divmod(self.runs, len(jobs))
            job, out = jobs[which], self._setup.results / f"run-{self.runs}"
            manner = Detached if (turn + which) % DETACHED_EVERY == 1 else Attached
            run, before = manner(self._setup, job.arguments, out), self.landed.total()
            self._disturb(run, before + min(left, share, MOST_FAULTS_PER_RUN))
            if (outcome := run.outcome()) != job.expected:
                raise BrokenPromiseError(f"{out} ended at {outcome}, not at {job.expected}.")
            self.runs += 1
            count = self.landed.total() - before
            print(f"{out.name} ({manner.__name__.lower()}): {count} faults, {outcome}", flush=True)

    def _disturb(self, run: Run, goal: int) -> None:
        """Publishing is too brief to hit by chance, so a run's last fault is saved for it."""
        aimed = [kind for kind in self._kinds if kind.name == "killed-driver"]
        quota = goal - self.landed.total()
        while (left := goal - self.landed.total()) > 0:
            is_publishing = self._await_moment(run, bool(aimed), is_last=left == 1 < quota)
            if not run.is_going() or run.is_published:
                return
            if is_publishing:
                self.while_publishing += self._strike(run, aimed, 0)
                aimed = []
            elif run.has_claimed:
                self._strike(run, self._draw(max(1, left - len(aimed))), self._duration())

    def _await_moment(self, run: Run, watches_publishing: bool, is_last: bool) -> bool:
        """Returns whether publishing has begun."""

        def publishing() -> bool:
            return watches_publishing and run.is_publishing

        def wait(condition: Callable[[], object]) -> None:
            def is_over() -> object:
                return publishing() or condition() or not run.is_going()

            wait_until(is_over, self._setup.look_seconds, HANG_SECONDS)

        early, delay = self._random.random() < EARLY_SHARE, self._random.uniform(0, LONGEST_DELAY)
        progress = _progress(run)
        wait(lambda: run.has_claimed and (early or _progress(run) != progress))
        moment = math.inf if is_last and watches_publishing else time.monotonic() + delay
        wait(lambda: time.monotonic() > moment)
        return publishing()

    def _draw(self, most: int) -> list[Kind]:
        """At most one ends a process. It comes last, so that the others find their victims."""
        if not self._deck:
            self._deck = [kind for kind in self._kinds for _ in range(kind.cards)]
            self._random.shuffle(self._deck)
        size, burst = min(most, self._random.randint(1, MOST_AT_ONCE)), list[Kind]()
        for kind in list(self._deck):
            if len(burst) < size and not any(_clash(kind, other) for other in burst):
                burst.append(kind)
                self._deck.remove(kind)
        return sorted(burst, key=lambda kind: (kind.ends_process, kind.hides_store))

    def _duration(self) -> float:
        if self._random.random() < LONG_SHARE:
            return self._random.uniform(self._longest / 2, self._longest)
        return self._random.uniform(*SHORT_SECONDS)

    def _strike(self, run: Run, burst: Sequence[Kind], seconds: float) -> int:
        """Returns how many landed."""
        is_long, heals, landed = seconds > max(SHORT_SECONDS), [], 0
        is_proving = run.proves and run.has_answer
        for kind in burst:
            heals.append(kind.strike(self._setup, run, self._random))
            if kind.silences_scheduler:
                run.note_silence(seconds)
            if not any(struck.hides_store for struck in burst[: len(heals)]):
                landed = landed if run.is_published else len(heals)
        names = ", ".join(kind.name for kind in burst)
        log.info("%s: %s for %.1f s", run.out.name, names, seconds)
        time.sleep(seconds)
        for heal, kind in zip(heals, burst, strict=True):
            heal()
            if kind.hides_store and not run.is_published:
                landed = len(heals)
        self.landed.update(kind.name for kind in burst[:landed])
        self.too_late += len(heals) - landed
        self.long += landed * is_long
        self.while_proving += landed * is_proving
        self.on_detached += landed * isinstance(run, Detached)
        return landed


def _clash(one: Kind, other: Kind) -> bool:
    both_hide = one.hides_store and other.hides_store
    return one == other or both_hide or (one.ends_process and other.ends_process)


def _progress(run: Run) -> object:
    """Before the search and after it, a run shows its progress by what it stores."""
    if run.proves and run.has_answer:
        return journalled_stretches(run.out)
    return journalled_trials(run.out) or len(list((run.out / "distances.zarr").rglob("*")))
