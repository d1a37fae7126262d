"""Driving a batch's scenarios. A failure ends one scenario, never the batch."""

import itertools
import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from colorful_dist import storage
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.cluster.crew import Crew
from colorful_dist.commands.batch.dataset import BatchFolder, last_run
from colorful_dist.commands.batch.scenarios import JobSource, Scenario, Sweep, list_scenarios
from colorful_dist.commands.batch.sharing import share
from colorful_dist.distances.store import Store
from colorful_dist.errors import EXIT_CODE, JobError, RunError, gravest
from colorful_dist.fingerprint import Fingerprint, digest, fingerprint
from colorful_dist.job import Job, build_in_pieces, load_job
from colorful_dist.model.constraint import Rule
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import PairTable
from colorful_dist.results.claims import is_up_to_date
from colorful_dist.results.display import as_outcome, printable
from colorful_dist.results.folder import JOURNAL, is_batch
from colorful_dist.results.lease import Lease
from colorful_dist.results.notes import Ending, Notes
from colorful_dist.results.tables import has_remarks, with_remarks
from colorful_dist.runs.proving.attempt import prove
from colorful_dist.runs.run import Run
from colorful_dist.runs.session import (
    IN_PIECES,
    Session,
    identity_of,
    problem_as_recorded,
    stop_signals,
)
from colorful_dist.runs.warm_up import warm_up

log = logging.getLogger(__name__)


class BatchReport(NamedTuple):
    rows: list[dict[str, Any]]  # those of latest.parquet
    exit_code: int
    signals: list[int]  # that cut the batch short


@dataclass(eq=False)
class _Entry:
    scenario: Scenario
    family: list["_Entry"] = field(repr=False)  # the scenarios of one job file
    name: str = ""
    session: Session | None = None
    row: dict[str, Any] | None = None  # set when the scenario is over
    exit_code: int = 4


def run_batch(
    jobs: Sequence[JobSource],
    sweeps: Sequence[Sweep],
    overrides: Sequence[str],
    settings: Mapping[str, Any],
    out: str,
    cluster: ClusterChoice,
    lease: Lease | None = None,
) -> BatchReport:
    folder = BatchFolder(out, lease)
    batch = _Batch(folder, list_scenarios(jobs, sweeps), overrides, settings)
    with ExitStack() as stack:
        folder.claim()
        stack.callback(batch.close)
        stack.enter_context(folder.lease.ending_on_failure())
        warm_up()
        signals = stack.enter_context(stop_signals())
        crew = Crew(cluster, stack, lambda: bool(signals) or folder.lease.is_cancelled())
        runs = batch.runs(cluster.is_in_process)
        if (first := next(runs, None)) is not None:  # else no cluster is needed
            runs = itertools.chain([first], runs)
            for run in crew.driver().drive(runs):
                batch.finish(run)
            batch.publish_orphans(runs)
        batch.prove(crew)
        return batch.conclude(signals)


class _Batch:
    def __init__(
        self,
        folder: BatchFolder,
        families: list[list[Scenario]],
        overrides: Sequence[str],
        settings: Mapping[str, Any],
    ) -> None:
        self.folder, self._overrides, self._settings = folder, overrides, settings
        self._families: list[list[_Entry]] = [[] for _ in families]
        for entries, scenarios in zip(self._families, families, strict=True):
            entries += [_Entry(scenario, entries) for scenario in scenarios]
        self._running: dict[Run, _Entry] = {}
        self._stored_names: set[str] = set()

    def runs(self, in_process: bool) -> Iterator[Run]:
        """A job's tables are read only when a worker is free for it."""
        for family in self._families:
            cache: dict[Any, Any] = {}
            for entry in family:
                with self._catching(entry):
                    self._open(entry, cache)
            for entry in family:
                if entry.row is not None and entry.session is not None:
                    self._share(entry)
            for entry in family:
                if entry.row is None and entry.session is not None:
                    with self._catching(entry):
                        run = entry.session.start(in_process, printable(entry.scenario.name))
                        self._running[run] = entry
                    if entry.row is None:
                        yield run
            self._close_if_over(family)

    def finish(self, run: Run) -> None:
        entry = self._running.pop(run)
        with self._catching(entry):
            self._publish(entry)
            self._share(entry)
        self._close_if_over(entry.family)

    def publish_orphans(self, runs: Iterator[Run]) -> None:
        """After `cancel`: those of the remaining runs that a lost driver had begun."""
        folder, own = f"{self.folder.location}/runs", self.folder.lease.notes.run
        if not self.folder.lease.is_detached:
            return
        names = storage.names_in(folder)
        begun = {name for name in names if Notes(f"{folder}/{name}/{JOURNAL}", own).read("began")}
        entries = [entry for family in self._families for entry in family]
        while begun - {entry.name for entry in entries if entry.row} and (run := next(runs, None)):
            if (name := self._running[run].name) in begun and run.journal.trials():
                run.stopped_by = "interrupt"
                self.finish(run)
            begun.discard(name)

    def prove(self, crew: Crew) -> None:
        """Last of all, since one scenario may still raise another's bound."""
        for entry in itertools.chain(*self._families):
            if (session := entry.session) and entry.row and session.job.wants_proof:
                with self._catching(entry):
                    name, settings = printable(entry.scenario.name), session.job.settings
                    tables = prove(session, session.folder.read(), crew, name)
                    entry.row = self.folder.record(entry.name, entry.scenario, settings, tables)

    def conclude(self, signals: list[int]) -> BatchReport:
        entries = [entry for family in self._families for entry in family]
        not_run = {"status": "unknown", "stopped_by": "interrupt", "message": "Not run."}
        rows = [entry.row or self.folder.row(entry.scenario, not_run) for entry in entries]
        self.folder.record_latest(rows)
        codes = {entry.exit_code for entry in entries}
        if codes <= {0, 3}:
            Store(self.folder.store_root).remove_others(self._stored_names)
        self.folder.lease.end(Ending(gravest(codes)))
        return BatchReport(rows, gravest(codes), signals)

    def close(self) -> None:
        for family in self._families:
            self._close(family)
        self.folder.lease.release()

    def _open(self, entry: _Entry, cache: dict[Any, Any]) -> None:
        scenario, began = entry.scenario, time.monotonic()
        job = load_job(scenario.job, self._overrides, {**self._settings, **scenario.values})
        problem = build_in_pieces(job, cache)
        if not isinstance(problem.constraint, Rule):  # nothing tells whether its code has changed
            raise JobError("A batch takes no custom constraint. Call `solve` for each scenario.")
        entry.name, content, twin = self._identify(entry, job, problem)
        earlier = self.folder.identities(scenario) if isinstance(problem.source, PairTable) else {}
        if earlier and not any(identity.get(IN_PIECES) for identity in earlier.values()):
            whole = problem_as_recorded(job, {}, cache)  # as format 1 read every table
            if (known := self._identify(entry, job, whole))[0] in earlier:
                problem, (entry.name, content, twin) = whole, known
        out = f"{self.folder.location}/runs/{entry.name}"
        if isinstance(job.start, str) and is_batch(job.start):
            job = job.with_values({"solve.start": last_run(job.start, scenario) or out})
        lease = Lease(f"{out}/{JOURNAL}", under=self.folder.lease)
        entry.session = session = Session(job, problem, content, out, began, lease)
        session.open(store_root=self.folder.store_root, like=twin)
        self._stored_names |= session.stored_names
        row = self.folder.settled_row(entry.name, job.settings)
        is_settled = row is not None and session.was_asked_for(row)
        if row and is_settled and session.has_all_remarks and session.folder.has_results:
            if not has_remarks(row, session.problem):
                tables = with_remarks(session.folder.read(), session.problem)
                session.folder.publish(tables)
                row = self.folder.record(entry.name, scenario, job.settings, tables)
            self._note(entry, row, "unchanged, so skipped: ")

    def _identify(
        self, entry: _Entry, job: Job, problem: Problem
    ) -> tuple[str, Fingerprint, Session | None]:
        """The name of the scenario's folder, its fingerprint, and a session on the same source."""
        opened = (other.session for other in entry.family if other.session)
        alike = (other for other in opened if other.problem.source is problem.source)
        twin = next((s for s in alike if s.problem.standards is problem.standards), None)
        content = fingerprint(problem, twin.fingerprint.distances if twin else None)
        identity = digest(entry.scenario.name, list(identity_of(job, problem, content).values()))
        return f"{entry.scenario.slug}-{identity[:12]}", content, twin

    def _publish(self, entry: _Entry) -> None:
        session = entry.session
        assert session is not None
        self._stored_names |= session.stored_names
        tables = session.publish(entry.row["stopped_by"] if entry.row else None)
        row = self.folder.record(entry.name, entry.scenario, session.job.settings, tables)
        self._note(entry, row, "improved by another scenario: " if entry.row else "")

    def _share(self, entry: _Entry, is_last_turn: bool = False) -> None:
        """A reproducible scenario takes nothing until all are over, and then in a fixed order."""
        assert entry.session is not None
        sessions = (other.session for other in entry.family if other.session)
        share(entry.session, [one for one in sessions if one.is_reproducible == is_last_turn])

    def _close_if_over(self, family: list[_Entry]) -> None:
        if any(entry.row is None for entry in family):
            return
        for entry in family:
            if entry.session is not None:
                with self._catching(entry):
                    self._share(entry, is_last_turn=True)
        for entry in family:
            session, row = entry.session, entry.row
            if session and row and entry.exit_code == 0 and not is_up_to_date(row, session.search):
                with self._catching(entry):
                    self._publish(entry)
        self._close([e for e in family if e.session and not e.session.job.wants_proof])

    def _close(self, family: list[_Entry]) -> None:
        for entry in family:
            if entry.session is not None:
                entry.session.close()
                entry.session = None

    def _note(self, entry: _Entry, row: dict[str, Any], preface: str) -> None:
        entry.row = row
        entry.exit_code = EXIT_CODE[row["status"]]
        log.info("%s: %s%s", printable(entry.scenario.name), preface, as_outcome(row))

    @contextmanager
    def _catching(self, entry: _Entry) -> Iterator[None]:
        try:
            with storage.failures_named():
                yield
        except (JobError, RunError, MemoryError) as error:
            message = str(error) or "Out of memory."
            entry.row = self.folder.row(entry.scenario, {"status": "failed", "message": message})
            entry.exit_code = 2 if isinstance(error, JobError) else 1
            log.error("%s: failed: %s", printable(entry.scenario.name), message)
            self._close([entry])
