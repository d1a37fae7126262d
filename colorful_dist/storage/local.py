"""Files on a disk, written so that a crash or a power cut leaves each whole."""

import errno
import os
import re
import uuid
from contextlib import suppress
from pathlib import Path

import fsspec

FILESYSTEM = fsspec.filesystem("file")
DRAFTS_PER_WRITE = 10


def kind(path: str) -> str | None:
    return "file" if os.path.isfile(path) else "other" if os.path.exists(path) else None


def write_bytes(path: str, content: bytes | memoryview, durable: bool) -> None:
    target = Path(path)
    _make_folder(target.parent, durable)
    if not any(_replace(target, content, durable) for _ in range(DRAFTS_PER_WRITE)):
        raise OSError(f"something keeps deleting the drafts of {path}")
    if durable:
        _sync_folder(target.parent)


def create_new(path: str, content: bytes) -> bool:
    try:
        _make_folder(Path(path).parent, durable=True)
        with open(path, "xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def remove(path: str) -> None:
    with suppress(FileNotFoundError):
        FILESYSTEM.rm(path, recursive=True)  # on a disk, this takes names as they are
        _sync_folder(Path(path).parent)


def is_draft(name: str) -> bool:
    """Whether this is what an interrupted `write_bytes` leaves behind."""
    return re.fullmatch(r"\..+\.[0-9a-f]{32}\.partial", name) is not None


def _replace(target: Path, content: bytes | memoryview, durable: bool) -> bool:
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
