"""Zip archives that hold a table, with or without notes and other tables beside it."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from colorful_dist import limits
from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.folders import Part, matching, tables_among
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.joining import joined
from colorful_dist.tables.quoting import listing, quoted
from colorful_dist.tables.table import Sheet


def read_archive(
    source: Source, request: Request, read: Callable[[Source, Request], Sheet]
) -> Sheet:
    """The members that the job names, or else the one that holds the wanted columns."""
    label = source.label
    if source.depth > 1:
        raise JobError(f"{label} is an archive deep inside others. Unpack it.")
    with _damage_named(label):
        archive = zipfile.ZipFile(io.BytesIO(source.content))
    members = [
        Part(info.filename, info.filename.replace("\\", "/").removeprefix("./"), info.file_size)
        for info in archive.infolist()
        if not info.is_dir()
    ]
    limits.FILE_BYTES.check(sum(member.size for member in members), f"{label}, unpacked")
    by_name = {member.name.lower(): member for member in members}

    def content_of(member: Part) -> bytes:
        with _damage_named(label):
            return files.unpacked(archive.read(member.location), f"{label}, {member.name}")

    def sheet_of(member: Part) -> Sheet:
        def beside(ending: str) -> bytes | None:
            other = by_name.get(posixpath.splitext(member.name.lower())[0] + ending)
            return None if other is None else content_of(other)

        inner = Source(content_of(member), f"{label}, {member.name}", beside, source.depth + 1)
        return read(inner, request)

    tables = tables_among(members) or members
    names = [member.name for member in tables]
    if (pattern := request.options.get("member")) is not None:
        chosen = [member for member in members if member.name == pattern]
        chosen = chosen or matching(members, pattern)
        chosen = chosen or matching(members, f"**/{pattern}")
        if not chosen:
            raise JobError(f"{label} has no member {quoted(pattern)}. It has {listing(names)}.")
        return joined(label, chosen, list(map(sheet_of, chosen)))
    if not tables:
        raise JobError(f"{label} is an archive without files. Make it again.")
    if len(tables) == 1 or _are_parts(tables):
        return joined(label, tables, list(map(sheet_of, tables)))
    sheets, scores = _candidates(tables, sheet_of, request)
    return sheets[request.best("member", names, scores, label)]


def _are_parts(members: list[Part]) -> bool:
    """Whether one program wrote them as one table. Files for 2020 and 2021 are two."""
    folders = {re.sub(r"[^/]*=.*|[^/]*$", "", member.name) for member in members}
    return len(folders) == 1 and all(
        member.keys or re.match(r"part[-._]\d", posixpath.basename(member.name))
        for member in members
    )


def _candidates(
    members: list[Part], sheet_of: Callable[[Part], Sheet], request: Request
) -> tuple[dict[int, Sheet], list[int]]:
    """The members' sheets and their fit. Text that is no table at all is taken for a note."""
    sheets, scores = {}, []
    for index, member in enumerate(members):
        try:
            sheets[index] = sheet_of(member)
            scores.append(request.hits(sheets[index].header))
        except JobError as error:
            if not member.name.lower().endswith((".txt", ".json")) and "." in member.name:
                raise JobError(
                    f"{error} If another file of the archive is meant, name it under "
                    f"[{request.section}], such as member = {quoted(members[index - 1].name)}."
                ) from None
            scores.append(-1)
    return sheets, scores


@contextmanager
def _damage_named(label: str) -> Iterator[None]:
    try:
        yield
    except JobError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        raise JobError(f"{label} is a damaged zip archive ({error}). Copy it again.") from None
    except RuntimeError:
        raise JobError(
            f"{label} has a password, or is packed in a way that cannot be read. Unpack it."
        ) from None
