"""Waiting for a remote store that is down for a while."""

import logging
import math
import ssl
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from colorful_dist.errors import JobError, RunError

log = logging.getLogger(__name__)
T = TypeVar("T")

PATIENCE_SECONDS = 300.0  # a server's reboot or a failover fits
FIRST_PATIENCE_SECONDS = 30.0  # a store that has never answered may well have a wrong address
QUIET_SECONDS = 2.0  # a request that fails now and then is not worth a word
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 2.0  # doubling, so that many workers do not swamp a weak store
FORGET_SECONDS = 30.0  # a failure this long after the last belongs to another outage

# By name, since each cloud's library is optional.
_LOST_CONNECTIONS = {
    "ConnectionError",  # Python's, botocore's and that of requests
    "TimeoutError",
    *("HTTPClientError", "IncompleteRead", "IncompleteReadError", "ResponseParserError"),  # S3
    *("ClientConnectionError", "ClientPayloadError"),  # aiohttp
    *("ServiceRequestError", "ServiceResponseError"),  # Azure
}
_BUSY_STATUSES = {408, 429, 500, 502, 503, 504}
_BUSY_CODES = {"RequestTimeout", "ConditionalRequestConflict", "XAmzContentSHA256Mismatch"}


@dataclass
class Remote:
    """What this process knows of one store. Threads share it, so they give up together."""

    name: str
    first_patience: float
    describe: Callable[[str], str]  # makes an error's text fit to be shown
    is_known: bool = False
    n_failures: int = 0
    _down_since: float = math.inf
    _failed_at: float = 0.0
    _has_warned: bool = False

    def call(self, request: Callable[[], T]) -> T:
        """Repeat `request` while the store is down."""
        pause, since = FIRST_PAUSE, math.inf
        while True:
            began = time.monotonic()
            try:
                result = request()
            except (JobError, RunError):  # ours, so they say nothing new of the store
                raise
            except Exception as error:
                if not is_outage(error):
                    self._note_answer()
                    raise
                if not self._patience:
                    raise
                # Other requests may succeed meanwhile, as reading does on a full disk.
                since = min(since, self._note_failure(began))
                self._report(since, self.describe(str(error) or type(error).__name__))
                self._sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                self._note_answer()
                if self._has_warned and since < math.inf:
                    self._has_warned = False
                    log.warning("%s answers again.", self.name)
                return result

    @property
    def _patience(self) -> float:
        return PATIENCE_SECONDS if self.is_known else self.first_patience

    def _note_answer(self) -> None:
        self.is_known, self._down_since = True, math.inf

    def _note_failure(self, began: float) -> float:
        """Returns when the outage began."""
        is_new = began > self._failed_at + FORGET_SECONDS
        self._down_since = since = began if is_new else min(began, self._down_since)
        self._failed_at = time.monotonic()
        self.n_failures += 1
        return since

    def _report(self, since: float, cause: str) -> None:
        if (waited := time.monotonic() - since) >= self._patience:
            raise RunError(
                f"{self.name} does not answer ({cause}), and the wait of up to "
                f"{self._patience:g} s is over. Mend that and run the same command."
            )
        if waited >= QUIET_SECONDS and not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s does not answer (%s). Waiting up to %g s.", self.name, cause, self._patience
            )

    def _sleep(self, seconds: float) -> None:
        try:
            time.sleep(seconds)
        except KeyboardInterrupt:  # tidying up must not begin to wait again
            self._down_since = time.monotonic() - PATIENCE_SECONDS
            raise


def is_outage(error: BaseException) -> bool:
    """Whether the same request may well succeed later. A refusal is an answer."""
    causes = list(_causes(error))
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes):
        return False
    return status_of(error) in _BUSY_STATUSES or any(
        _reply(cause).get("Error", {}).get("Code") in _BUSY_CODES
        or any(kind.__name__ in _LOST_CONNECTIONS for kind in type(cause).__mro__)
        for cause in causes
    )


def status_of(error: BaseException) -> int | None:
    """The HTTP status behind an error, if there is one."""
    for cause in _causes(error):
        of_s3 = _reply(cause).get("ResponseMetadata", {}).get("HTTPStatusCode")
        others = (getattr(cause, name, None) for name in ("status", "status_code", "code"))
        for status in (of_s3, *others):
            if isinstance(status, int):
                return status
    return None


def _reply(error: BaseException) -> dict[str, dict[str, object]]:
    reply = getattr(error, "response", None)
    return reply if isinstance(reply, dict) else {}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__
