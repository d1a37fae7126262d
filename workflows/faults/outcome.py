"""What an output folder says, read without the product's own code."""

import json
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from workflows.faults.object_store import BucketPath

Folder: TypeAlias = Path | BucketPath

TABLES = ("facilities", "already_open", "coverage", "assignments", "trials", "certificate")


class BrokenPromiseError(Exception):
    """A fault changed an answer, or left a folder that looks whole and is not."""


class Outcome(NamedTuple):
    """All that must be the same however often a run was disturbed."""

    status: str
    radius: float | None
    lower_bound: float
    guesses: int | None  # of a refutation: each guess counts once, none lost and none twice
    is_proven: bool = False  # only with --prove: `verify --whole` accepts it


def read_outcome(out: Folder) -> Outcome | None:
    """None without a summary. With one, every other table must be there and agree with it."""
    if not (out / "summary.parquet").exists():
        return None
    try:
        (summary,) = _rows(out, "summary")
        tables = {name: _rows(out, name) for name in TABLES}
    except (OSError, ValueError) as error:
        raise BrokenPromiseError(f"{out} has a summary but is not whole: {error}") from error
    if not _agree(summary, tables):
        raise BrokenPromiseError(f"The tables in {out} do not agree with its summary.")
    refuted = summary["status"] == "infeasible"
    guesses = sum(trial["guesses"] for trial in tables["trials"]) if refuted else None
    return Outcome(summary["status"], summary["radius"], summary["lower_bound"], guesses)


def claims_a_whole_proof(out: Folder) -> bool:
    try:
        (summary,) = _rows(out, "summary")
    except FileNotFoundError:
        return False
    return bool(summary["certified_bound"] == summary["objective_bound"])


def journalled_stretches(out: Folder) -> int:
    """The saved parts of an unfinished proof."""
    return sum(path.name.startswith("proof-") for path in (out / "journal").rglob("*"))


def journalled_trials(out: Folder) -> list[list[Any]]:
    """The latest finished tasks that a rerun would not repeat."""
    try:
        return list(json.loads((out / "journal/state.json").read_bytes())["trials"])
    except FileNotFoundError:
        return []


def _rows(out: Folder, table: str) -> list[dict[str, Any]]:
    content = pa.BufferReader((out / f"{table}.parquet").read_bytes())
    file = pq.ParquetFile(content, page_checksum_verification=True)
    return list(file.read().to_pylist())


def _agree(summary: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> bool:
    if len(tables["facilities"]) != summary["sites"]:
        return False
    if summary["radius"] is None:
        return True
    served = [row for row in tables["assignments"] if row["distance"] <= summary["radius"]]
    sites = {row["id"] for row in tables["facilities"] + tables["already_open"]}
    return {row["facility"] for row in served} <= sites and all(
        sum(row[f"weight.{group['group']}"] for row in served)
        == group["covered"]
        >= group["required"]
        for group in tables["coverage"]
    )
