"""Disturbed runs, one after another, until enough kills have landed."""

import math
import random
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from workflows.faults.outcome import BrokenPromiseError, Outcome, journalled_trials, read_outcome
from workflows.faults.processes import Cluster, Launcher, Process, wait_until

VICTIMS = ("worker", "scheduler", "driver")
WORKERS = 2
MOST_KILLS_PER_RUN = 12  # on a busy machine, one run could otherwise take them all
LONGEST_DELAY = 0.6  # seconds; a little more than the time between two saves of the journal
EARLY_SHARE = 0.25  # of kills that do not wait for the attempt's first journalled task
EXIT_CODES = {"optimal": 0, "infeasible": 3}


class Campaign:
    """A kill has landed if the driver was running and had published nothing."""

    def __init__(self, launcher: Launcher, seed: int) -> None:
        self._launcher, self._random = launcher, random.Random(seed)
        self._cluster = Cluster(launcher, WORKERS)
        self._victims: list[str] = []
        self.landed: Counter[str] = Counter()
        self.while_publishing = self.too_late = self.runs = 0

    def run(self, jobs: Sequence[list[str]], rounds: int) -> None:
        """Raises `BrokenPromiseError` unless each run ends as the undisturbed one does."""
        folder = self._launcher.folder
        expected = [self._solve(job, folder / f"calm-{n}", 0) for n, job in enumerate(jobs)]
        while (left := rounds - self.landed.total()) > 0:
            which, out = self.runs % len(jobs), folder / f"run-{self.runs}"
            before = self.landed.total()
            share = math.ceil(rounds / len(jobs))  # a short campaign still disturbs every job
            outcome = self._solve(jobs[which], out, min(left, share, MOST_KILLS_PER_RUN))
            if outcome != expected[which]:
                raise BrokenPromiseError(f"{out} ended at {outcome}, not at {expected[which]}.")
            self.runs += 1
            print(f"{out.name}: {self.landed.total() - before} kills, {outcome}", flush=True)

    def _solve(self, job: list[str], out: Path, kills: int) -> Outcome:
        goal, may_cut_publishing = self.landed.total() + kills, True
        driver = self._start(job, out)
        while self.landed.total() < goal and driver.running:
            last = self.landed.total() == goal - 1
            publishing = self._await_moment(driver, out, may_cut_publishing, last)
            if not driver.running or (out / "summary.parquet").exists():
                break
            victim = "driver" if publishing else self._next_victim()
            self._kill(victim, driver)
            if (out / "summary.parquet").exists():
                self.too_late += 1
            else:
                self.landed[victim] += 1
                self.while_publishing += publishing
            may_cut_publishing &= not publishing
            if victim != "worker":  # which the driver has to survive
                read_outcome(out)
                driver = self._start(job, out)
        code, outcome = driver.wait(), read_outcome(out)
        if outcome is None or code != EXIT_CODES.get(outcome.status):
            raise BrokenPromiseError(f"{out} ended with exit code {code}:\n{driver.output}")
        return outcome

    def _start(self, job: list[str], out: Path) -> Process:
        scheduler_file = str(self._cluster.file)
        return self._launcher.solve(*job, "--out", out, DASK_SCHEDULER_FILE=scheduler_file)

    def _await_moment(
        self, driver: Process, out: Path, may_cut_publishing: bool, last: bool
    ) -> bool:
        """Returns whether publishing has begun, which is too brief to hit by chance.

        A run's `last` kill is saved for that.
        """

        def publishing() -> bool:
            return may_cut_publishing and (out / "facilities.parquet").exists()

        def cut_short() -> bool:
            return publishing() or not driver.running

        early, delay = self._random.random() < EARLY_SHARE, self._random.uniform(0, LONGEST_DELAY)
        trials = journalled_trials(out)
        wait_until(lambda: cut_short() or _has_claimed(driver, out))
        wait_until(lambda: cut_short() or early or journalled_trials(out) != trials, 0.005)
        moment = math.inf if last and may_cut_publishing else time.monotonic() + delay
        wait_until(lambda: cut_short() or time.monotonic() > moment, 0.001)
        return publishing()

    def _next_victim(self) -> str:
        self._victims = self._victims or self._random.sample(VICTIMS, len(VICTIMS))
        return self._victims.pop()

    def _kill(self, victim: str, driver: Process) -> None:
        cluster = self._cluster
        if victim == "driver":
            driver.kill()
        elif victim == "worker":
            cluster.workers.pop(self._random.randrange(WORKERS)).kill()
            cluster.add_worker()
        else:
            cluster.scheduler.kill()
            code = driver.wait()
            named = code == 1 and "scheduler" in driver.output.splitlines()[-1]
            if not named and code not in EXIT_CODES.values():
                raise BrokenPromiseError(f"A dead scheduler was not named:\n{driver.output}")
            cluster.stop()
            self._cluster = Cluster(self._launcher, WORKERS)


def _has_claimed(driver: Process, out: Path) -> bool:
    try:
        leases = (out / "journal").glob("lease-*.json")
        return any(f'"pid": {driver.pid},' in lease.read_text() for lease in leases)
    except FileNotFoundError:
        return False
