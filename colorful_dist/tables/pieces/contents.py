"""Hashes of a table's bytes, block by block, so that a piece can be checked by itself."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from colorful_dist.tables import files
from colorful_dist.tables.folders import Part
from colorful_dist.tables.pieces.piece import Piece, changed, open_unchanged

BLOCK_BYTES = 2**20  # output folders record a hash of the blocks' hashes, so this must stay
BLOCKS_PER_READER = 64  # enough to be worth opening the file for
READERS = 8  # hashing lets go of the GIL, and object storage is slow on one connection


@dataclass(frozen=True, eq=False)
class Contents:
    blocks: Mapping[Part, Sequence[bytes]]  # in the table's order

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "Contents":
        """Reads every byte, and parses none."""
        step = BLOCK_BYTES * BLOCKS_PER_READER
        shares = [(part, first) for part in parts for first in range(0, part.size, step)]
        blocks: dict[Part, list[bytes]] = {part: [] for part in parts}
        with ThreadPoolExecutor(READERS) as pool:
            found = pool.map(lambda share: _hashes(share[0], share[1], share[1] + step), shares)
            for (part, _), hashes in zip(shares, found, strict=True):
                blocks[part] += hashes
        return cls(blocks)

    def by_file(self) -> list[tuple[list[tuple[str, str]], bytes]]:
        """All that decides the cells, wherever the files are: their folders' keys and bytes."""
        return [(list(part.keys.items()), b"".join(hashes)) for part, hashes in self.blocks.items()]

    def check(self, piece: Piece) -> None:
        """Refuse a piece whose bytes are no longer those that were hashed."""
        part = piece.part
        for start, end in piece.span.extents(part) if part.size > BLOCK_BYTES else [(0, part.size)]:
            first = start // BLOCK_BYTES
            hashes = _hashes(part, first * BLOCK_BYTES, end)
            if hashes != self.blocks[part][first : first + len(hashes)]:
                raise changed(part)


def _hashes(part: Part, start: int, end: int) -> list[bytes]:
    with open_unchanged(part) as file, files.reading(part.location):
        file.seek(start)
        blocks = range(start, min(end, part.size), BLOCK_BYTES)
        return [hashlib.sha256(file.read(BLOCK_BYTES)).digest() for _ in blocks]
