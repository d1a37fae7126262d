"""Which ways the edges of a network may be travelled."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.distances.entries import read_entries
from colorful_dist.job.distances.same_places import NEARLY_ALL, SAME_BOTH_WAYS
from colorful_dist.tables import arrow
from colorful_dist.tables.number_columns import read_numbers
from colorful_dist.tables.quoting import fold, quoted, tidy, toml_text
from colorful_dist.tables.table import Column, Table
from colorful_dist.tables.text_columns import read_texts

BOTH, FORWARD, BACKWARD, CLOSED = (True, True), (True, False), (False, True), (False, False)
_WAYS = {
    **dict.fromkeys(["true", "yes", "y", "t", "1", "1.0", "ft", "forward"], FORWARD),
    **dict.fromkeys(["-1", "-1.0", "reverse", "reversed", "tf", "backward"], BACKWARD),
    **dict.fromkeys(["false", "no", "n", "f", "0", "0.0", "2", "b", "both", "", "na"], BOTH),
    **dict.fromkeys(["oneway", "one-way", "one way", "one_way"], FORWARD),
    **dict.fromkeys(["twoway", "two-way", "two way", "two_way", "both ways"], BOTH),
    **dict.fromkeys(["nan", "none", "null", "unknown", "reversible", "alternating", "3"], BOTH),
}
_ONE_WAY_COLUMN = r"(is)?oneway(street|road|flag|code|yn)?"
_TWO_WAY_COLUMN = r"(is)?(twoway|bothways|bidirectional|bidir)"  # its true is the other's false
# These may as well hold points of the compass, so their values must tell.
_DIRECTION_COLUMN = r"(is)?directed|(travel|traffic|traf|flow)?dir(ection)?(flag|(of)?travel)?"
_REVERSE_COLUMN = r"(reverse|rev|backward)(cost|length|time|weight)\w*|(cost|length)(reverse|rev)"
LEAST_SHARE_BOTH_WAYS = 0.1  # fewer are repeated edges, not a row for each direction


def is_directed(keys: Mapping[str, Any]) -> bool:
    return bool(keys.get("directed", keys.get("oneway") or "reverse_length" in keys))


def read_arcs(
    table: Table, keys: Mapping[str, Any], ends: Ints, length: Floats
) -> tuple[Ints, Floats]:
    """The ends and lengths of a directed network's arcs. Those that are closed are infinite."""
    ends = _as_travelled(table, list(map(fold, keys.get("columns", ()))), ends)
    back = np.full(len(length), np.inf)
    if "reverse_length" in keys:
        column = table.column(keys["reverse_length"], "distance.reverse_length")
        back = read_entries(column, keys, True).values
        back[np.isnan(back)] = np.inf
    elif "oneway" not in keys:
        _refuse_lost_ways_back(table, ends)
    if keys.get("oneway"):
        forward, backward = _ways(table.column(keys["oneway"], "distance.oneway"), keys["oneway"])
        if "reverse_length" not in keys:
            back = length.copy()
            # Where each direction has its own row, it also has its own length.
            two_way = np.flatnonzero(forward & backward)
            has_own = _has_reverse(ends[two_way])
            if has_own.sum() >= NEARLY_ALL * len(two_way):
                back[two_way[has_own]] = np.inf
        length, back = np.where(forward, length, np.inf), np.where(backward, back, np.inf)
    return np.concatenate([ends, ends[:, ::-1]]), np.concatenate([length, back])


def direction_cautions(table: Table, ends: Ints, length: Floats, length_name: str) -> list[str]:
    """For a job that does not say whether its network is directed."""
    ending = "if all edges run both ways, distance.directed = false."
    for name, ways in _direction_columns(table):
        if ways is None or not np.all(ways):
            return [
                f"The edges' column {quoted(name)} marks one-way streets, but every edge is "
                f"travelled both ways. To obey it, set distance.oneway = {toml_text(name)}; "
                + ending
            ]
    for index, name in enumerate(map(tidy, table.sheet.header)):
        if re.fullmatch(_REVERSE_COLUMN, fold(name)) and _is_one_way(table, index, length):
            return [
                f"The edges' column {quoted(name)} gives the other direction its own length, as "
                f"for one-way streets, but {length_name} counts both ways. To obey it, set "
                f"distance.reverse_length = {toml_text(name)}; {ending}"
            ]
    if n_uneven := _count_uneven(ends, length):
        return [
            f"The edges seem to have a row for each direction, and {n_uneven:,} links are "
            "one-way or differ by direction, but every edge is travelled both ways. If a row is "
            f"one direction, set distance.directed = true; {ending}"
        ]
    return []


def _as_travelled(table: Table, names: list[str], ends: Ints) -> Ints:
    """With one row per street, OSMnx has u and v in any order, and the way in from and to."""
    columns = ("u", "v", "from", "to")
    if {*names[:2]} != {"u", "v"} or not all(map(table.find, columns)):
        return ends
    u, v, start, end = (read_texts(table.column(name, "distance.columns")) for name in columns)
    codes = arrow.encode(pa.concat_arrays([u, v, start, end]))[0].reshape(4, -1)
    is_turned = (codes[:2] == codes[:1:-1]).all(axis=0)
    if not (is_turned | (codes[:2] == codes[2:]).all(axis=0)).all():
        return ends
    return np.where(is_turned[:, None], ends[:, ::-1], ends)


def _direction_columns(table: Table) -> Iterator[tuple[str, tuple[Bools, Bools] | None]]:
    """Those that seem to tell directions, each with its `_ways` unless they cannot be read."""
    for index, name in enumerate(map(tidy, table.sheet.header)):
        is_sure = re.fullmatch(f"{_ONE_WAY_COLUMN}|{_TWO_WAY_COLUMN}", fold(name))
        if is_sure or re.fullmatch(_DIRECTION_COLUMN, fold(name)):
            try:
                yield name, _ways(table.column_at(index), name)
            except JobError:
                if is_sure:
                    yield name, None


def _refuse_lost_ways_back(table: Table, ends: Ints) -> None:
    """A table with one row for each two-way street is not one with a row for each direction."""
    for name, ways in _direction_columns(table):
        two_way = np.zeros(len(ends), bool) if ways is None else ways[0] & ways[1]
        if 2 * _has_reverse(ends)[two_way].sum() < two_way.sum():
            raise JobError(
                f"{table.label}: distance.directed takes each row for one direction, but the "
                f"column {quoted(name)} marks two-way streets that have no row for the way back. "
                f"To obey it, set distance.oneway = {toml_text(name)}; if not, "
                "distance.oneway = false."
            )


def _ways(column: Column, name: str) -> tuple[Bools, Bools]:
    """Whether each row may be travelled forward, and backward."""
    texts = read_texts(column)
    codes, distinct = arrow.encode(pc.utf8_lower(texts))
    words, ways = distinct.to_pylist(), dict(_WAYS)
    if re.fullmatch(_TWO_WAY_COLUMN, fold(name)):
        ways = dict.fromkeys(["true", "yes", "y", "t", "1", "1.0"], BOTH)
        ways |= dict.fromkeys(["false", "no", "n", "f", "0", "0.0"], FORWARD)
    elif "b" in words:  # Geofabrik's shapefiles: both, from, to
        ways |= {"f": FORWARD, "t": BACKWARD}
    elif set(texts.unique().to_pylist()) == {"F", "T"}:
        raise JobError(
            f"{column.name} holds only F and T, which may be false and true, or forward and "
            "backward. Write true and false, or 1 and -1."
        )
    if {"ft", "tf"} & set(words):  # ArcGIS
        ways["n"] = CLOSED
    column.refuse(
        np.array([word not in ways for word in words])[codes],
        "{} does not tell a direction. Write true (one-way), false, or -1 (one-way, backward).",
    )
    forward, backward = np.array([ways[word] for word in words])[codes].T
    return forward, backward


def _is_one_way(table: Table, index: int, length: Floats) -> bool:
    """Whether a column of reverse lengths differs from the forward one that it belongs to."""
    twin = re.sub("reverse|rev|backward", "", fold(table.sheet.header[index]))
    with suppress(JobError):
        if table.find(twin):
            length = read_numbers(table.column(twin, "distance.edges"))
        return not np.array_equal(read_numbers(table.column_at(index)), length)
    return True


def _has_reverse(ends: Ints) -> Bools:
    size = ends.max(initial=0) + 1
    return np.isin(ends[:, 1] * size + ends[:, 0], ends[:, 0] * size + ends[:, 1])


def _count_uneven(ends: Ints, length: Floats) -> int:
    """The links that differ by direction, if enough links have a row for each."""
    is_link = ends[:, 0] != ends[:, 1]
    ends, length = ends[is_link], length[is_link]
    links, link = np.unique(
        ends.min(axis=1) * (ends.max(initial=0) + 1) + ends.max(axis=1), return_inverse=True
    )
    place = (ends[:, 0] < ends[:, 1]).astype(np.int64), link
    listed, shortest = np.zeros((2, len(links)), bool), np.full((2, len(links)), np.inf)
    listed[place] = True
    if listed.all(axis=0).sum() < max(2, LEAST_SHARE_BOTH_WAYS * len(links)):
        return 0
    np.minimum.at(shortest, place, length)
    return int((~np.isclose(shortest[0], shortest[1], rtol=SAME_BOTH_WAYS, atol=0)).sum())
