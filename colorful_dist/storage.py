"""Files on a local disk or behind an fsspec URL."""

import os
import posixpath
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import fsspec

from colorful_dist.errors import JobError, RunError

_LOCAL = fsspec.filesystem("file")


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
    return re.sub(r"(://[^\s?]+)\?[^\s\"']+", r"\1", text)


@contextmanager
def failures_named() -> Iterator[None]:
    """Turn a failure of the storage, such as a full disk, into a message for the user."""
    try:
        yield
    except Exception as error:
        from_cloud = type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp"))
        if not isinstance(error, OSError) and not from_cloud:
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


def names_in(folder: str) -> list[str]:
    """The names directly inside `folder`; none if it does not exist."""
    filesystem, path = _open(folder)
    try:
        entries = filesystem.ls(path, detail=False)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(posixpath.basename(entry.rstrip("/")) for entry in entries)


def read_bytes(location: str) -> bytes:
    if not is_url(location):
        with open(location, "rb", buffering=0) as file:
            return file.read()
    filesystem, path = _open(location)
    return bytes(filesystem.cat_file(path))


def write_bytes(location: str, content: bytes, *, durable: bool = True) -> None:
    """Replace the file in one step, so that a reader sees all of it or none of it.

    `durable` also holds that across a power cut; checksummed files can do without.
    """
    if is_url(location):
        filesystem, path = _open(location)
        filesystem.pipe_file(path, content)
        return
    target = Path(location)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def create_new(location: str, content: bytes) -> bool:
    """Write the file unless it exists. Of several callers at once, exactly one gets True."""
    filesystem, path = _open(location)
    try:
        if is_url(location):
            filesystem.pipe_file(path, content, mode="create")
        else:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            with open(path, "xb") as file:
                file.write(content)
    except FileExistsError:
        return False
    return True


def remove(location: str) -> None:
    """Delete a file or a folder, if it exists."""
    filesystem, path = _open(location)
    with suppress(FileNotFoundError):
        filesystem.rm(path, recursive=True)


def _open(location: str) -> tuple[fsspec.AbstractFileSystem, str]:
    try:
        filesystem, path = (
            fsspec.core.url_to_fs(location) if is_url(location) else (_LOCAL, location)
        )
    except (ImportError, ValueError) as error:
        raise JobError(
            f"{without_secrets(location)} cannot be opened: {error}. For s3://, install this "
            "package with its s3 extra."
        ) from None
    filesystem.invalidate_cache()  # other processes write here too
    return filesystem, path
