"""The commands and their flags. Nothing heavy is imported here."""

import argparse
from collections.abc import Sequence

from colorful_dist.cli.flags import (
    GOALS,
    add_cluster,
    add_folder,
    add_job,
    add_moved_job,
    add_output,
    add_reading,
    add_settings,
)
from colorful_dist.version import __version__

COMMANDS = {
    "get started": {
        "example": "write a ready job on a generated city",
        "plan": "check a job and print its sizes, without solving it",
    },
    "choose sites": {
        "solve": "choose the sites for one job",
        "batch": "solve many jobs, or sweeps of them, on one cluster",
        "evaluate": "score a given list of sites, whether or not it is permitted",
    },
    "show and check an answer": {
        "report": "write an HTML page about an answer or a batch, and export the sites",
        "verify": "recheck an answer and its certificate from the inputs",
    },
    "follow a run": {
        "status": "show a running, dead or finished run or batch",
        "cancel": "make a run or batch publish its best answers and stop",
    },
    "set up": {"completion": "print the script with which a shell completes these commands"},
}
FIRST_STEPS = """try it:
  colorful-dist example city
  colorful-dist solve city/job.toml --out run
  colorful-dist report run

`colorful-dist COMMAND --help` lists a command's flags.
"""
EXIT_CODES = """exit codes:
  0  an answer was written; for verify, it holds
  1  the cluster, the storage or a solver failed; for verify, the answer does not hold
  2  a bad job or input
  3  proven infeasible
  4  stopped before any answer
"""


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    top, _ = parser()
    options, unknown = top.parse_known_args(arguments)
    if unknown:
        hint = "Put names with spaces in quotes, and write no space after a comma."
        if unknown[0].startswith("-"):
            hint = f"See `colorful-dist {options.command} --help`."
        if options.command == "batch" and "--coordinates" in unknown:
            hint = "A batch takes job files. `solve` writes one, with --print-job > job.toml."
        top.error(f"unrecognized arguments: {' '.join(unknown)}. {hint}")
    return options


def parser(
    with_list: bool = False,
) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's and each command's. argparse's own list of the commands cannot be grouped,
    so it is there only `with_list`, for completion."""
    groups = (
        "\n".join([f"{wish}:", *(f"  {name:<12}{purpose}" for name, purpose in purposes.items())])
        for wish, purposes in COMMANDS.items()
    )
    top = argparse.ArgumentParser(
        prog="colorful-dist",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        description="\n\n".join(
            ["Choose sites so that every group of people is served fairly.", *groups]
        ),
        epilog=f"{FIRST_STEPS}\n{EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    listed = None if with_list else argparse.SUPPRESS
    commands = top.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog=top.prog, help=listed
    )
    for purposes in COMMANDS.values():
        for name, purpose in purposes.items():
            description = f"{purpose[0].upper()}{purpose[1:]}."
            command = commands.add_parser(
                name, help=purpose, description=description, allow_abbrev=False
            )
            _FLAGS[name](command)
    return top, commands.choices


def _solve(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s JOB --out DIR [flags]"
    add_job(command)
    add_settings(command)
    flags = add_output(command, quiet=True)
    flags.add_argument("--out", metavar="DIR", help="the output folder; a rerun carries on there")
    flags.add_argument(
        "--overwrite", action="store_true", help="start afresh, replacing the results in DIR"
    )
    flags.add_argument(
        "--print-job", action="store_true", help="print the job file that the flags stand for"
    )
    add_cluster(command, can_detach=True)


def _evaluate(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s JOB --sites ID,ID|FILE|DIR --out DIR [flags]"
    flags = command.add_argument_group("what to score")
    flags.add_argument(
        "--sites", required=True, metavar="ID,ID|FILE|DIR", help="ids, a file of them, or a run"
    )
    flags.add_argument("--goal", choices=GOALS, help="by which figure (default: radius)")
    flags.add_argument(
        "--radius", type=float, metavar="R", help="cover within this (default: what they need)"
    )
    add_reading(flags)
    add_job(command)
    flags = add_output(command, quiet=True)
    flags.add_argument("--out", required=True, metavar="DIR", help="the output folder")
    flags.add_argument("--overwrite", action="store_true", help="replace the results in DIR")


def _plan(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s JOB [flags]"
    add_job(command)
    add_settings(command)
    add_output(command)


def _batch(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s JOB [JOB ...] --out DIR [flags]"
    command.add_argument("jobs", nargs="+", metavar="JOB", help="job files, or folders of them")
    command.add_argument_group("what to vary").add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="table.key=A,B,C",
        help="solve each job for each value, or for a range such as 1..20 or 100..500:50; "
        "several sweeps give every combination",
    )
    add_settings(command)
    flags = add_output(command, quiet=True)
    flags.add_argument("--out", required=True, metavar="DIR", help="keeps every batch's results")
    add_cluster(command, can_detach=True)


def _report(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s DIR [flags]"
    add_folder(command)
    flags = command.add_argument_group("the page")
    flags.add_argument("--out", metavar="FILE", help="where (default: DIR/report.html)")
    flags.add_argument(
        "--price-of-fairness",
        action="store_true",
        help="also solve for overall coverage alone, and compare",
    )
    flags.add_argument("--time-limit", type=float, metavar="S", help="for that second solve")
    flags = command.add_argument_group("the map")
    flags.add_argument("--outline", metavar="FILE", help="your own areas or lines, to draw on it")
    flags.add_argument("--crs", metavar="CODE", help="the system of x and y, such as EPSG:27700")
    flags = command.add_argument_group("for a spreadsheet or a GIS")
    flags.add_argument("--csv", metavar="FILE", help="also export the sites as CSV")
    flags.add_argument("--geojson", metavar="FILE", help="also export the sites as GeoJSON")
    flags.add_argument("--gpkg", metavar="FILE", help="also export sites and clients as GeoPackage")
    flags = add_output(command, quiet=True)
    flags.add_argument("--overwrite", action="store_true", help="replace files that exist")
    add_moved_job(command)
    add_cluster(command)


def _verify(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s DIR [flags]"
    add_folder(command)
    command.add_argument(
        "--whole", action="store_true", help="check the proof; fail if anything is left on trust"
    )
    add_moved_job(command)
    add_output(command)
    add_cluster(command, title="where to check a large proof (default: in this process)")


def _status(command: argparse.ArgumentParser) -> None:
    add_folder(command)
    command.add_argument(
        "--wait", action="store_true", help="return when it has ended, with its exit code"
    )
    add_output(command)


def _cancel(command: argparse.ArgumentParser) -> None:
    add_folder(command)
    add_output(command)


def _example(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "folder", nargs="?", default="example", metavar="DIR", help="(default: example)"
    )
    add_output(command)


def _completion(command: argparse.ArgumentParser) -> None:
    command.add_argument("shell", choices=["bash", "zsh", "fish", "tcsh"])
    command.epilog = 'For bash, add to ~/.bashrc: eval "$(colorful-dist completion bash)"'


_FLAGS = {
    "solve": _solve,
    "evaluate": _evaluate,
    "plan": _plan,
    "batch": _batch,
    "report": _report,
    "verify": _verify,
    "status": _status,
    "cancel": _cancel,
    "example": _example,
    "completion": _completion,
}
