"""The `colorful-dist` command."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from colorful_dist.cli.arguments import parse
from colorful_dist.errors import JobError, RunError, exit_of
from colorful_dist.heap import keep_freed_memory

# A private cluster starts faster without web pages and a profiler. Dask has no arguments for
# that, only settings for the whole process, which a call from Python must leave alone.
LEAN_DASK = {
    "SCHEDULER__HTTP__ROUTES": "[]",
    "WORKER__HTTP__ROUTES": "[]",
    "WORKER__PROFILE__ENABLED": "False",
    "ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}


class _WithoutPandas:
    """No command uses pandas, but pyarrow takes the time to load it wherever it is installed."""

    def find_spec(self, name: str, *_where: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("colorful-dist's commands do without pandas", name=name)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    options = parse(arguments)
    if options.command == "completion":
        from colorful_dist.cli.completion import script

        _say(script(options.shell))
        return 0
    log, handler = logging.getLogger("colorful_dist"), logging.StreamHandler()
    if options.command == "batch":  # its log is read the next morning
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log.addHandler(handler)
    log.setLevel(logging.WARNING if getattr(options, "quiet", False) else logging.INFO)
    try:
        from colorful_dist.cli import dispatch

        reply, code = dispatch.execute(options)
        _say(reply.as_json() if options.json else str(reply))
        return code
    except (JobError, RunError, MemoryError, KeyboardInterrupt) as failure:
        code, message = exit_of(failure)
        if isinstance(failure, KeyboardInterrupt) and options.command in ("status", "cancel"):
            message = "Stopped waiting. The run is not affected by that."
        print(message, file=sys.stderr)
        if options.json:
            from colorful_dist.commands.reply import Reply

            _say(Reply([], {"error": message.removeprefix("Error: ")}).as_json())
        return code
    finally:
        log.removeHandler(handler)


def _say(text: str) -> None:
    with suppress(BrokenPipeError):  # as under `| head`
        print(text, flush=True)


def tune_process() -> None:
    """Before the solver is imported, in a process that runs nothing else."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers use the cores already
    for name, value in LEAN_DASK.items():
        os.environ.setdefault(f"DASK_DISTRIBUTED__{name}", value)
    gc.set_threshold(100_000)  # imports, which are most of a small job, make little garbage
    keep_freed_memory()
    sys.meta_path.insert(0, _WithoutPandas())


def run() -> NoReturn:
    """The program's entry point."""
    tune_process()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = main()
    # A cancelled task may still be inside HiGHS, and a normal exit would wait for its thread.
    os._exit(code)
