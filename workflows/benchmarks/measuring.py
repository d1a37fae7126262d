"""Run a command under hard caps, and measure it as a whole."""

import ctypes
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import psutil
import pyarrow.parquet as pq

from colorful_dist.results.display import as_columns

SAMPLE_SECONDS = 0.05
SAMPLES_PER_CENSUS = 10  # listing a process's descendants costs far more than a sample
ORPHAN_SECONDS = 5  # for what a command leaves running to end by itself
PR_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h
BLOCK_BYTES = 512  # the unit of `ru_oublock`
PROGRAM = [sys.executable, "-m", "colorful_dist"]


@dataclass
class Measurement:
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # of the process and its descendants
    written_bytes: int = 0  # by them to disk, files that were deleted again included
    peak_bytes: int = 0  # resident, summed over the process and its descendants
    own_bytes: list[int] = field(default_factory=list)  # of the process alone, over time
    ending: str = "done"  # or the cap that ended it
    exit_code: int = 0


@contextmanager
def _adopting_orphans() -> Iterator[None]:
    """The system adds up only processes that were waited for, so wait for the orphans too."""
    if sys.platform != "linux":
        yield
        return
    prctl, me = ctypes.CDLL(None).prctl, psutil.Process()
    earlier = set(me.children(recursive=True))
    prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
    try:
        yield
    finally:
        while orphans := set(me.children()) - earlier:
            for orphan in psutil.wait_procs(orphans, ORPHAN_SECONDS)[1]:
                with suppress(psutil.Error):
                    orphan.kill()
        prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))


def measure(
    command: Sequence[object],
    seconds: float = 3600,
    gigabytes: float = 16,
    kill_when: Callable[[], bool] = lambda: False,
    stdout: IO[str] | int = subprocess.DEVNULL,
) -> Measurement:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with _adopting_orphans():
        process = subprocess.Popen(list(map(str, command)), stdout=stdout)
        found = _watch(process, seconds, gigabytes, kill_when)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    found.cpu_seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    found.written_bytes = (after.ru_oublock - before.ru_oublock) * BLOCK_BYTES
    return found


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:  # it has ended
        return 0


def _watch(
    process: subprocess.Popen[bytes],
    seconds: float,
    gigabytes: float,
    kill_when: Callable[[], bool],
) -> Measurement:
    began, found = time.monotonic(), Measurement()
    root = psutil.Process(process.pid)
    family = [root]
    while process.poll() is None:
        if len(found.own_bytes) % SAMPLES_PER_CENSUS == 0:
            with suppress(psutil.Error):
                family = [root, *root.children(recursive=True)]
        sizes = [_resident_bytes(member) for member in family]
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
