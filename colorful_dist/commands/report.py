"""From an output folder to its page and exports."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from colorful_dist import storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.model.sources import PairTable
from colorful_dist.reports import exports, geopackage, pages
from colorful_dist.reports.answer import TABLES, Answer, spec_in
from colorful_dist.reports.maps.outline import read_outline
from colorful_dist.results.batch import Batch
from colorful_dist.results.folder import DISTANCES, OutputFolder, is_batch, is_report

if TYPE_CHECKING:
    from colorful_dist.cluster.connection import ClusterChoice
    from colorful_dist.job import JobLike


@dataclass(frozen=True)
class Outputs:
    page: str | None = None  # None is report.html in the folder
    csv: str | None = None
    geojson: str | None = None
    overwrite: bool = False
    gpkg: str | None = None


class _Kind(NamedTuple):
    make: Callable[[Answer], bytes]
    is_ours: Callable[[bytes], bool]


_EXPORTS = {
    "csv": _Kind(exports.sites_csv, exports.is_sites_csv),
    "geojson": _Kind(exports.sites_geojson, exports.is_sites_geojson),
    "gpkg": _Kind(geopackage.geopackage, geopackage.is_untouched_geopackage),
}


def write_report(
    folder: str,
    outputs: Outputs,
    fairness: "tuple[ClusterChoice, float | None] | None" = None,
    job_file: "JobLike | None" = None,
    overrides: Sequence[str] = (),
    outline: str | None = None,
    crs: str | None = None,
) -> list[str]:
    """Write the page and the exports, and return where they are.

    `fairness` asks for the price of fairness: where to solve for it, and for how many seconds.
    Only that reads the inputs again, from `job_file` and `overrides` if they have moved.
    `outline` is a file to draw under the plan, and `crs` the system of coordinates that name none.
    """
    page = storage.absolute(outputs.page or f"{folder}/report.html")
    wanted = _wanted(outputs, page)
    _check_target(page, is_report, outputs.overwrite)
    folder = _lone_run(folder)
    if is_batch(folder) and not (wanted or fairness or outline or crs):
        return _write({page: _batch_page(folder)})
    answer = _answer_in(folder, crs)
    own = read_outline(storage.absolute(outline)) if outline else None
    files = {location: kind.make(answer) for location, kind in wanted.items()}
    if fairness and (answer.radius is None or answer.summary["status"] == "evaluated"):
        raise JobError(
            f"The price of fairness needs an answer to compare with, and this run is "
            f"{answer.summary['status']}. Leave out --price-of-fairness."
        )
    overall = _solve_overall(folder, *fairness, job_file, overrides) if fairness else None
    return _write({page: pages.answer_page(answer, overall, own), **files})


def write_exports(folder: str, outputs: Outputs, crs: str | None = None) -> list[str]:
    """As `write_report`, without the page."""
    if not (wanted := _wanted(outputs)):
        raise JobError(f"Name a file to export to: {', '.join(_EXPORTS)}.")
    answer = _answer_in(_lone_run(folder), crs)
    return _write({location: kind.make(answer) for location, kind in wanted.items()})


def _wanted(outputs: Outputs, page: str | None = None) -> dict[str, _Kind]:
    """The exports, by where they go."""
    wanted: dict[str, _Kind] = {}
    for name, kind in _EXPORTS.items():
        if not (given := getattr(outputs, name)):
            continue
        if (location := storage.absolute(given)) in (page, *wanted):
            raise JobError(
                "The page and each export need a file of their own. Give different names."
            )
        _check_target(location, kind.is_ours, outputs.overwrite)
        # SQLite would apply the old file's log to the new one.
        if name == "gpkg" and storage.exists(f"{location}-wal"):
            shown = storage.without_secrets(location)
            raise JobError(f"{shown} is open in a GIS. Close it, or choose another name.")
        wanted[location] = kind
    return wanted


def _write(files: dict[str, bytes]) -> list[str]:
    for location, content in files.items():
        storage.write_bytes(location, content)
    return list(files)


def _lone_run(folder: str) -> str:
    """A batch of one scenario, such as a nightly job, stands for that scenario."""
    rows = _scenarios(folder) if is_batch(folder) else []
    return rows[0]["run"] if len(rows) == 1 and rows[0]["run"] else folder


def _scenarios(folder: str) -> list[dict[str, Any]]:
    """The last batch's rows, each with the output folder of its results as `run`, or None."""
    rows: list[dict[str, Any]] = Batch.open(folder).table().to_pylist()
    for row in rows:
        run = f"{folder}/{row['folder']}"
        row["run"] = run if row["folder"] and OutputFolder(run).has_results else None
    return rows


def _answer_in(folder: str, crs: str | None) -> Answer:
    if is_batch(folder):
        shown = storage.without_secrets(folder)
        runs = [row["folder"] for row in _scenarios(folder) if row["run"]]
        example = f", such as {shown}/{runs[0]}" if runs else ""
        raise JobError(
            f"{shown} holds a batch. For a map, exports or the price of fairness, name the folder "
            f"of one of its scenarios{example}."
        )
    source = OutputFolder(folder)
    return Answer(source.read(TABLES), source.job(), crs)


def _check_target(location: str, is_ours: Callable[[bytes], bool], overwrite: bool) -> None:
    shown = storage.without_secrets(location)
    if not storage.exists(location):
        return
    if not storage.is_file(location):
        raise JobError(f"{shown} is a folder. Name a file.")
    if not overwrite and not is_ours(storage.read_bytes(location)):
        raise JobError(
            f"{shown} exists and is not as an earlier report left it. Choose another name, or pass "
            "--overwrite."
        )


def _batch_page(folder: str) -> bytes:
    rows = _scenarios(folder)
    for row in rows:
        if row["run"]:
            run = OutputFolder(row["run"])
            row["groups"] = run.read(("coverage",))["coverage"].to_pylist()
            row["spec"] = spec_in(run.job())
    return pages.batch_page(posixpath.basename(storage.without_secrets(folder)), rows)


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
    from colorful_dist.commands.verify import inputs_of_folder
    from colorful_dist.job.goals import with_goal

    job, problem, _ = inputs_of_folder(folder, job_file, overrides)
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
    overall = Answer(solve_job(job, None, cluster, problem=merged)[0], job.record)
    if overall.radius is None:
        raise RunError("The solve for overall coverage found no sites in time. Raise --time-limit.")
    return overall
