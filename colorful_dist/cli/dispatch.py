"""From parsed flags to calls. Each command imports what it needs, so that each starts quickly."""

import os
import sys
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from colorful_dist import storage
from colorful_dist.commands.reply import Reply
from colorful_dist.errors import EXIT_CODE, JobError

if TYPE_CHECKING:
    from colorful_dist.cluster.connection import ClusterChoice
    from colorful_dist.job import Job
    from colorful_dist.results.result import Result

Outcome = tuple[Reply, int]  # with the exit code

SETTINGS = (
    "goal",
    "method",
    "time_limit",
    "gap",
    "radius",
    "seed",
    "strict",
    "spare",
    "reproducible",
    "prove",
)
TABLE_FLAGS = (
    "coordinates", "group_by", "groups", "weight", "share", "k", "metric", "id", "facilities",
    "name", "where", "standard", "cost", "budget",
)  # fmt: skip


def execute(options: Namespace) -> Outcome:
    commands = {
        "solve": _solve,
        "evaluate": _evaluate,
        "verify": _verify,
        "report": _report,
        "plan": _plan,
        "batch": _batch,
        "status": _status,
        "cancel": _cancel,
        "example": _example,
    }
    with storage.failures_named():
        return commands[options.command](options)


def _solve(options: Namespace) -> Outcome:
    job = _job(options)
    if options.print_job:
        from colorful_dist.job.flags import job_as_toml
        from colorful_dist.results.folder import without_secrets

        lines = storage.without_secrets(job_as_toml(job.spec)).splitlines()
        return Reply(lines, without_secrets(job.spec)), 0
    if options.out is None:
        raise JobError("Name the output folder, as in --out run.")
    if options.detach:
        from colorful_dist.commands.detached import detach_job

        out = storage.absolute(options.out)
        return detach_job(job, out, _cluster(options, job), options.overwrite), 0
    from colorful_dist.commands.solve import solve_job
    from colorful_dist.job.places import sites_are_numbered
    from colorful_dist.results.result import Result

    tables, _ = solve_job(job, options.out, _cluster(options, job), options.overwrite)
    result = Result(tables)
    if result.status == "infeasible" and not os.path.sameopenfile(1, 2):
        print(result.summary(), file=sys.stderr)  # a scheduled job's log may keep only this
    reply = _answer(result, options.out)
    if result.facilities and sites_are_numbered(job.spec):
        reply.lines.append(
            "Site 0 is the table's first data row. For your own labels, give --id or --name; "
            "in a job file, facilities.id or facilities.name."
        )
    return reply, EXIT_CODE[result.status]


def _evaluate(options: Namespace) -> Outcome:
    from colorful_dist.commands.evaluate import evaluate_job
    from colorful_dist.job.load import ANY_COUNT
    from colorful_dist.job.site_lists import ids_or_path
    from colorful_dist.results.result import Result

    if not options.job.lower().endswith(".toml") and (options.k, options.budget) == (None, None):
        options.k = ANY_COUNT
    sites = ids_or_path(options.sites)
    result = Result(evaluate_job(_job(options), sites, "--sites", options.out, options.overwrite))
    return _answer(result, options.out), EXIT_CODE[result.status]


def _answer(result: "Result", out: str) -> Reply:
    """The summary's columns, and the rows of the small tables."""
    (facts,) = result.table("summary").to_pylist()
    facts["folder"] = storage.without_secrets(storage.absolute(out))
    for name in ("facilities", "already_open", "coverage"):
        facts[name] = result.table(name).to_pylist()
    for site in facts["facilities"] + facts["already_open"]:
        if "load" in site:  # of many groups
            site["load"] = dict(site["load"])
    return Reply([result.summary()], facts)


def _verify(options: Namespace) -> Outcome:
    from colorful_dist.commands.verify import verify_folder

    cluster = _cluster(options) if options.workers is not None or options.scheduler else None
    folder = storage.absolute(options.folder)
    verification = verify_folder(folder, options.job, options.set, options.whole, cluster)
    return Reply(verification.lines, asdict(verification)), 0 if verification.holds else 1


def _report(options: Namespace) -> Outcome:
    from colorful_dist.commands.report import Outputs, write_report

    outputs = Outputs(options.out, options.csv, options.geojson, options.overwrite, options.gpkg)
    fairness = (_cluster(options), options.time_limit) if options.price_of_fairness else None
    folder = storage.absolute(options.folder)
    written = write_report(
        folder, outputs, fairness, options.job, options.set, options.outline, options.crs
    )
    files = list(map(storage.without_secrets, written))
    return Reply([f"Wrote {file}" for file in files], {"files": files}), 0


def _plan(options: Namespace) -> Outcome:
    from colorful_dist.commands.plan import plan

    return plan(_job(options)), 0


def _batch(options: Namespace) -> Outcome:
    from colorful_dist.commands.batch.running import run_batch
    from colorful_dist.results.batch import Batch

    out, cluster = storage.absolute(options.out), _cluster(options)
    arguments = options.jobs, options.sweep, options.set, _settings(options), out, cluster
    if options.detach:
        from colorful_dist.commands.detached import detach_batch

        return detach_batch(*arguments), 0
    report = run_batch(*arguments)
    batch = Batch.open(out)
    facts = {"folder": storage.without_secrets(out), "scenarios": batch.table().to_pylist()}
    return Reply([batch.summary()], facts), report.exit_code


def _status(options: Namespace) -> Outcome:
    from colorful_dist.commands.status import status

    found = status(storage.absolute(options.folder), options.wait)
    return found, (found.exit_code or 0) if options.wait else 0


def _cancel(options: Namespace) -> Outcome:
    from colorful_dist.commands.cancel import cancel

    found = cancel(storage.absolute(options.folder))
    return found, 0 if found.state == "finished" else 1


def _example(options: Namespace) -> Outcome:
    import shlex

    from colorful_dist.commands.example import write_example

    file = storage.without_secrets(write_example(options.folder))
    job, out = (shlex.quote(f"{options.folder}/{name}") for name in ("job.toml", "run"))
    command = f"  colorful-dist solve {job} --out {out}"
    return Reply(["Wrote a job on a generated city. Solve it with:", command], {"job": file}), 0


def _settings(options: Namespace) -> dict[str, Any]:
    given = {f"solve.{name}": getattr(options, name, None) for name in SETTINGS}
    if getattr(options, "start", None) is not None:
        from colorful_dist.job.site_lists import ids_or_path

        is_own_folder = options.start.rstrip("/") == (getattr(options, "out", "") or "").rstrip("/")
        read = storage.absolute if is_own_folder and options.start else ids_or_path
        given["solve.start"] = read(options.start)
    return {key: value for key, value in given.items() if value is not None}


def _job(options: Namespace) -> "Job":
    from colorful_dist.job import load_job
    from colorful_dist.job.flags import job_from_flags

    flags = {name: getattr(options, name) for name in TABLE_FLAGS}
    given = [name.replace("_", "-") for name, value in flags.items() if value is not None]
    is_job_file = options.job.lower().endswith(".toml")
    if given and is_job_file:
        raise JobError(
            f"--{given[0]} goes with a table, not with a job file. To change a job file's value, "
            "use --set, as in --set constraint.k=10."
        )
    is_table = options.job.lower().endswith(
        (".csv", ".gz", ".tsv", ".parquet", ".xlsx", ".geojson", ".zip", ".shp", ".gpkg")
    )
    source = options.job
    if given or is_table:
        source = job_from_flags(options.job, **flags, goal=options.goal)
    return load_job(source, options.set, _settings(options), options.command == "evaluate")


def _cluster(options: Namespace, job: "Job | None" = None) -> "ClusterChoice":
    from colorful_dist.cluster.connection import ClusterChoice

    method = job.settings.method if job else getattr(options, "method", None)
    return ClusterChoice(
        scheduler=options.scheduler,
        workers=options.workers,
        wait_for_workers=options.wait_for_workers,
        prefer_processes=method == "seven",
    )
