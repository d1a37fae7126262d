"""Files behind an fsspec URL. Every request waits for a store that is down."""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any, TypeVar, cast

import fsspec

from colorful_dist.errors import JobError
from colorful_dist.storage import outages
from colorful_dist.storage.locations import is_url, without_secrets

T = TypeVar("T")

PACKAGES = {
    **dict.fromkeys(("s3", "s3a"), "'colorful-dist[s3]'"),
    **dict.fromkeys(("gs", "gcs"), "gcsfs"),
    **dict.fromkeys(("az", "abfs", "abfss", "adl"), "adlfs"),
}
PRECONDITION_FAILED = 412
UPLOAD_SECONDS = 20.0  # less than it takes to lose a lease
SLOWEST_BYTES_PER_SECOND = 20_000  # many workers may share one thin line
_REMOTES: dict[str, outages.Remote] = {}
_GUARDS: dict[str, "_Guard"] = {}


def patiently(location: str, request: Callable[[], T]) -> T:
    """Repeat `request` while the store of `location` is down."""
    return _remote(location).call(request) if is_url(location) else request()


def ask(url: str, request: Callable[[fsspec.AbstractFileSystem, str], T]) -> T:
    return patiently(url, lambda: request(*_open(url)))


def expect(location: str) -> None:
    """Another process has reached this store, so its silence is no sign of a wrong address."""
    if is_url(location):
        _remote(location).is_known = True


@dataclass
class _Guard:
    check: Callable[[], None]
    n_failures: int  # of the store, when the check last passed


def guard(folder: str, check: Callable[[], None]) -> None:
    """Call `check` before the first change in `folder` after an outage.

    It raises if the folder has passed to another writer meanwhile.
    """
    if is_url(folder):
        _GUARDS[folder] = _Guard(check, _remote(folder).n_failures)


def end_guard(folder: str, check: Callable[[], None]) -> None:
    if folder in _GUARDS and _GUARDS[folder].check == check:  # and not its successor's
        del _GUARDS[folder]


def kind(url: str) -> str | None:
    """fsspec's own `exists` and `isfile` answer "no" for a store that is down."""
    try:
        return str(ask(url, lambda filesystem, path: filesystem.info(path))["type"])
    except (FileNotFoundError, NotADirectoryError):
        return None


def sizes_below(url: str) -> dict[str, int]:
    """Of the files at any depth, by their paths from `url`."""
    found = ask(url, lambda filesystem, path: filesystem.find(path, detail=True))
    top = _open(url)[1].rstrip("/")
    return {name.removeprefix(top).lstrip("/"): about["size"] for name, about in found.items()}


def open_file(url: str, read_ahead: bool) -> IO[bytes]:
    options = {} if read_ahead else {"cache_type": "none"}
    file = ask(url, lambda filesystem, path: filesystem.open(path, "rb", **options))
    return cast(IO[bytes], _RemoteFile(url, file))


class _RemoteFile(io.BufferedIOBase):
    def __init__(self, url: str, file: IO[bytes]) -> None:
        self._url, self._file = url, file

    def read(self, size: int | None = -1) -> bytes:
        start = self.tell()

        def request() -> bytes:
            self.seek(start)
            return self._file.read(-1 if size is None else size)

        return patiently(self._url, request)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._file.close()
        super().close()


def write_bytes(url: str, content: bytes) -> None:
    _change(url, lambda filesystem, path: _upload(filesystem, path, content))


def create_new(url: str, content: bytes) -> bool:
    """If a reply gets lost, the file in the way may be ours. Only its content can tell."""

    def create(filesystem: fsspec.AbstractFileSystem, path: str) -> bool:
        try:
            _upload(filesystem, path, content, mode="create")
        except OSError as error:
            # s3fs knows this refusal only in Amazon's words.
            is_refused = outages.status_of(error) == PRECONDITION_FAILED
            if not is_refused and not isinstance(error, FileExistsError):
                raise
            return bool(filesystem.cat_file(path) == content)
        return True

    return ask(url, create)


def remove(url: str) -> None:
    filesystem, path = _open(url)

    def delete(file: str) -> None:
        try:
            _change(url, lambda *_: filesystem.rm_file(file))
        except FileNotFoundError:
            pass
        except OSError as error:
            raise OSError(f"{file} could not be deleted ({error})") from error

    def files() -> list[str]:
        """Some stores keep an empty folder for a while."""
        found = ask(url, lambda *_: filesystem.find(path, detail=True))
        return [name for name, about in found.items() if about["type"] != "directory"]

    if doomed := files():
        with ThreadPoolExecutor(16 if filesystem.async_impl else 1) as pool:
            list(pool.map(delete, doomed))
        if left := files():
            raise OSError(f"{left[0]} is still there after it was deleted")


def _change(url: str, request: Callable[[fsspec.AbstractFileSystem, str], object]) -> None:
    def guarded(filesystem: fsspec.AbstractFileSystem, path: str) -> None:
        for folder, its in list(_GUARDS.items()):
            if url.startswith(f"{folder}/") and its.n_failures != _remote(folder).n_failures:
                its.check()
                its.n_failures = _remote(folder).n_failures
        request(filesystem, path)

    ask(url, guarded)


def _upload(filesystem: fsspec.AbstractFileSystem, path: str, content: bytes, **how: Any) -> None:
    """A library's time-out starts once all is sent, so a silent store could hold this for ever."""
    if filesystem.async_impl:
        how["timeout"] = UPLOAD_SECONDS + len(content) / SLOWEST_BYTES_PER_SECOND
    filesystem.pipe_file(path, content, **how)


def _remote(url: str) -> outages.Remote:
    protocol, _, path = without_secrets(url).partition("://")
    name = f"{protocol}://{path.partition('/')[0]}"
    # A web address that leads nowhere is nearly always misspelled.
    patience = 0.0 if protocol.startswith("http") else outages.FIRST_PATIENCE_SECONDS
    return _REMOTES.setdefault(name, outages.Remote(name, patience, without_secrets))


def options_for(url: str) -> dict[str, Any]:
    """S3's libraries would repeat a request for minutes, unseen by guards and past any limit."""
    if not url.startswith(("s3://", "s3a://")):
        return {}
    configured = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
    return {
        "config_kwargs": {"retries": {"total_max_attempts": 1}, **configured},
        "use_listings_cache": False,  # another thread's listing may be older than our write
    }


def _open(url: str) -> tuple[fsspec.AbstractFileSystem, str]:
    options = options_for(url)
    try:
        filesystem, path = fsspec.core.url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        protocol = url.partition("://")[0]
        cause = str(error).rstrip(".")
        if isinstance(error, ImportError) and protocol in PACKAGES:
            cause = (
                f"{protocol}:// needs another package, here and on every worker: "
                f"pip install {PACKAGES[protocol]}"
            )
        raise JobError(without_secrets(f"{url} cannot be opened: {cause}")) from None
    if options:
        filesystem.retries = 1  # s3fs repeats requests too
    filesystem.invalidate_cache()  # other processes write here too
    return filesystem, path
