"""What can be done with a file, wherever it is."""

import os
import posixpath
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import fsspec
import numpy as np
from numpy.typing import NDArray

from colorful_dist.storage import local, remote
from colorful_dist.storage.locations import is_url

T = TypeVar("T")


def exists(location: str) -> bool:
    return _kind(location) is not None


def is_file(location: str) -> bool:
    try:
        return _kind(location) == "file"
    except PermissionError:  # S3's word for "missing" to those who may not list
        return False


def is_folder(location: str) -> bool:
    if not is_url(location):
        return os.path.isdir(location)
    if location.startswith("http"):  # fsspec takes every web page for a folder
        return False
    return _ask(location, lambda filesystem, path: bool(filesystem.isdir(path)))


def size_of(location: str) -> int:
    if not is_url(location):
        return os.path.getsize(location)
    return int(_ask(location, lambda filesystem, path: filesystem.size(path)) or 0)


def clear_drafts(folder: str) -> None:
    """Delete the drafts at any depth. A writer that is still alive starts its draft again."""
    if not is_url(folder):
        for parent, _, names in os.walk(folder):
            for name in filter(local.is_draft, names):
                discard(f"{parent}/{name}")


def names_in(folder: str) -> list[str]:
    """The names directly inside `folder`; none if it does not exist."""
    try:
        entries = _ask(folder, lambda filesystem, path: filesystem.ls(path, detail=False))
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(posixpath.basename(entry.rstrip("/")) for entry in entries)


def versions_in(location: str) -> list[str]:
    """Of a file, or of each in a folder: text that changes when it is written again."""
    if location.startswith("http"):
        return []  # a web server need not list or date its files
    real = location if is_url(location) else os.path.realpath(location)
    files = _ask(real, lambda filesystem, path: filesystem.find(path, detail=True))
    marks = "size", "mtime", "ETag", "etag", "generation"
    return sorted(f"{name} {[about.get(mark) for mark in marks]}" for name, about in files.items())


def read_bytes(location: str) -> bytes:
    if not is_url(location):
        with open(location, "rb", buffering=0) as file:
            return file.read()
    return bytes(_ask(location, lambda filesystem, path: filesystem.cat_file(path)))


def read_array(location: str) -> NDArray[np.uint8]:
    """The file's bytes, in memory that may be written to."""
    if not is_url(location):
        return np.fromfile(location, np.uint8)
    return np.frombuffer(read_bytes(location), np.uint8).copy()


def open_file(location: str, *, read_ahead: bool = True) -> IO[bytes]:
    """The file, for reading parts of it."""
    return remote.open_file(location, read_ahead) if is_url(location) else open(location, "rb")


def open_zarr(location: str) -> Any:
    """The Zarr array or group, for reading. Read its values `patiently`."""
    import zarr

    if not is_url(location):
        return zarr.open(Path(location), mode="r")
    options = remote.options_for(location) or None
    return _ask(location, lambda *_: zarr.open(location, mode="r", storage_options=options))


def write_bytes(location: str, content: bytes | memoryview, *, durable: bool = True) -> None:
    """Replace the file in one step, so that a reader sees all of it or none of it.

    `durable` also holds that across a power cut; checksummed files can do without.
    """
    if is_url(location):
        remote.write_bytes(location, bytes(content))
    else:
        local.write_bytes(location, content, durable)


def create_new(location: str, content: bytes) -> bool:
    """Write the file unless it exists. Of callers with different contents, one gets True."""
    return (remote if is_url(location) else local).create_new(location, content)


def remove(location: str) -> None:
    """Delete a file or a folder, if it exists. An OSError says that some of it is still there."""
    (remote if is_url(location) else local).remove(location)


def discard(location: str) -> None:
    """Delete what does no harm if it stays, as it must on a store that forbids deleting."""
    with suppress(OSError):
        remove(location)


def _kind(location: str) -> str | None:
    return (remote if is_url(location) else local).kind(location)


def _ask(location: str, request: Callable[[fsspec.AbstractFileSystem, str], T]) -> T:
    if is_url(location):
        return remote.ask(location, request)
    return request(local.FILESYSTEM, location)
