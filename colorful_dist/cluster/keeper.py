"""Keeping a detached run going, from a thread in the scheduler's process.

The run's driver is a task. Dask repeats a task whose worker died, but only `allowed-failures`
times, and forgets it when the cluster is restarted. The keeper then submits it again. It also
gives the output folder a sign of life while there is no worker to give one.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TypeAlias
from uuid import uuid4

from distributed import Client, Future, KilledWorker, Scheduler, Security, metrics
from distributed.scheduler import NoWorkerError

from colorful_dist import storage
from colorful_dist.cluster.census import count_slots
from colorful_dist.cluster.connection import close
from colorful_dist.cluster.worker import cancellation, seceded_client
from colorful_dist.errors import JobError, RunError
from colorful_dist.results import lease
from colorful_dist.results.notes import Ending, Notes
from colorful_dist.results.pulse import own_pulse

log = logging.getLogger(__name__)

# Takes a run as far as it can. None means that it was cut short, and another driver is needed.
Drive: TypeAlias = Callable[[Client], Ending | None]

DRIVER_PRIORITY = 10  # above every task that a driver submits
RESULT_SECONDS = 10  # to fetch a driver's ending; well below the silence that means death


def hand_over(client: Client, notes: Notes, drive: Drive) -> bool:
    """Returns whether the scheduler can write beside the run's lease."""
    try:
        return bool(client.run_on_scheduler(_start_keeper, notes, drive))
    except Exception as error:
        count_slots(client)  # says so plainly, if the scheduler is gone
        raise RunError(
            storage.without_secrets(f"The scheduler did not take the run: {error}")
        ) from None


async def _start_keeper(notes: Notes, drive: Drive, dask_scheduler: Scheduler) -> bool:
    keeper = await asyncio.to_thread(_Keeper, dask_scheduler, notes, drive)
    threading.Thread(target=keeper.keep, name=f"keeper-{notes.run}", daemon=True).start()
    return keeper.sees_folder


def _drive_here(drive: Drive, notes: Notes) -> Ending | None:
    is_dismissed = cancellation()
    with seceded_client() as client:
        ending = drive(client)
        # A worker that is closing fails in many ways, none of which is the run's fault.
        if ending is None or is_dismissed():
            return None
        _record(notes, ending)
        return ending


def _record(notes: Notes, ending: Ending) -> bool:
    """False if the storage failed."""
    with suppress(JobError, RunError), storage.failures_named():
        if not lease.look(notes.folder).has_dropped(notes):
            notes.end(ending)
            storage.discard(notes.path("problem"))
        return True
    return False


class _Keeper:
    def __init__(self, scheduler: Scheduler, notes: Notes, drive: Drive) -> None:
        self._scheduler, self._notes, self._drive = scheduler, notes, drive
        self._client = Client(
            scheduler.address, security=_as_client(scheduler.security), set_as_default=False
        )
        self._landed = threading.Event()
        self.sees_folder = False
        with suppress(JobError, RunError), storage.failures_named():
            if (seen := lease.look(notes.folder)).notes == notes:
                self._beat(waiting_since=seen.number)
                self.sees_folder = True
        self._driver = self._submit()

    def keep(self) -> None:
        try:
            ending = self._await_ending()
            while ending and self.sees_folder and not _record(self._notes, ending):
                if not self._is_open:
                    return
                time.sleep(lease.HEARTBEAT_SECONDS)
        except Exception:
            if self._is_open:
                log.exception("The keeper of the run in %s failed.", self._shown)
        finally:
            close(self._client)
            with suppress(JobError, RunError), storage.failures_named():
                if self.sees_folder and not lease.look(self._notes.folder).has_dropped(self._notes):
                    self._beat(released=True)

    def _await_ending(self) -> Ending | None:
        """None if there is nothing to record."""
        while self._is_open:
            self._landed.wait(lease.HEARTBEAT_SECONDS)
            self._landed.clear()
            if self._driver.done():
                if (ending := self._outcome()) is not None:
                    return ending
                self._driver = self._submit()
            elif (others := self._relief()) or self._is_stranded:
                self._driver.cancel()
                self._driver = self._submit(others or None)
            with suppress(RunError), storage.failures_named():  # the storage may come back
                if not self.sees_folder:
                    continue
                if (seen := lease.look(self._notes.folder)).has_dropped(self._notes):
                    return None
                self._beat(waiting_since=seen.number if self._is_waiting else None)
                is_deserted = self._is_waiting and not count_slots(self._client)
                if is_deserted and self._notes.read("cancel") is not None:
                    self._driver.cancel()
                    if (ending := self._drive(self._client)) is not None:  # it only publishes
                        return ending
        return None

    def _relief(self) -> list[str]:
        """If the driver's worker is silent, those that are not. Dask would wait five minutes."""
        task = self._scheduler.tasks.get(self._driver.key)
        driving = task and task.processing_on
        since = metrics.time() - lease.SILENCE_SECONDS  # the scheduler's clock stamps `last_seen`
        if not driving or driving.last_seen > since:
            return []
        return [each.address for each in list(self._scheduler.running) if each.last_seen > since]

    def _submit(self, preferred: list[str] | None = None) -> Future:
        future: Future = self._client.submit(
            _drive_here,
            self._drive,
            self._notes,
            key=f"driver-{uuid4().hex}",
            priority=DRIVER_PRIORITY,
            workers=preferred,
            allow_other_workers=preferred is not None,
        )
        future.add_done_callback(lambda _: self._landed.set())
        return future

    def _outcome(self) -> Ending | None:
        try:
            ending: Ending | None = self._driver.result(timeout=RESULT_SECONDS)
        except (KilledWorker, NoWorkerError, CancelledError, OSError):
            return None
        except Exception as error:
            return Ending.of(
                RunError(
                    f"A worker cannot run this program's code ({error}). Install the same "
                    "versions of colorful-dist, Python and Dask everywhere."
                )
            )
        return ending

    def _beat(self, released: bool = False, waiting_since: int | None = None) -> None:
        """`waiting_since` is the number of a lease whose holder no longer drives."""
        self._notes.write("keeper", own_pulse(released) | {"waiting_since": waiting_since})

    @property
    def _is_open(self) -> bool:
        return not self._scheduler.status.name.startswith("clos")

    @property
    def _is_stranded(self) -> bool:
        """A task that lost all workers waits for those that it prefers, even if others join."""
        task = self._scheduler.tasks.get(self._driver.key)
        is_choosy = task and task.state == "no-worker" and task.worker_restrictions
        return bool(is_choosy and self._scheduler.running)

    @property
    def _is_waiting(self) -> bool:
        task = self._scheduler.tasks.get(self._driver.key)
        return task is None or task.state not in ("processing", "memory")

    @property
    def _shown(self) -> str:
        return storage.without_secrets(self._notes.folder)


def _as_client(security: Security) -> Security:
    """A scheduler need not have been given a client's certificate, so it shows its own."""
    own = security.get_tls_config_for_role("scheduler")
    return Security(
        require_encryption=security.require_encryption,
        tls_ca_file=own["ca_file"],
        tls_ciphers=own["ciphers"],
        tls_client_cert=own["cert"],
        tls_client_key=own["key"],
    )
