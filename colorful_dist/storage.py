"""Files on a local disk or behind an fsspec URL.

A name is never a pattern here. fsspec's `open`, `cat`, `rm` and `copy` would expand `*?[`, so only
its calls for a single file are used.
"""

import errno
import os
import posixpath
import re
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import fsspec

from colorful_dist.errors import JobError, RunError

_LOCAL = fsspec.filesystem("file")
_PACKAGES = {
    **dict.fromkeys(("s3", "s3a"), "'colorful-dist[s3]'"),
    **dict.fromkeys(("gs", "gcs"), "gcsfs"),
    **dict.fromkeys(("az", "abfs", "abfss", "adl"), "adlfs"),
}
_DRAFTS_PER_WRITE = 10


def is_url(location: str) -> bool:
    return "://" in location


def absolute(location: str | os.PathLike[str], base: str | None = None) -> str:
    """`location` as an absolute path or URL, reading a relative one from the folder `base`."""
    text = os.fspath(location).removeprefix("file://")
    if is_url(text):
        return text.rstrip("/")
    text = os.path.expanduser(text)
    if base is not None and is_url(base) and not os.path.isabs(text):
        protocol, _, folder = base.partition("://")
        return f"{protocol}://{posixpath.normpath(posixpath.join(folder, text))}"
    return os.path.abspath(os.path.join(base or "", text))


def without_secrets(text: str) -> str:
    """`text` without the passwords and signed queries of any URL in it."""
    text = re.sub(r"(?<=://)[^/\s]+@", "", text)
    text = re.sub(r"(https?://[^\s?]+)\?[^\s\"']+", r"\1", text, flags=re.IGNORECASE)
    # Elsewhere a question mark may be part of a name.
    return re.sub(r"(://[^\s?]+)\?[^\s\"'/=]*=[^\s\"']*", r"\1", text)


@contextmanager
def failures_named() -> Iterator[None]:
    """Turn a failure of the storage, such as a full disk, into a message for the user."""
    try:
        yield
    except Exception as error:
        clouds = ("botocore", "aiobotocore", "aiohttp", "gcsfs", "google.", "adlfs", "azure.")
        if not isinstance(error, OSError) and not type(error).__module__.startswith(clouds):
            raise
        raise RunError(
            without_secrets(f"The storage failed: {error}. Mend that and run the same command.")
        ) from error


def in_units(n_bytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:,.1f} TB"


def check_room(folder: str, n_bytes: int, what: str) -> None:
    """Refuse to start on something that cannot fit on a local disk."""
    if not is_url(folder) and n_bytes > (free := shutil.disk_usage(folder).free):
        raise RunError(
            f"The {what} need {in_units(n_bytes)}, and {folder} has {in_units(free)} free. "
            "Make room, or set distance.store to a larger disk."
        )


def exists(location: str) -> bool:
    filesystem, path = _open(location)
    return bool(filesystem.exists(path))


def is_file(location: str) -> bool:
    filesystem, path = _open(location)
    return bool(filesystem.isfile(path))


def is_draft(name: str) -> bool:
    """Whether this is what an interrupted `write_bytes` leaves behind."""
    return re.fullmatch(r"\..+\.[0-9a-f]{32}\.partial", name) is not None


def clear_drafts(folder: str) -> None:
    """Delete the drafts at any depth. A writer that is still alive starts its draft again."""
    if not is_url(folder):
        for parent, _, names in os.walk(folder):
            for name in filter(is_draft, names):
                discard(f"{parent}/{name}")


def names_in(folder: str) -> list[str]:
    """The names directly inside `folder`; none if it does not exist."""
    filesystem, path = _open(folder)
    try:
        entries = filesystem.ls(path, detail=False)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(posixpath.basename(entry.rstrip("/")) for entry in entries)


def versions_in(location: str) -> list[str]:
    """Of a file, or of each in a folder: text that changes when it is written again."""
    filesystem, path = _open(location)
    if location.startswith("http"):
        return []  # a web server need not list or date its files
    files = filesystem.find(path if is_url(location) else os.path.realpath(path), detail=True)
    marks = "size", "mtime", "ETag", "etag", "generation"
    return sorted(f"{name} {[about.get(mark) for mark in marks]}" for name, about in files.items())


def read_bytes(location: str) -> bytes:
    if not is_url(location):
        with open(location, "rb", buffering=0) as file:
            return file.read()
    filesystem, path = _open(location)
    return bytes(filesystem.cat_file(path))


def open_file(location: str) -> IO[bytes]:
    """The file, for reading parts of it."""
    if not is_url(location):
        return open(location, "rb")
    filesystem, path = _open(location)
    file: IO[bytes] = filesystem.open(path, "rb")
    return file


def open_zarr(location: str) -> Any:
    """The Zarr array or group, for reading."""
    import zarr

    if is_url(location):
        _open(location)  # for its message about a missing package
    return zarr.open(location if is_url(location) else Path(location), mode="r")


def write_bytes(location: str, content: bytes, *, durable: bool = True) -> None:
    """Replace the file in one step, so that a reader sees all of it or none of it.

    `durable` also holds that across a power cut; checksummed files can do without.
    """
    if is_url(location):
        filesystem, path = _open(location)
        filesystem.pipe_file(path, content)
        return
    target = Path(location)
    _make_folder(target.parent, durable)
    if not any(_replace(target, content, durable) for _ in range(_DRAFTS_PER_WRITE)):
        raise OSError(f"something keeps deleting the drafts of {location}")
    if durable:
        _sync_folder(target.parent)


def create_new(location: str, content: bytes) -> bool:
    """Write the file unless it exists. Of several callers at once, exactly one gets True."""
    filesystem, path = _open(location)
    try:
        if is_url(location):
            filesystem.pipe_file(path, content, mode="create")
        else:
            _make_folder(Path(path).parent, durable=True)
            with open(path, "xb") as file:
                file.write(content)
    except FileExistsError:
        return False
    return True


def remove(location: str) -> None:
    """Delete a file or a folder, if it exists. An OSError says that some of it is still there."""
    filesystem, path = _open(location)
    if not is_url(location):
        with suppress(FileNotFoundError):
            filesystem.rm(path, recursive=True)  # on a disk, this takes names as they are
            _sync_folder(Path(path).parent)
        return

    def delete(file: str) -> None:
        try:
            filesystem.rm_file(file)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise OSError(f"{file} could not be deleted ({error})") from error

    def files() -> list[str]:
        """Some stores keep an empty folder for a while."""
        filesystem.invalidate_cache()
        found = filesystem.find(path, detail=True)
        return [name for name, about in found.items() if about["type"] != "directory"]

    if doomed := files():
        with ThreadPoolExecutor(16 if filesystem.async_impl else 1) as pool:
            list(pool.map(delete, doomed))
        if left := files():
            raise OSError(f"{left[0]} is still there after it was deleted")


def discard(location: str) -> None:
    """Delete what does no harm if it stays, as it must on a store that forbids deleting."""
    with suppress(OSError):
        remove(location)


def _replace(target: Path, content: bytes, durable: bool) -> bool:
    """False if `clear_drafts` took the draft away."""
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.replace(target)
            return True
        return False
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def _make_folder(folder: Path, durable: bool) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent, durable)
        folder.mkdir(exist_ok=True)
        if durable:
            _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    """Make the folder's list of names outlast a power cut, where the system offers that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP):
            raise


def _open(location: str) -> tuple[fsspec.AbstractFileSystem, str]:
    try:
        filesystem, path = (
            fsspec.core.url_to_fs(location) if is_url(location) else (_LOCAL, location)
        )
    except (ImportError, ValueError) as error:
        protocol = location.partition("://")[0]
        cause = str(error).rstrip(".")
        if isinstance(error, ImportError) and protocol in _PACKAGES:
            cause = (
                f"{protocol}:// needs another package, here and on every worker: "
                f"pip install {_PACKAGES[protocol]}"
            )
        raise JobError(without_secrets(f"{location} cannot be opened: {cause}")) from None
    filesystem.invalidate_cache()  # other processes write here too
    return filesystem, path
