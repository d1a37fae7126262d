"""Starting a local cluster or joining an existing one."""

import json
import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import dask
from dask.system import CPU_COUNT
from distributed import Client

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.cluster.census import check_versions
from colorful_dist.cluster.local import local_cluster
from colorful_dist.errors import JobError, RunError

CONNECT_SECONDS = 10
WAIT_FOR_WORKERS = 20.0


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
        if self.client is not None and self.client.asynchronous:
            raise JobError(
                "The Dask client is asynchronous, and `solve` would block its event loop. Call "
                "`await asyncio.to_thread(solve, job, client=client)`, or give a plain client."
            )

    @property
    def is_local(self) -> bool:
        """Whether the cluster will be started here."""
        configured = (dask.config.get(f"scheduler-{key}", None) for key in ("address", "file"))
        return bool(self.workers) or not any([self.client, self.scheduler, *configured])

    @property
    def is_in_process(self) -> bool:
        """Whether its workers will be threads."""
        return self.is_local and not self.workers and not self.prefer_processes


@contextmanager
def connect(choice: ClusterChoice, interrupted: Stop) -> Iterator[Client]:
    """An existing cluster may have no workers yet. What was started here is closed afterwards."""
    with ExitStack() as stack:
        client = choice.client
        if client is None and (address := _address(choice, interrupted)):
            client = _join(address, choice.wait_for_workers, interrupted)
            stack.callback(close, client)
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
            check_versions(client)
        yield client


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
    size, processes = choice.workers or CPU_COUNT, not choice.is_in_process
    cluster = stack.enter_context(local_cluster(size, processes))
    with warnings.catch_warnings():
        # One installation; an older Dask takes our hiding pandas for a difference.
        warnings.filterwarnings("ignore", "Mismatched versions")
        client = Client(cluster, set_as_default=False)
    stack.callback(close, client)
    return client


def close(client: Client) -> None:
    """Unlike `with client`, this leaves the caller's default client alone."""

    def mute(_record: logging.LogRecord) -> bool:
        return False

    # If the scheduler is gone, Dask logs a traceback for giving up on it, or times out.
    logger = logging.getLogger("distributed.client")
    logger.addFilter(mute)
    try:
        with suppress(OSError):
            client.close(timeout=2)
    finally:
        logger.removeFilter(mute)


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
