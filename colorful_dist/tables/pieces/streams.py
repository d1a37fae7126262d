"""A text file as a stream of lines, however it is packed or encoded."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.folders import Part
from colorful_dist.tables.pieces.piece import open_unchanged

_BUFFER_BYTES = 2**16  # for finding the end of a line behind a URL


@dataclass(frozen=True)
class Text:
    """How to get lines of UTF-8 from a file."""

    is_gzip: bool
    encoding: str | None  # None: UTF-8, or cp1252 where it looks like that
    has_plain_line_ends: bool  # whether the byte 10 ends every line, and does nothing else


def first_bytes(part: Part) -> tuple[bytes, bool]:
    """The start of a file, unpacked, and whether it is gzip."""
    with open_unchanged(part) as file, files.reading(part.location):
        raw = file.read(2**12)
    if not raw.startswith(files.GZIP):
        return raw, False
    with open_stream(part, Text(True, None, True)) as stream:
        return stream.read(2**12), True


@contextmanager
def open_stream(part: Part, text: Text) -> Iterator[IO[bytes]]:
    with open_unchanged(part) as file, files.reading(part.location):
        in_small_steps = text.is_gzip or not text.has_plain_line_ends
        stream: Any = io.BufferedReader(file, 2**20 if in_small_steps else _BUFFER_BYTES)
        if text.is_gzip:
            stream = gzip.GzipFile(fileobj=stream)
        if not text.has_plain_line_ends:
            stream = _Recoded(stream, text.encoding)
        try:
            yield stream
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise files.damaged_gzip(part.label, error) from None
        except UnicodeError:
            raise JobError(
                f"{part.label} is not {text.encoding} text. Save the file as UTF-8."
            ) from None


class _Recoded:
    """Any text as bytes with Unix line ends: UTF-8, or unchanged if its encoding is not known."""

    def __init__(self, stream: Any, encoding: str | None) -> None:
        self._lines = io.TextIOWrapper(stream, encoding or "latin-1")
        self._encoding = "utf-8" if encoding else "latin-1"

    def read(self, size: int) -> bytes:
        return self._lines.read(size).encode(self._encoding)

    def readline(self) -> bytes:
        return self._lines.readline().encode(self._encoding)


def in_utf8(block: bytes, text: Text, label: str, *, warn: bool = False) -> bytes:
    encoding = text.encoding
    if encoding is None:
        encoding = files.western_code_page(block, label, warn=warn)
    elif not text.has_plain_line_ends:
        encoding = "utf-8"
    if encoding is not None and encoding != "utf-8":
        block = block.decode(encoding).encode()
    return files.with_plain_line_ends(block)


def line_start(stream: IO[bytes], position: int) -> int:
    """Go to the first line that begins at or after `position`."""
    stream.seek(max(position - 1, 0))
    if position:
        stream.readline()
    return stream.tell()
