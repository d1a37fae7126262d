"""From an output folder to its page and exports."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from colorful_dist import storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.model.sources import PairTable
from colorful_dist.reports import exports, pages
from colorful_dist.reports.answer import TABLES, Answer
from colorful_dist.results import formats
from colorful_dist.results.folder import BATCH, DISTANCES, OutputFolder

if TYPE_CHECKING:
    from colorful_dist.cluster.connection import ClusterChoice
    from colorful_dist.job import JobLike


@dataclass(frozen=True)
class Outputs:
    page: str | None = None  # None is report.html in the folder
    csv: str | None = None
    geojson: str | None = None
    overwrite: bool = False


def write_report(
    folder: str,
    outputs: Outputs,
    fairness: "tuple[ClusterChoice, float | None] | None" = None,
    job_file: "JobLike | None" = None,
    overrides: Sequence[str] = (),
) -> list[str]:
    """Write the page and the exports, and return where they are.

    `fairness` asks for the price of fairness: where to solve for it, and for how many seconds.
    Only that reads the inputs again, from `job_file` and `overrides` if they have moved.
    """
    page = storage.absolute(outputs.page or f"{folder}/report.html")
    csv, geojson = (storage.absolute(p) if p else None for p in (outputs.csv, outputs.geojson))
    wanted = [
        (page, pages.is_page),
        (csv, exports.is_sites_csv),
        (geojson, exports.is_sites_geojson),
    ]
    targets = [(location, is_ours) for location, is_ours in wanted if location]
    if len(dict(targets)) < len(targets):
        raise JobError("The page and each export need a file of their own. Give different names.")
    for location, is_ours in targets:
        _check_target(location, is_ours, outputs.overwrite)

    files = {}
    if formats.read_json(f"{folder}/{BATCH}") is not None:
        if csv or geojson or fairness:
            raise JobError(
                f"{storage.without_secrets(folder)} holds a batch. For exports or the price of "
                "fairness, name the folder of one of its scenarios."
            )
        files[page] = _batch_page(folder)
    else:
        source = OutputFolder(folder)
        answer = Answer(source.read(TABLES), source.job()["spec"])
        if csv:
            files[csv] = exports.sites_csv(answer)
        if geojson:
            files[geojson] = exports.sites_geojson(answer)
        if fairness and (answer.radius is None or answer.summary["status"] == "evaluated"):
            raise JobError(
                f"The price of fairness needs an answer to compare with, and this run is "
                f"{answer.summary['status']}. Leave out --price-of-fairness."
            )
        overall = _solve_overall(folder, *fairness, job_file, overrides) if fairness else None
        files = {page: pages.answer_page(answer, overall), **files}
    for location, content in files.items():
        storage.write_bytes(location, content)
    return list(files)


def _check_target(location: str, is_ours: Callable[[bytes], bool], overwrite: bool) -> None:
    shown = storage.without_secrets(location)
    if not storage.exists(location):
        return
    if not storage.is_file(location):
        raise JobError(f"{shown} is a folder. Name a file.")
    if not overwrite and not is_ours(storage.read_bytes(location)):
        raise JobError(
            f"{shown} exists and is not from an earlier report. Choose another name, or pass "
            "--overwrite."
        )


def _batch_page(folder: str) -> bytes:
    shown, latest = storage.without_secrets(folder), f"{folder}/latest.parquet"
    if not storage.exists(latest):
        raise JobError(f"{shown} has no results yet. Run the batch to its end first.")
    return pages.batch_page(
        posixpath.basename(shown), formats.with_objective(formats.read_table(latest))
    )


def _solve_overall(
    folder: str,
    cluster: "ClusterChoice",
    time_limit: float | None,
    job_file: "JobLike | None",
    overrides: Sequence[str],
) -> Answer:
    """The same job with its groups added up into one.

    Someone in two groups counts twice, in the weights and in the requirement alike. So every fair
    set also works here, and the best radius or cost can only shrink. For coverage, the floors go.
    """
    from colorful_dist import limits
    from colorful_dist.commands.solve import solve_job
    from colorful_dist.commands.verify import problem_of_folder
    from colorful_dist.job.goals import with_goal

    job, problem = problem_of_folder(folder, job_file, overrides)
    if problem.fractional is None:
        limits.GROUP_TOTAL.check(sum(problem.weights.totals().tolist()), "All groups together")
    everyone = problem.headcount.merged()
    if job.goal == "coverage":
        everyone = replace(everyone, required=(Fraction(0),))
    weights, required = everyone.stand_ins()
    merged = replace(
        problem,
        groups=("everyone",),
        weights=weights,
        required=required,
        fractional=everyone if problem.fractional else None,
    )
    merged = with_goal(merged, job.goal, {})
    radius = None if job.goal == "radius" else job.settings.radius
    job = job.with_values({"solve.method": "auto", "solve.radius": radius, "solve.start": None})
    if time_limit is not None:
        job = job.with_values({"solve.time_limit": time_limit})
    # A scheduler's workers cannot see a temporary folder here, and a large table is read already.
    is_stored = isinstance(problem.source, PairTable) and storage.exists(f"{folder}/{DISTANCES}")
    if (cluster.scheduler or is_stored) and not job.store:
        job = job.with_values({"distance.store": f"{folder}/{DISTANCES}"})
    overall = Answer(solve_job(job, None, cluster, problem=merged)[0], job.spec)
    if overall.radius is None:
        raise RunError("The solve for overall coverage found no sites in time. Raise --time-limit.")
    return overall
