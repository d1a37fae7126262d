"""A run under fire, and what its user does: run the same command again when told to."""

import json
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

from workflows.faults.outcome import (
    BrokenPromiseError,
    Folder,
    Outcome,
    claims_a_whole_proof,
    read_outcome,
)
from workflows.faults.processes import Process, wait_until
from workflows.faults.setups import DRIVERS, WORKERS, Setup

EXIT_CODES = {"optimal": 0, "infeasible": 3}
TIME_OUT_SECONDS = 25  # of silence; a little later, Dask gives a connection up
WAIT_SECONDS = 200  # for workers, which are started again only when a fault is over
HANG_SECONDS = 400  # longer than any wait that the product is allowed


def with_verdict(outcome: Outcome, command: Callable[..., Process], out: Folder) -> Outcome:
    """Of a run with --prove."""
    if (verifier := command("verify", out, "--whole")).wait(HANG_SECONDS):
        raise BrokenPromiseError(f"{out} is not proven whole:\n{verifier.output}")
    return outcome._replace(is_proven=True)


class Run(ABC):
    def __init__(self, setup: Setup, job: list[str], out: Folder) -> None:
        self._setup, self._job, self.out = setup, job, out
        self._host, self.proves = DRIVERS[0], "--prove" in job
        self.may_lose_scheduler = False  # after a silence that outlasts Dask's time-outs
        self._silent_since = self._heard_by = 0.0
        self.start()

    def note_silence(self, seconds: float) -> None:
        """Of the scheduler. TCP doubles its pauses, so it misses a short gap between two cuts."""
        now = time.monotonic()
        if now > self._heard_by:
            self._silent_since = now
        length = now + seconds - self._silent_since
        self._heard_by = max(self._heard_by, now + 2 * seconds)
        self.may_lose_scheduler |= length > TIME_OUT_SECONDS

    @abstractmethod
    def start(self, elsewhere: bool = False) -> None: ...

    @abstractmethod
    def driver(self) -> tuple[str, Process]:
        """Its host, and its process."""

    @abstractmethod
    def is_going(self) -> bool:
        """This is also when a user or a supervisor restarts what has ended."""

    @abstractmethod
    def after_driver_died(self, elsewhere: bool) -> None: ...

    @abstractmethod
    def after_scheduler_died(self) -> None: ...

    @abstractmethod
    def _reporter(self) -> Process:
        """The process whose exit code is the run's."""

    @property
    def has_answer(self) -> bool:
        return (self.out / "summary.parquet").exists()

    @property
    def is_published(self) -> bool:
        """With its proof, if it is to have one."""
        return claims_a_whole_proof(self.out) if self.proves else self.has_answer

    @property
    def is_publishing(self) -> bool:
        return (self.out / ("proof.parquet" if self.proves else "facilities.parquet")).exists()

    @property
    def has_claimed(self) -> bool:
        return self._newest_lease() > self._lease_before

    def outcome(self) -> Outcome:
        wait_until(lambda: not self.is_going(), 0.2, HANG_SECONDS)
        reporter = self._reporter()
        code, outcome = reporter.wait(), read_outcome(self.out)
        if outcome is None or code != EXIT_CODES.get(outcome.status):
            raise BrokenPromiseError(f"{self.out} ended with exit code {code}:\n{reporter.output}")
        return with_verdict(outcome, self._command, self.out) if self.proves else outcome

    def _solve(self, elsewhere: bool, *flags: str) -> Process:
        read_outcome(self.out)  # what a dead run left must not look whole unless it is
        self._lease_before, self.may_lose_scheduler = self._newest_lease(), False
        self._host = DRIVERS[DRIVERS.index(self._host) ^ elsewhere]
        cluster = ("--scheduler", self._setup.address, "--wait-for-workers", WAIT_SECONDS)
        return self._command("solve", *self._job, "--out", self.out, *cluster, *flags)

    def _command(self, *arguments: object) -> Process:
        return self._setup.start(self._host, "colorful_dist", *arguments)

    def _journal(self) -> list[str]:
        return [path.name for path in (self.out / "journal").rglob("*")]

    def _newest_lease(self) -> int:
        leases = (re.fullmatch(r"lease-(\d+)\.json", name) for name in self._journal())
        return max((int(found[1]) for found in leases if found), default=0)


class Attached(Run):
    def start(self, elsewhere: bool = False) -> None:
        self._clients_before = self._count_clients()
        self._process = self._solve(elsewhere)

    @property
    def has_claimed(self) -> bool:
        """And has joined the scheduler, which until then it would wait for."""
        return self._count_clients() > self._clients_before and super().has_claimed

    def _count_clients(self) -> int:
        return self._setup.processes["scheduler"].output.count("Receive client connection")

    def driver(self) -> tuple[str, Process]:
        return self._host, self._process

    def is_going(self) -> bool:
        self._setup.revive_workers()
        if self.may_lose_scheduler and not self._process.running and self._blames_scheduler():
            self.start()
        return self._process.running

    def after_driver_died(self, elsewhere: bool) -> None:
        self.start(elsewhere)

    def after_scheduler_died(self) -> None:
        if (
            self._process.wait(HANG_SECONDS) not in EXIT_CODES.values()
            and not self._blames_scheduler()
        ):
            raise BrokenPromiseError(f"A dead scheduler was not named:\n{self._process.output}")
        self._setup.restart_cluster()
        self.start()

    def _blames_scheduler(self) -> bool:
        return self._process.wait() == 1 and "scheduler" in self._process.output.splitlines()[-1]

    def _reporter(self) -> Process:
        return self._process


class Detached(Run):
    """A worker drives it. Only a dead scheduler calls for its user."""

    def start(self, elsewhere: bool = False) -> None:
        submitter = self._solve(elsewhere, "--detach")
        if submitter.wait(HANG_SECONDS):
            raise BrokenPromiseError(f"{self.out} was not handed over:\n{submitter.output}")
        self._lease_before = self._newest_lease()
        self._driving = WORKERS[0]

    def driver(self) -> tuple[str, Process]:
        return self._driving, self._setup.processes[self._driving]

    @property
    def has_claimed(self) -> bool:
        """By a worker that lives."""
        with suppress(FileNotFoundError, ValueError):
            lease = self.out / f"journal/lease-{self._newest_lease()}.json"
            holder = json.loads(lease.read_bytes())
            for host in WORKERS:
                if self._setup.processes[host].pid == holder["pid"] and not holder["released"]:
                    self._driving = host
                    return True
        return False

    def is_going(self) -> bool:
        self._setup.revive_workers()
        return not any(name.endswith(".ending") for name in self._journal())

    def after_driver_died(self, elsewhere: bool) -> None:
        self._setup.revive_workers()

    def after_scheduler_died(self) -> None:
        self._setup.restart_cluster()
        self.start()

    def _reporter(self) -> Process:
        return self._command("status", self.out, "--wait")
