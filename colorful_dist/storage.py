"""Files on a local disk or behind an fsspec URL."""

import os
import posixpath
import re
import uuid
from contextlib import suppress
from pathlib import Path

import fsspec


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


def exists(location: str) -> bool:
    filesystem, path = _open(location)
    return bool(filesystem.exists(path))


def names_in(folder: str) -> list[str]:
    """The names directly inside `folder`; none if it does not exist."""
    filesystem, path = _open(folder)
    try:
        entries = filesystem.ls(path, detail=False)
    except FileNotFoundError:
        return []
    return sorted(posixpath.basename(entry.rstrip("/")) for entry in entries)


def read_bytes(location: str) -> bytes:
    if not is_url(location):
        return Path(location).read_bytes()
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


def remove(location: str) -> None:
    """Delete a file or a folder, if it exists."""
    filesystem, path = _open(location)
    with suppress(FileNotFoundError):
        filesystem.rm(path, recursive=True)


def _open(location: str) -> tuple[fsspec.AbstractFileSystem, str]:
    filesystem, path = fsspec.core.url_to_fs(location)
    filesystem.invalidate_cache()  # other processes write here too
    return filesystem, path
