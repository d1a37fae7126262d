"""`--detach`: checking a job here, and leaving it to drivers that run on the cluster's workers."""

import logging
import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Client

from colorful_dist import storage
from colorful_dist.cluster.census import ClusterLostError, count_slots
from colorful_dist.cluster.connection import ClusterChoice, connect
from colorful_dist.cluster.keeper import hand_over
from colorful_dist.commands.batch.dataset import BatchFolder
from colorful_dist.commands.batch.running import run_batch
from colorful_dist.commands.batch.scenarios import Scenario, Sweep, list_scenarios
from colorful_dist.commands.reply import Reply
from colorful_dist.commands.solve import ending_of, solve_job
from colorful_dist.errors import CARRY_ON, JobError, RunError
from colorful_dist.fingerprint import fingerprint
from colorful_dist.job import Job, build_in_pieces, load_job
from colorful_dist.results import lease as leases
from colorful_dist.results.display import as_remarks, printable
from colorful_dist.results.folder import JOURNAL, STRETCH, OutputFolder
from colorful_dist.results.journal import read_state
from colorful_dist.results.lease import Lease
from colorful_dist.results.notes import Ending, Notes, new_name
from colorful_dist.runs import parcels
from colorful_dist.runs.session import Session, problem_as_recorded
from colorful_dist.version import __version__

log = logging.getLogger(__name__)

MOST_IDLE_DRIVERS = 10  # lost in a row with nothing journalled: the run itself must be killing them

Work = Callable[[ClusterChoice, Lease], Ending]


def detach_job(job: Job, out: str, cluster: ClusterChoice, overwrite: bool) -> Reply:
    """The tables travel through the output folder, so the workers need not see them."""
    _require_scheduler(cluster)
    problem = problem_as_recorded(job, None if overwrite else OutputFolder(out).identity())
    lease = Lease(f"{out}/{JOURNAL}", new_name())
    # Before a large table is hashed: it may change, so each driver must hash it anew.
    content, sha256 = parcels.pack(problem)
    session = Session(job, problem, fingerprint(problem), out, time.monotonic(), lease)
    with connect(cluster, lambda: False) as client, closing(session), _ending_on_failure(lease):
        session.open(overwrite)
        storage.write_bytes(lease.notes.path("problem"), content)
        lines = _hand_over(client, cluster, lease, partial(_solve, job, out, sha256))
    notes, cautions = session.problem.notes, session.problem.cautions
    return Reply([*lines, *as_remarks(notes, cautions)], _facts(out, notes, cautions))


def detach_batch(
    jobs: Sequence[str],
    sweeps: Sequence[Sweep],
    overrides: Sequence[str],
    settings: Mapping[str, Any],
    out: str,
    cluster: ClusterChoice,
) -> Reply:
    """Each job is read when its turn comes, so the workers must see its files."""
    _require_scheduler(cluster)
    families = list_scenarios(jobs, sweeps)
    refusals = [_refusal(family, overrides, settings) for family in families]
    if all(refusals):
        raise JobError("\n".join(filter(None, refusals)))
    for refusal in filter(None, refusals):
        log.warning("This job will fail, and the others go on: %s", refusal)
    lease = Lease(f"{out}/{JOURNAL}", new_name())
    with connect(cluster, lambda: False) as client, _ending_on_failure(lease):
        BatchFolder(out, lease).claim()
        files = [str(family[0].job) for family in families]
        work = partial(_batch, files, sweeps, overrides, settings, out)
        return Reply(_hand_over(client, cluster, lease, work), _facts(out))


def _facts(out: str, notes: Sequence[str] = (), cautions: Sequence[str] = ()) -> dict[str, Any]:
    return {
        "folder": storage.without_secrets(out),
        "notes": list(notes),
        "cautions": list(cautions),
    }


def _require_scheduler(cluster: ClusterChoice) -> None:
    if cluster.is_local:
        raise JobError(
            "--detach needs a cluster that stays when this command ends. Name its scheduler with "
            "--scheduler, and give no --workers."
        )


def _refusal(
    family: list[Scenario], overrides: Sequence[str], settings: Mapping[str, Any]
) -> str | None:
    """Why no scenario of one job file can be solved."""
    cache: dict[Any, Any] = {}
    refusals = []
    for scenario in family:
        try:
            job = load_job(scenario.job, overrides)
            build_in_pieces(job.with_values({**settings, **scenario.values}), cache)
            return None
        except JobError as error:
            refusals.append(str(error))
    return refusals[0]


@contextmanager
def _ending_on_failure(lease: Lease) -> Iterator[None]:
    """The ending also dismisses a keeper that may have started."""
    try:
        with storage.failures_named():
            yield
    except BaseException as failure:
        with suppress(JobError, RunError), storage.failures_named():
            lease.check()
            lease.notes.end(Ending.of(failure))
        raise
    finally:
        lease.release()


def _hand_over(client: Client, cluster: ClusterChoice, lease: Lease, work: Work) -> list[str]:
    out = storage.without_secrets(lease.notes.folder.removesuffix(f"/{JOURNAL}"))
    if not count_slots(client):
        log.info("The cluster has no workers yet. The run begins when one joins.")
    if not hand_over(client, lease.notes, _Order(work, lease.notes, cluster.wait_for_workers)):
        log.warning(
            "The scheduler cannot write to %s. While the run has no worker, `status` will take "
            "it for dead, and `cancel` will not reach it.",
            out,
        )
    return [
        "The cluster has taken over. Follow the run, or stop it, with:",
        printable(f"  colorful-dist status {shlex.quote(out)} --wait"),
        printable(f"  colorful-dist cancel {shlex.quote(out)}"),
    ]


def _solve(job: Job, out: str, sha256: str, cluster: ClusterChoice, lease: Lease) -> Ending:
    parcel = lease.notes.path("problem")
    problem = parcels.unpack(storage.read_bytes(parcel), sha256, parcel)
    return ending_of(solve_job(job, out, cluster, problem=problem, lease=lease)[0])


def _batch(
    files: list[str],
    sweeps: Sequence[Sweep],
    overrides: Sequence[str],
    settings: Mapping[str, Any],
    out: str,
    cluster: ClusterChoice,
    lease: Lease,
) -> Ending:
    if not any(map(storage.exists, files)):
        raise RunError(
            f"A worker cannot see {storage.without_secrets(files[0])}. For a detached batch, put "
            "the jobs and their tables on storage that every worker can read under the same path."
        )
    return Ending(run_batch(files, sweeps, overrides, settings, out, cluster, lease).exit_code)


@dataclass(frozen=True)
class _Order:
    """Called by each driver in turn, which carries on from the journal."""

    work: Work
    notes: Notes
    wait_for_workers: float
    version: str = __version__

    def __call__(self, client: Client) -> Ending | None:
        lease = Lease(self.notes.folder, self.notes.run)
        try:
            with storage.failures_named():
                if (ending := self._earlier_ending()) is None:
                    self._count_driver()
                    cluster = ClusterChoice(client, wait_for_workers=self.wait_for_workers)
                    ending = self.work(cluster, lease)
        except (ClusterLostError, leases.TakenOverError):
            return None
        except Exception as failure:
            if not isinstance(failure, JobError | RunError):
                log.exception("A detached run failed.")
            ending = Ending.of(failure)
        with suppress(JobError, RunError), storage.failures_named():
            if lease.was_taken_over():
                return None
        return ending

    def _earlier_ending(self) -> Ending | None:
        if self.version != __version__:
            raise RunError(
                f"A worker has colorful-dist {__version__}, and the run was submitted with "
                f"{self.version}. Install the same version everywhere."
            )
        seen = leases.look(self.notes.folder)
        if seen.holder and seen.notes != self.notes:
            raise RunError(
                f"A worker cannot see this run in {storage.without_secrets(self.notes.folder)}. "
                "For --detach, put --out on storage that every worker can read and write under "
                "the same path."
            )
        return seen.ending

    def _count_driver(self) -> None:
        progress = _progress(self.notes.folder)
        last = self.notes.read("drivers")
        idle = last["idle"] + 1 if last and last["progress"] == progress else 0
        if idle >= MOST_IDLE_DRIVERS:
            raise RunError(
                f"{idle} workers in a row were lost while they drove the run, perhaps for lack of "
                f"memory, and none got any further. {CARRY_ON}"
            )
        self.notes.write("drivers", {"progress": progress, "idle": idle})


def _progress(journal: str) -> list[Any]:
    """Changes whenever a run, or a scenario of a batch, journals a task of a search or a proof."""
    runs = f"{journal.removesuffix(JOURNAL)}runs"
    journals = [journal, *(f"{runs}/{name}/{JOURNAL}" for name in storage.names_in(runs))]
    states = list(filter(None, map(read_state, journals)))
    trials = [sum(s["trial_files"] for s in states), sum(len(s["trials"]) for s in states)]
    names = [name for one in journals for name in storage.names_in(one)]
    return [*trials, sum(name.startswith(STRETCH) for name in names)]
