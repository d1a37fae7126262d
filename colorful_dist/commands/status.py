"""What a run's or a batch's folder says about it, while it runs or after it died."""

from colorful_dist import storage
from colorful_dist.results import formats
from colorful_dist.results.display import as_length, as_outcome, as_overview, printable
from colorful_dist.results.folder import BATCH, JOURNAL, OutputFolder
from colorful_dist.results.journal import read_state
from colorful_dist.results.lease import is_held

CARRY_ON = "Run the same command to carry on."
ENDINGS = {
    "goal": "finished",
    "time_limit": "stopped at its time limit",
    "interrupt": "stopped on request",
}


def status(location: str) -> list[str]:
    if formats.read_json(f"{location}/{BATCH}") is None:
        return _run_status(OutputFolder(location))
    lines = ["The batch is " + ("running." if is_held(f"{location}/{JOURNAL}") else "not running.")]
    for name in storage.names_in(f"{location}/runs"):
        folder = OutputFolder(f"{location}/runs/{name}")
        if not folder.has_results and read_state(folder.journal) is not None:
            lines += [f"runs/{name}:", *(f"  {line}" for line in _run_status(folder))]
    if storage.exists(f"{location}/latest.parquet"):
        rows = formats.read_table(f"{location}/latest.parquet").to_pylist()
        lines += ["", "The last batch that ended:", *as_overview(rows)]
    return lines


def _run_status(folder: OutputFolder) -> list[str]:
    job = folder.job()
    name, state = printable(job["name"]), read_state(folder.journal, job["identity"]["problem"])
    summary = folder.read(("summary",))["summary"].to_pylist()[0] if folder.has_results else None
    if is_held(folder.journal):
        lines = [f"{name} is running."]
    elif summary and (state is None or state["seconds"] <= summary["seconds"]):
        ending = f"{name} {ENDINGS[summary['stopped_by']]} after {summary['seconds']:,.1f} s"
        advice = [] if summary["stopped_by"] == "goal" else [CARRY_ON]
        return [f"{ending}: {as_outcome(summary)}", *advice]
    else:
        lines = [f"{name} is dead: it ended without publishing its answer. {CARRY_ON}"]
    if state is None:
        return [*lines, "Nothing has been journalled yet."]
    radius, bound = as_length(state["radius"]), as_length(state["lower_bound"])
    lines.append(f"After {state['seconds']:,.1f} s: radius {radius}, lower bound {bound}.")
    for method, at, branches, *_ in state["trees"]:
        lines.append(f"{method} at radius {as_length(at)}: {len(branches):,} branches unfinished.")
    return lines
