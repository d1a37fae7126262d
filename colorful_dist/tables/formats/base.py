"""What the reader of any format is given."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from colorful_dist.errors import JobError
from colorful_dist.tables.quoting import fold, listing, quoted

# The keys beside a table's path that change what is found in the file.
OPTIONS = (
    *("encoding", "delimiter", "header_rows", "row_names", "sheet", "member", "layer"),
    *("geometry", "point_order", "crs", "measure"),
)


@dataclass(frozen=True)
class Source:
    """One file, on a disk, behind a URL or in an archive."""

    content: bytes
    label: str
    # The file beside it whose name has this ending in place of its own, or None
    beside: Callable[[str], bytes | None]
    depth: int = 0  # how many archives it is in


@dataclass(frozen=True)
class Request:
    section: str  # of the job, for messages
    options: Mapping[str, Any]
    wanted: Collection[str]  # column names, which help to find the header, sheet or layer

    def hits(self, header: Sequence[str]) -> int:
        return len(set(map(fold, self.wanted)).intersection(map(fold, header)))

    def named(self, key: str, names: Sequence[str], label: str) -> int | None:
        """Which of a file's sheets or layers the option `key` names, if it is set."""
        name = self.options.get(key)
        if name is None:
            return None
        if name in names:
            return names.index(name)
        if fold(name) not in map(fold, names):
            raise JobError(f"{label} has no {key} {quoted(name)}. Its {key}s are {listing(names)}.")
        return list(map(fold, names)).index(fold(name))

    def best(self, key: str, names: Sequence[str], scores: Sequence[Any], label: str) -> int:
        """Which of them fits the job best. A tie is for the option `key` to settle."""
        fitting = [name for name, score in zip(names, scores, strict=True) if score == max(scores)]
        if len(fitting) > 1:
            raise JobError(
                f"{label}: the {key}s {listing(fitting)} fit the job equally well. "
                f"Choose one under [{self.section}]: {key} = {quoted(fitting[0])}."
            )
        return names.index(fitting[0])
