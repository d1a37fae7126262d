"""A job and its output folder, from claiming the folder to publishing the answer."""

import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits, storage
from colorful_dist.distances.matrix_tiles import MatrixTiles
from colorful_dist.distances.measure import Measure, by_standard, measure_of, true_measure
from colorful_dist.distances.store import PAIRS, Store
from colorful_dist.distances.survey import Demand
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.errors import JobError, RunError
from colorful_dist.fingerprint import Fingerprint, digest, stamp_of
from colorful_dist.fingerprint import fingerprint as fingerprint_of
from colorful_dist.job import Job, build_in_pieces, build_problem
from colorful_dist.job.build import with_survey
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.site_lists import places_of
from colorful_dist.model.constraint import Rule
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Matrix
from colorful_dist.results import migration
from colorful_dist.results.changes import is_finished_as
from colorful_dist.results.claims import is_up_to_date
from colorful_dist.results.folder import DISTANCES, OutputFolder
from colorful_dist.results.journal import Journal
from colorful_dist.results.layouts import stored_layout
from colorful_dist.results.lease import Lease
from colorful_dist.results.proven import with_earlier_proof
from colorful_dist.results.tables import build_tables
from colorful_dist.runs import parcels, workspace
from colorful_dist.runs.finishing import Finisher
from colorful_dist.runs.instance import Instance, Ticket
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.run import Run
from colorful_dist.runs.start import start_of, start_record
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.search.choice import choose_search, is_reproducible
from colorful_dist.search.standing import Standing

IN_PIECES = "table_in_pieces"


def problem_as_recorded(
    job: Job, identity: Mapping[str, Any] | None, cache: dict[Any, Any] | None = None
) -> Problem:
    """The job's problem, read as it was for an earlier run's `identity`.

    A table read whole is known by its pairs, and one read in pieces by its bytes. Format 1 read
    every table whole.
    """
    if identity is None:
        return build_in_pieces(job, cache)
    # The rows of CSV are only estimated, so leave room above what can be read whole.
    in_pieces_from = 0 if identity.get(IN_PIECES) else 2 * limits.ROWS.most
    problem, recorded = build_problem(job, cache, in_pieces_from), identity.get("problem")
    if problem.has_single_costs and recorded and fingerprint_of(problem).problem != recorded:
        with suppress(JobError):  # a strict job refuses that reading
            earlier = build_problem(replace(job, widens_costs=True), cache, in_pieces_from)
            return earlier if fingerprint_of(earlier).problem == recorded else problem
    return problem


def identity_of(job: Job, problem: Problem, fingerprint: Fingerprint) -> dict[str, Any]:
    """What makes two runs the same run. The gap, the seed and the time limit may differ."""
    settings = job.settings
    return {
        "problem": fingerprint.problem,
        "method": settings.method,
        "radius": settings.radius,
        "cover_solver": settings.cover_solver,
        **({IN_PIECES: True} if isinstance(problem.source, LargeTable) else {}),
    }


class Session:
    """`open` it, drive its `run` unless it `is_finished`, `publish`, and always `close`."""

    def __init__(
        self,
        job: Job,
        problem: Problem,
        fingerprint: Fingerprint,
        out: str,
        began: float,
        lease: Lease | None = None,
    ) -> None:
        self.job, self.problem, self.fingerprint = job, problem, fingerprint
        self.folder, self._began = OutputFolder(out, lease), began
        self._posted: list[str] = []
        self.has_all_remarks = not isinstance(problem.source, LargeTable)
        self.is_reproducible = is_reproducible(problem, job.settings)
        self.run: Run | None = None
        choose_search(problem, job.settings, Standing())  # refuses before anything is written

    def open(
        self,
        overwrite: bool = False,
        store_root: str | None = None,
        like: "Session | None" = None,
        was_submitted: bool = False,
    ) -> None:
        """`like` is an open session on the same source of distances.

        A job that `was_submitted` has its start in the folder, since workers may not see its file.
        """
        job, own_root = self.job, f"{self.folder.location}/{DISTANCES}"
        # No hash can tell whether the code behind a custom constraint has changed.
        resume = isinstance(self.problem.constraint, Rule)
        self.store = Store(job.store or store_root or own_root)
        self.measure: Measure = like.measure if like else self._new_measure()
        self._stamp: str = like._stamp if like else self.fingerprint.stamp
        self._runs_alike: list[Run] = like._runs_alike if like else []
        if isinstance(table := true_measure(self.measure), StoredTable) and table.is_ready:
            self._take_survey()
        identity = identity_of(job, self.problem, self.fingerprint)
        self.earlier_sites: list[str] | None = (
            self.folder.job().get("start")
            if was_submitted
            else start_of(job, self.problem, self.folder, overwrite)
        )
        start = start_record(
            job, self.problem, self.folder, self.earlier_sites, overwrite, was_submitted
        )
        self.folder.claim(identity, job.record | start, overwrite, resume)
        self.journal = journal = Journal(
            self.folder.journal, self.folder.lease, self._began, self.fingerprint.problem
        )
        journal.check_inputs = self._check_matrix
        if overwrite and self.store.root == own_root:
            self.store.remove_others(self.stored_names)
        if journal.is_format_1:
            layout = stored_layout(self.store, journal.layout or "", self.fingerprint.distances)
            migration.upgrade(journal.standing, self.problem, layout, self.folder)
        self._journalled = journal.standing.radius
        self.search = choose_search(self.problem, job.settings, self.journal.standing)
        self.journal.pause()

    def _new_measure(self) -> Measure:
        if isinstance(table := self.problem.source, LargeTable):
            stored = StoredTable(table, self.store, PAIRS + self.fingerprint.distances)
            return by_standard(stored, self.problem)
        return measure_of(self.problem)

    def _check_matrix(self) -> None:
        if stamp_of(self.problem) != self._stamp:
            raise JobError(
                "distance.matrix was written to during the run, so the work since then was "
                "dropped. Run the command again once the matrix is final."
            )

    def _take_survey(self) -> None:
        """The remarks on a large table are known only once it is in the store."""
        if not self.has_all_remarks and isinstance(
            table := true_measure(self.measure), StoredTable
        ):
            self.problem = with_survey(self.job, self.problem, table.survey)
            self.has_all_remarks = True

    @property
    def stored_names(self) -> set[str]:
        """Of the groups in the store that this job uses."""
        return {PAIRS + self.fingerprint.distances, self.journal.layout or ""}

    @property
    def is_finished(self) -> bool:
        """Whether the published answer is the journal's, and all that was asked for."""
        if not (self.search.done and self.has_all_remarks and self.folder.has_results):
            return False
        summary = self.folder.read(("summary",))["summary"].to_pylist()[0]
        is_final = summary["stopped_by"] == "goal" and self.was_asked_for(summary)
        return is_final and is_up_to_date(summary, self.search)

    def was_asked_for(self, summary: Mapping[str, Any]) -> bool:
        return is_finished_as(summary, self.earlier_sites, self.job.settings.spare)

    def _finisher(self) -> Finisher:
        known = places_of(self.earlier_sites or (), self.problem)
        start = np.setdiff1d(known[known >= 0], self.problem.already_open)
        return Finisher(
            self.problem, self.measure, self.search, tuple(start.tolist()), self._journalled
        )

    def start(self, in_process: bool, label: str = "") -> Run:
        """Workers that are not `in_process` read the instance from the store."""
        self.journal.resume()
        self.store.claim()
        instance = Instance(
            self.store,
            self.job.store is not None,
            self.fingerprint.distances,
            self.measure,
            Demand.of(self.problem, self.job.settings.radius),
            replace(self.job.settings, reproducible=self.is_reproducible),
            self._stamp,
        )
        ticket = workspace.OF_THIS_PROCESS.hold(instance) if in_process else self._post(instance)
        progress, earlier = Progress(label), tuple(self._runs_alike)
        self.run = Run(
            instance, ticket, self.search, self.journal, progress, self._take_survey, earlier
        )
        self.run.searched = self._searched_by_lost_drivers()
        self.run.before_looking = self._finisher().offer_start
        self._runs_alike.append(self.run)
        return self.run

    def _searched_by_lost_drivers(self) -> float:
        """A detached run has one time limit, or frequent losses would keep it from ending."""
        if not self.folder.lease.is_detached:
            return 0.0
        notes, trials = self.folder.lease.notes, self.journal.trials()
        if (began := notes.read("began")) is None:
            notes.write("began", began := {"trials": len(trials)})
        own = trials[began["trials"] :]
        return own[-1].elapsed - own[0].elapsed + own[0].seconds if own else 0.0

    def _post(self, instance: Instance) -> Ticket:
        # Named after the output folder, so that a rerun replaces what a killed run left.
        stem, source = f"{self.store.root}/.run-{digest(self.folder.location)}", self.problem.source
        if isinstance(source, Matrix) and not isinstance(source.values, str):
            content = BytesIO()
            np.save(content, source.values)
            storage.write_bytes(f"{stem}.npy", content.getvalue(), durable=False)
            self._posted.append(f"{stem}.npy")
            posted = UserMatrix(replace(source, values=f"{stem}.npy"))
            instance = replace(instance, measure=by_standard(MatrixTiles(posted), self.problem))
        self._posted += [f"{stem}.pickle", f"{stem}.pickle{parcels.ARRAYS}"]
        return instance.post(f"{stem}.pickle")

    def publish(self, stopped_by: str | None = None) -> dict[str, pa.Table]:
        """Write the results of the run; or, without one, of a run that ended by `stopped_by`."""
        run = self.run
        if run is not None and run.error is not None:
            raise run.error
        if self.search.standing.facilities is not None or self.search.infeasible:
            self._take_survey()  # of a resumed run that was interrupted while it was reading
        self._finisher().finish(in_haste=run is not None and run.stopped_by == "interrupt")
        self.journal.pause()
        self.journal.save()
        labels = {
            "job": self.job.name,
            "start": self.earlier_sites,
            "fingerprint": self.fingerprint.problem,
            "stopped_by": run.stopped_by if run else stopped_by,
        }
        shortfall, known = (run.shortfall, run.assignment) if run else (None, None)
        tables = build_tables(
            self.problem, self.measure, self.search, self.journal, shortfall, labels, known
        )
        self._check_matrix()
        self.folder.publish(tables := with_earlier_proof(tables, self.folder))
        return tables

    def close(self) -> None:
        if self.run is not None:
            workspace.OF_THIS_PROCESS.forget(self.run.ticket)
        with suppress(RunError), storage.failures_named():
            self.folder.lease.check()
            for location in self._posted:
                storage.remove(location)
            if self._was_refused_at_once:
                self.folder.disown()
        self.folder.lease.release()

    @property
    def _was_refused_at_once(self) -> bool:
        """A large table is read after the folder is claimed. Once mended, it is another input."""
        is_refused = self.run is not None and isinstance(self.run.error, JobError)
        is_blank = is_refused and not self.journal.trials() and not self.folder.has_results
        return is_blank and not self.has_all_remarks


@contextmanager
def stop_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM instead of dying, so that the best answer can be published."""
    received: list[int] = []

    def collect(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        received.append(number)

    on_main_thread = threading.current_thread() is threading.main_thread()
    wanted = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = {number: signal.signal(number, collect) for number in wanted}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
