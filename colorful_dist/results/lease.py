"""One writer for each output folder, on disks and object stores alike.

A run holds the folder by creating the next numbered lease file, which only one caller can do,
and rewrites it as a heartbeat. It checks for a higher number before each write, so a run that
was wrongly taken for dead stops instead of writing beside its successor.
"""

import json
import logging
import os
import re
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from colorful_dist import storage
from colorful_dist.errors import RunError
from colorful_dist.results.formats import FORMAT_VERSION, VERSION_KEY

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS, SILENCE_SECONDS = 3.0, 30.0


class Lease:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._number = 0
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def acquire(self) -> None:
        number, holder = _newest(self._folder)
        if self._is_alive(holder) or not storage.create_new(self._path(number + 1), _pulse()):
            who = f" (process {holder['pid']} on {holder['host']})" if "pid" in holder else ""
            folder = storage.without_secrets(self._folder.rpartition("/")[0])
            raise RunError(
                f"Another run{who} is using {folder}. Wait for it, or use another output folder."
            )
        self._number = number + 1
        self._heart.start()
        self.check()
        for earlier in _numbers(self._folder)[:-2]:
            storage.discard(self._path(earlier))

    def check(self) -> None:
        if _numbers(self._folder)[-1:] != [self._number]:
            raise RunError("Another run has taken over the output folder, or it was deleted.")

    def release(self) -> None:
        if self._heart.is_alive():
            self._released.set()
            self._heart.join()
            if not self._write(released=True):
                with suppress(OSError):  # an empty lease is a free one, and fits on a full disk
                    os.truncate(self._path(self._number), 0)

    def _is_alive(self, holder: dict[str, Any]) -> bool:
        """A holder on another machine is watched, since its clock may differ from ours."""
        if (known := _liveness(holder)) is not None:
            return known
        if holder:
            if time.time() - holder["time"] > 10 * SILENCE_SECONDS:
                return False
            log.info(
                "A run on %s held this folder. Waiting up to %g s for a sign of life from it.",
                holder["host"],
                SILENCE_SECONDS,
            )
        for _ in range(round(SILENCE_SECONDS / HEARTBEAT_SECONDS) if holder else 1):
            time.sleep(HEARTBEAT_SECONDS)
            if (latest := _newest(self._folder)[1]) != holder:
                return not latest.get("released")
        return False

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            self._write(released=False)

    def _write(self, released: bool) -> bool:
        with suppress(RunError), storage.failures_named():  # the journal reports a full disk
            self.check()
            storage.write_bytes(self._path(self._number), _pulse(released), durable=False)
            return True
        return False

    def _path(self, number: int) -> str:
        return f"{self._folder}/lease-{number}.json"


def is_held(folder: str) -> bool:
    holder = _newest(folder)[1]
    known = _liveness(holder)
    return time.time() - holder.get("time", 0) < SILENCE_SECONDS if known is None else known


def _liveness(holder: dict[str, Any]) -> bool | None:
    """None if that cannot be told from here."""
    if holder.get("released"):
        return False
    if (holder.get("host"), holder.get("pid_space")) != (socket.gethostname(), _pid_space()):
        return None
    try:
        process = psutil.Process(holder["pid"])
        same = abs(process.create_time() - holder["started"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _pid_space() -> str:
    """Containers may share a host name without seeing each other's processes."""
    try:
        return os.readlink("/proc/self/ns/pid")
    except OSError:
        return ""


def _pulse(released: bool = False) -> bytes:
    holder = {
        VERSION_KEY: FORMAT_VERSION,
        "host": socket.gethostname(),
        "pid_space": _pid_space(),
        "pid": os.getpid(),
        "started": psutil.Process().create_time(),
        "time": time.time(),
        "released": released,
    }
    return json.dumps(holder).encode()


def _numbers(folder: str) -> list[int]:
    matches = (re.fullmatch(r"lease-(\d+)\.json", name) for name in storage.names_in(folder))
    return sorted(int(match[1]) for match in matches if match)


def _newest(folder: str) -> tuple[int, dict[str, Any]]:
    numbers = _numbers(folder)
    if not numbers:
        return 0, {"released": True}
    try:
        return numbers[-1], json.loads(storage.read_bytes(f"{folder}/lease-{numbers[-1]}.json"))
    except (ValueError, FileNotFoundError):  # just being created, or its creator died
        return numbers[-1], {}
