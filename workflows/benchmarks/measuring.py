"""Run a command under hard caps, and measure it as a whole."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
import pyarrow.parquet as pq

from colorful_dist.results.display import as_columns

SAMPLE_SECONDS = 0.05
PROGRAM = [sys.executable, "-m", "colorful_dist"]


@dataclass
class Measurement:
    seconds: float = 0.0
    peak_bytes: int = 0  # resident, summed over the process and its descendants
    own_bytes: list[int] = field(default_factory=list)  # of the process alone, over time
    ending: str = "done"  # or the cap that ended it
    exit_code: int = 0


def measure(
    command: Sequence[object],
    seconds: float = 3600,
    gigabytes: float = 16,
    kill_when: Callable[[], bool] = lambda: False,
) -> Measurement:
    began, found = time.monotonic(), Measurement()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    root = psutil.Process(process.pid)
    family = [root]
    while process.poll() is None:
        with suppress(psutil.Error):
            if len(found.own_bytes) % 10 == 0:
                family = [root, *root.children(recursive=True)]
            sizes = [member.memory_info().rss for member in family]
            found.own_bytes.append(sizes[0])
            found.peak_bytes = max(found.peak_bytes, sum(sizes))
        reasons = {
            "time cap": time.monotonic() > began + seconds,
            "memory cap": found.peak_bytes > gigabytes * 1e9,
            "killed": kill_when(),
        }
        if any(reasons.values()):
            found.ending = max(reasons, key=reasons.__getitem__)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
        with suppress(subprocess.TimeoutExpired):
            process.wait(SAMPLE_SECONDS)
    found.seconds, found.exit_code = time.monotonic() - began, process.returncode
    if found.ending == "done" and found.exit_code not in (0, 3, 4):
        found.ending = "failed"
    return found


def solve(job: Path, out: Path, *flags: object, **caps: Any) -> Measurement:
    return measure([*PROGRAM, "solve", job, "--out", out, "--quiet", *flags], **caps)


def rows_of(out: Path, table: str) -> list[dict[str, Any]]:
    return list(pq.read_table(out / f"{table}.parquet").to_pylist())


def show(rows: list[dict[str, Any]], n_text: int = 1) -> str:
    def cell(value: object) -> str:
        return f"{value:,.6g}" if isinstance(value, float) else "-" if value is None else str(value)

    lines = as_columns([list(rows[0]), *(list(map(cell, row.values())) for row in rows)], n_text)
    print("\n".join(lines), flush=True)
    return "\n".join(lines)
