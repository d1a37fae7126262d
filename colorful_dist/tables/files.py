"""Fetching the user's files, and turning their bytes into UTF-8."""

import codecs
import gzip
import io
import logging
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from colorful_dist import limits, storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.tables.quoting import quoted, suggestion

log = logging.getLogger(__name__)

GZIP = b"\x1f\x8b"

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Western European text has beside ASCII. Other code pages, read as cp1252, go beyond it.
_WESTERN = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüÿœ€°ºª«»‘’“”–—…\xa0"


@contextmanager
def reading(location: str) -> Iterator[None]:
    """Turn whatever goes wrong in reaching `location` into one message."""
    shown = storage.without_secrets(location)
    try:
        yield
    except (JobError, RunError, MemoryError):
        raise
    except FileNotFoundError:
        raise JobError(f"{shown}: there is no such file.{_missing_file_hint(location)}") from None
    except IsADirectoryError:
        raise JobError(f"{shown} is a folder. Name a file in it.") from None
    except ImportError as error:
        remedy = "pip install 'colorful-dist[s3]'" if location.startswith("s3") else error
        raise JobError(f"{shown}: reading this needs another package: {remedy}") from None
    except Exception as error:
        remote = storage.is_url(location) and not isinstance(error, PermissionError | ValueError)
        message = storage.without_secrets(f"{shown} cannot be read: {error}")
        raise (RunError if remote else JobError)(message) from None


def is_folder(location: str) -> bool:
    with reading(location):
        return storage.is_folder(location)


def read_file(location: str, limit: limits.Limit = limits.FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip."""
    shown = storage.without_secrets(location)
    with reading(location):
        limit.check(storage.size_of(location), shown)
        content = storage.read_bytes(location)
    return unpacked(content, shown, limit)


def unpacked(content: bytes, shown: str, limit: limits.Limit = limits.FILE_BYTES) -> bytes:
    if not content.startswith(GZIP):
        return content
    output = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read(2**24):
                limit.check(output.tell() + len(block), f"{shown}, unpacked so far")
                output.write(block)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged_gzip(shown, error) from None
    return output.getvalue()


def damaged_gzip(shown: str, error: Exception) -> JobError:
    return JobError(f"{shown} is a damaged gzip file ({error}). Copy it again.")


def as_utf8(content: bytes, shown: str, encoding: str | None = None) -> bytes:
    """Text in UTF-8 with Unix line ends. A byte-order mark overrules `encoding`.

    With neither, bytes that are not UTF-8 are left in place: they matter only where they are used.
    """
    encoding = marked_encoding(content) or encoding
    if encoding is not None and encoding != "utf-8":
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise JobError(
                f"{shown}, line {line}: this is not {encoding} text. Save the file as UTF-8."
            ) from None
    return with_plain_line_ends(content)


def with_plain_line_ends(content: bytes) -> bytes:
    """And without the marks that some programs put at the start and the end."""
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def western_code_page(content: bytes, shown: str, *, warn: bool = True) -> str | None:
    """cp1252, with a warning, for text that is not Unicode and looks Western European."""
    if content.isascii() or marked_encoding(content):
        return None
    for found in re.finditer(rb"[\x80-\xff]+", content):
        run = found[0]
        holds_utf8 = bool(run.decode(errors="ignore"))
        letters = run.decode("cp1252", errors="replace")
        if holds_utf8 or len(run) > 3 or not set(letters) <= set(_WESTERN):
            return None
    if not warn:
        return "cp1252"
    around = content[max(found.start() - 20, 0) : found.end() + 20].decode("cp1252")
    word = [word for word in re.split(r"[\0-@]", around) if not word.isascii()][-1]
    log.warning(
        "%s is not UTF-8, and is read as Western European (cp1252). If %s is misspelled, "
        "save the file as CSV UTF-8 or set its encoding.",
        shown,
        quoted(word),
    )
    return "cp1252"


def marked_encoding(content: bytes) -> str | None:
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(content[:400]) / 3:
        return "utf-16-be" if even else "utf-16-le"
    return None


def _missing_file_hint(location: str) -> str:
    folder, name = os.path.split(location)
    if "\\" in name or not name.isprintable():
        return " Write paths with forward slashes."
    if storage.is_url(location) or not os.path.isdir(folder) or not os.access(folder, os.R_OK):
        return " Check the path."
    return suggestion(name, os.listdir(folder)) or " Check the path."
