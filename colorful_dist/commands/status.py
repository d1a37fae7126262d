"""What a run's or a batch's folder says about it, while it runs or after it died."""

import time
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from colorful_dist import storage
from colorful_dist.commands.reply import Reply
from colorful_dist.errors import CARRY_ON, EXIT_CODE, gravest
from colorful_dist.results import formats, lease
from colorful_dist.results.display import (
    as_level,
    as_lines,
    as_outcome,
    as_overview,
    as_remarks,
    of_level,
    printable,
)
from colorful_dist.results.folder import JOB, JOURNAL, OutputFolder, is_batch
from colorful_dist.results.journal import read_state
from colorful_dist.results.notes import Ending
from colorful_dist.results.pulse import liveness

State: TypeAlias = Literal["waiting", "running", "finished", "failed", "dead"]

ENDINGS = {
    "goal": "finished",
    "time_limit": "stopped at its time limit",
    "interrupt": "stopped on request",
}
LIVING = {"running": "running", "waiting": "waiting for a worker"}
UNSEEN = (
    "Or it waits for a worker: its scheduler cannot write to this folder, and so cannot say that."
)


class _Life(NamedTuple):
    state: State | None  # None if the run left no word, so that its files must tell
    seen: lease.Sighting

    @property
    def ending(self) -> Ending | None:
        return None if self.state in LIVING else self.seen.ending

    @property
    def reasons(self) -> list[str]:
        """What to add about a run that published nothing."""
        if self.ending and self.ending.error:
            return [printable(self.ending.error)]
        return [CARRY_ON, *([UNSEEN] if self.seen.keeper == {} else [])]


class Status(Reply):
    def __init__(self, state: State, exit_code: int | None, lines: list[str]) -> None:
        """`exit_code` is the one that `solve` or `batch` has had; None while the run lives."""
        super().__init__(lines, {"state": state, "exit_code": exit_code})


def status(location: str, wait: bool = False) -> Status:
    """With `wait`, once the run has ended."""
    life = _life(f"{location}/{JOURNAL}")
    while wait and life.state in LIVING:
        time.sleep(lease.HEARTBEAT_SECONDS / lease.LOOKS_PER_HEARTBEAT)
        life = _life(f"{location}/{JOURNAL}")
    batch = is_batch(location)
    found = _batch_status(location, life) if batch else _run_status(OutputFolder(location), life)
    holder = life.seen.holder
    driver = {key: holder.get(key) for key in ("host", "pid")} if found.state == "running" else None
    about = {
        "error": life.ending and life.ending.error,
        "kind": "batch" if batch else "run",
        "detached": bool(holder.get("detached")),
        "driver": driver,
    }
    found.facts |= about
    return found


def _life(journal: str) -> _Life:
    is_alive, seen = lease.watch(journal)
    if is_alive:
        is_left = liveness(seen.holder) is False
        is_waiting = is_left or (seen.keeper or {}).get("waiting_since") == seen.number
        return _Life("waiting" if is_waiting else "running", seen)
    if seen.ending:
        return _Life("failed" if seen.ending.error else "finished", seen)
    is_lost = seen.notes and (seen.keeper is not None or not seen.holder["released"])
    return _Life("dead" if is_lost else None, seen)


def _run_status(folder: OutputFolder, life: _Life) -> Status:
    if life.state is not None and not storage.exists(f"{folder.location}/{JOB}"):
        return _unpublished("The run", life)  # it was refused, or has only just begun
    job = folder.job()
    name, state = printable(job["name"]), read_state(folder.journal, job["identity"]["problem"])
    goal = job.get("goal", "radius")
    best, bound = (state and of_level(goal, state[key]) for key in ("radius", "lower_bound"))
    facts = {
        "job": job["name"],
        "seconds": state and state["seconds"],
        "radius": best if goal == "radius" else job["identity"]["radius"],
        "lower_bound": bound if goal == "radius" else None,
        "goal": goal,
        "objective": best,
        "objective_bound": bound,
        "summary": None,
    }
    if life.state in ("finished", None) and folder.has_results:
        summary = folder.read(("summary",))["summary"].to_pylist()[0]
        if life.state or state is None or state["seconds"] <= summary["seconds"]:
            facts |= {key: summary[key] for key in facts.keys() & summary.keys()}
            code, lines = EXIT_CODE[summary["status"]], _published(name, summary)
            found = Status("finished", code, lines)
            found.facts |= facts | {"summary": summary}
            return found
    found = _unpublished(name, life)
    found.facts |= facts
    if state is None:
        found.lines.append("Nothing has been journalled yet.")
        return found
    side = "upper" if goal == "coverage" else "lower"
    found.lines.append(
        f"After {state['seconds']:,.1f} s: {goal} {as_level(goal, state['radius'])}, "
        f"{side} bound {as_level(goal, state['lower_bound'], is_bound=True)}."
    )
    found.lines += [
        f"{method} at {goal} {as_level(goal, at)}: {len(branches):,} branches unfinished."
        for method, at, branches, *_ in state["trees"]
    ]
    return found


def _published(name: str, summary: Mapping[str, Any]) -> list[str]:
    ending = f"{name} {ENDINGS[summary['stopped_by']]} after {summary['seconds']:,.1f} s"
    outcome = as_outcome(summary)
    advice = [] if summary["stopped_by"] == "goal" or CARRY_ON in outcome else [CARRY_ON]
    cautions = as_remarks((), summary.get("cautions") or ())
    return [f"{ending}: {outcome}", *advice, *cautions]


def _unpublished(name: str, life: _Life) -> Status:
    if life.state is not None and life.state in LIVING:
        return Status(life.state, None, [f"{name} is {LIVING[life.state]}."])
    line = " ".join([f"{name} is dead: it ended without publishing its answer.", *life.reasons])
    if life.state == "failed" and life.ending:
        return Status("failed", life.ending.exit_code, [line])
    return Status("dead", 1, [line])


def _batch_status(location: str, life: _Life) -> Status:
    latest = f"{location}/latest.parquet"
    rows = []
    if storage.exists(latest):
        rows = formats.with_objective(formats.read_table(latest)).to_pylist()
    if life.state is not None and life.state in LIVING:
        found = Status(life.state, None, [f"The batch is {LIVING[life.state]}."])
    elif life.ending and life.state:
        found = Status(life.state, life.ending.exit_code, ["The batch is not running."])
    elif life.state is None and rows and life.seen.holder.get("released"):
        code = gravest({EXIT_CODE.get(row["status"], 1) for row in rows})
        found = Status("finished", code, ["The batch is not running."])
    else:
        found = Status("dead", 1, ["The batch is not running."])
    if found.state in ("dead", "failed"):
        found.lines.append(" ".join(["It ended before it was through.", *life.reasons]))
    unfinished = {}
    for name in storage.names_in(f"{location}/runs"):
        folder = OutputFolder(f"{location}/runs/{name}")
        if not folder.has_results and read_state(folder.journal) is not None:
            # A scenario lives no longer than its batch, so it need not be watched too.
            seen = lease.look(folder.journal)
            is_open = found.state in LIVING and not seen.holder.get("released")
            scenario = _run_status(folder, _Life(found.state if is_open else None, seen))
            found.lines += [f"runs/{name}:", *(f"  {line}" for line in scenario.lines)]
            unfinished[f"runs/{name}"] = scenario.facts
    if rows:
        found.lines += ["", "The last batch that ended:", *as_lines(as_overview(rows))]
    found.facts |= {"unfinished": unfinished, "latest": rows}
    return found
