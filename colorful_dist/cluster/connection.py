"""Starting a local cluster or joining an existing one, and checking that it can do the job."""

import asyncio
import json
import logging
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.errors import JobError, RunError
from colorful_dist.version import __version__

CONNECT_SECONDS = 10
WAIT_FOR_WORKERS = 20.0

# A private cluster needs no web pages and no profiler, and starts faster without them.
LOCAL_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.worker-ttl": None,
    "logging.distributed": "critical",
}


@dataclass(frozen=True)
class ClusterChoice:
    """At most one of `client`, `scheduler` and `workers` is given."""

    client: Client | None = None
    scheduler: str | None = None
    workers: int | None = None
    wait_for_workers: float = WAIT_FOR_WORKERS
    prefer_processes: bool = False  # for work that holds the GIL

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.client, self.scheduler, self.workers)) > 1:
            raise JobError(
                "Give either a number of local workers or an existing cluster, not both."
            )
        if self.workers is not None and self.workers < 1:
            raise JobError(f"The number of workers must be at least 1, not {self.workers}.")

    @property
    def is_in_process(self) -> bool:
        """Whether the workers will be threads that are started here."""
        configured = (dask.config.get(f"scheduler-{key}", None) for key in ("address", "file"))
        return not any(
            [self.client, self.scheduler, self.workers, self.prefer_processes, *configured]
        )


@contextmanager
def connect(choice: ClusterChoice, interrupted: Stop) -> Iterator[Client]:
    """A client whose workers are ready. What was started here is closed afterwards."""
    with ExitStack() as stack:
        client = choice.client
        if client is None and (address := _address(choice, interrupted)):
            client = _join(address, choice.wait_for_workers, interrupted)
            stack.callback(_close, client)
        if client is None:
            try:
                client = _start_local(choice, stack)
            except RuntimeError as error:
                if interrupted():  # SIGTERM to the whole group ended the workers as they started
                    raise KeyboardInterrupt from None
                raise RunError(
                    f"The local workers did not start: {error.__cause__ or error}. A script that "
                    'starts workers needs the guard `if __name__ == "__main__":`.'
                ) from error
        else:
            await_workers(client, choice.wait_for_workers, interrupted)
            _check_versions(client)
        yield client


def count_slots(client: Client) -> int:
    """The number of tasks that the cluster can run at once."""
    try:
        if client.status == "running":
            threads = client.sync(client.scheduler.ncores_running, callback_timeout=30)
            return int(sum(threads.values()))
    except (OSError, RuntimeError, AttributeError):
        pass
    raise RunError("The connection to the scheduler was lost. Run the same command to carry on.")


def await_workers(client: Client, seconds: float, interrupted: Stop) -> None:
    deadline = time.monotonic() + seconds
    while not count_slots(client) and not interrupted():
        if time.monotonic() > deadline:
            raise RunError(
                f"The cluster has had no workers for {seconds:g} s. Start some with `dask worker`, "
                "or allow more time with --wait-for-workers."
            )
        time.sleep(0.1)


def _address(choice: ClusterChoice, interrupted: Stop) -> str | None:
    """The scheduler to join, if any. Flags come before Dask's configuration."""
    if choice.workers:
        return None
    address = choice.scheduler or dask.config.get("scheduler-address", None)
    if address or not (file := dask.config.get("scheduler-file", None)):
        return address
    deadline = time.monotonic() + choice.wait_for_workers  # Dask itself would wait forever
    while not interrupted():
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(storage.read_bytes(file))["address"])
        if time.monotonic() > deadline:
            raise RunError(
                f"Dask's configuration names the scheduler file {storage.without_secrets(file)}, "
                "which is missing or holds no address. Start `dask scheduler --scheduler-file` "
                "with that path, or allow more time with --wait-for-workers."
            )
        time.sleep(0.1)
    raise KeyboardInterrupt


def _start_local(choice: ClusterChoice, stack: ExitStack) -> Client:
    """Kernels release the GIL, so threads do unless processes are asked for."""
    processes = choice.workers is not None or choice.prefer_processes
    size = choice.workers or CPU_COUNT
    stack.enter_context(dask.config.set(LOCAL_CONFIG))
    with _children_deaf_to_ctrl_c() if processes else nullcontext():
        cluster = LocalCluster(
            n_workers=size if processes else 1,
            threads_per_worker=1 if processes else size,
            processes=processes,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        with warnings.catch_warnings():
            # One installation; an older Dask takes our hiding pandas for a difference.
            warnings.filterwarnings("ignore", "Mismatched versions")
            client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        if processes:
            stack.callback(cluster.sync, _end_processes, cluster)
    return client


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches every process in the terminal's group; the driver alone should act on it.

    Threads and processes inherit the mask, so it covers workers that are still starting.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _close(client: Client) -> None:
    """Unlike `with client`, this leaves the caller's default client alone."""
    # If the scheduler is gone, Dask logs a traceback for giving up on it, or times out.
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    with suppress(OSError):
        client.close(timeout=2)
    logger.disabled = was_disabled


async def _end_processes(cluster: LocalCluster) -> None:
    """The workers hold nothing of value, and one may be deep inside a solver."""
    closing = (nanny.close(timeout=0.3) for nanny in cluster.workers.values())
    await asyncio.gather(*closing, return_exceptions=True)


def _join(address: str, wait_for_workers: float, interrupted: Stop) -> Client:
    # Whoever allows extra time for the workers may be starting the scheduler too.
    seconds = wait_for_workers if wait_for_workers > WAIT_FOR_WORKERS else CONNECT_SECONDS
    deadline = time.monotonic() + seconds
    while not interrupted():
        began = time.monotonic()
        try:
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds for a bad address or certificate
            timed_out = time.monotonic() > began + CONNECT_SECONDS / 2
            if not timed_out or time.monotonic() > deadline - 1:
                raise RunError(
                    storage.without_secrets(
                        f"Cannot connect to the scheduler {address}: {error.__cause__ or error}. "
                        "Check the address, that the scheduler runs, and for tls:// the "
                        "certificates in Dask's configuration."
                    )
                ) from None
    raise KeyboardInterrupt


def _check_versions(client: Client) -> None:
    def installed() -> str | None:  # nested, so that it travels without this package
        import importlib

        try:
            return str(importlib.import_module("colorful_dist.version").__version__)
        except ImportError:
            return None

    try:
        found = {"The scheduler": client.run_on_scheduler(installed)}
        answers = client.run(installed, on_error="ignore")  # a worker may just have died
    except Exception as error:
        count_slots(client)  # says so plainly, if the scheduler is gone
        raise RunError(
            f"The cluster cannot run this program's code ({error}). Use the same versions of "
            "Python and Dask everywhere."
        ) from None
    found |= {f"The worker at {address}": version for address, version in answers.items()}
    for who, version in found.items():
        if version != __version__:
            has = f"has colorful-dist {version}" if version else "lacks colorful-dist"
            raise RunError(f"{who} {has}, and the driver has {__version__}. Install it there too.")
