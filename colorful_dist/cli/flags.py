"""The flags that several commands share, grouped by what the user wants."""

import argparse

GOALS = ["radius", "cost", "coverage"]


def add_folder(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR", help="an output folder")


def add_moved_job(command: argparse.ArgumentParser) -> None:
    flags = command.add_argument_group("if the inputs have moved")
    flags.add_argument("--job", metavar="JOB", help="a job file that names them")
    _add_overrides(flags)


def add_job(command: argparse.ArgumentParser) -> None:
    command.add_argument("job", metavar="JOB", help="a job file, or a table of clients")
    flags = command.add_argument_group("who is to be served (with a table as JOB)")
    flags.add_argument("--coordinates", metavar="A,B", help="its coordinate columns, as lat,lon")
    flags.add_argument("--group-by", metavar="COLUMNS", help="columns that name each row's group")
    flags.add_argument("--groups", metavar="COLUMNS", help="columns that count one group each")
    flags.add_argument("--weight", metavar="COLUMN", help="how many people each row stands for")
    flags.add_argument("--share", metavar="90%", help="how much of each group must be covered")
    flags.add_argument("--standard", metavar="COLUMN", help="the distance that is 1 for each row")
    flags.add_argument(
        "--metric",
        choices=["haversine", "euclidean", "manhattan"],
        help="(default: by the coordinates' names)",
    )
    flags.add_argument(
        "--id",
        metavar="COLUMNS",
        help="ids; each table takes the columns it has (default: 0, 1, 2, ...)",
    )
    flags.add_argument(
        "--where",
        action="append",
        metavar="COLUMN=A,B",
        help="keep only such rows, in each table that has the column",
    )
    flags = command.add_argument_group("which sites may open (with a table as JOB)")
    flags.add_argument("--facilities", metavar="TABLE", help="the candidates (default: every row)")
    flags.add_argument("--name", metavar="COLUMN", help="the column of the candidates' names")
    flags.add_argument("--k", "-k", type=int, metavar="K", help="how many sites may open")
    flags.add_argument("--cost", metavar="COLUMN", help="what each candidate costs")
    flags.add_argument("--budget", type=float, metavar="B", help="what the sites may cost in all")


def add_settings(command: argparse.ArgumentParser) -> None:
    flags = command.add_argument_group("what to ask")
    flags.add_argument(
        "--goal",
        choices=GOALS,
        help="what to optimize (default: radius); cost and coverage need --radius",
    )
    flags.add_argument(
        "--radius", type=float, metavar="R", help="does it work, yes or no? Or the goal's radius"
    )
    flags.add_argument(
        "--start",
        metavar="DIR|FILE|ID,ID",
        help="an earlier plan; of equally good ones, take that which keeps most of its sites",
    )
    flags.add_argument(
        "--spare",
        choices=["use", "save"],
        help="what the constraint leaves over: for the worst-off groups (default), or unspent",
    )
    flags.add_argument(
        "--prove",
        action="store_true",
        default=None,
        help="store a proof of the whole bound, which `verify --whole` checks",
    )
    add_reading(flags)
    flags = command.add_argument_group("how hard to search")
    flags.add_argument(
        "--time-limit", type=float, metavar="S", help="seconds (default: 60 for auto, else none)"
    )
    flags.add_argument("--gap", type=float, metavar="G", help="0.01 stops within 1%% of the bound")
    flags.add_argument(
        "--method", choices=["auto", "exact", "seven", "reduction"], help="(default: auto)"
    )
    flags.add_argument("--seed", type=int, metavar="N", help="for all that is random (default: 0)")
    flags.add_argument(
        "--reproducible",
        action=argparse.BooleanOptionalAction,
        help="the same sites on any cluster (default: for up to 1,000 clients)",
    )


def add_reading(flags: argparse._ActionsContainer) -> None:
    _add_overrides(flags)
    flags.add_argument(
        "--strict", action="store_true", default=None, help="refuse a job that gets a caution"
    )


def add_output(command: argparse.ArgumentParser, quiet: bool = False) -> argparse._ArgumentGroup:
    flags = command.add_argument_group("output")
    flags.add_argument("--json", action="store_true", help="print one JSON object, for a script")
    if quiet:
        flags.add_argument("--quiet", action="store_true", help="show no progress")
    return flags


def add_cluster(
    command: argparse.ArgumentParser,
    can_detach: bool = False,
    title: str = "where to run (default: every core of this machine)",
) -> None:
    flags = command.add_argument_group(title)
    flags.add_argument("--workers", type=int, metavar="N", help="start N local worker processes")
    flags.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler")
    flags.add_argument(
        "--wait-for-workers",
        type=float,
        default=20.0,
        metavar="S",
        help="how long to wait for a cluster or its workers (default: 20)",
    )
    if can_detach:
        flags.add_argument(
            "--detach", action="store_true", help="hand the work to the scheduler and return"
        )


def _add_overrides(flags: argparse._ActionsContainer) -> None:
    flags.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="table.key=VALUE",
        help="replace a value of the job; VALUE is TOML",
    )
