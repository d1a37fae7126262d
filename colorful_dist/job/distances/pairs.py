"""Distances from a list of pairs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.errors import JobError
from colorful_dist.job.matching import (
    IGNORE_UNMATCHED,
    is_first,
    match_ids,
    role_columns,
)
from colorful_dist.job.places import Side
from colorful_dist.model.sources import Pairs
from colorful_dist.tables.number_columns import read_distances
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.reader import Reader


def read_pairs(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side
) -> Pairs:
    columns = role_columns(reader, distance, "distance", "pairs")
    ignore = distance.get("unmatched") == "ignore"
    client = match_ids(columns[0], clients, "client", ignore, IGNORE_UNMATCHED)
    facility = match_ids(columns[1], facilities, "facility", ignore, IGNORE_UNMATCHED)
    length = read_distances(columns[2], distance.get("blank"))
    rows = np.flatnonzero((client >= 0) & (facility >= 0))
    if not len(rows):
        raise JobError(
            f"{columns[0].label}: no row joins one of the job's clients to one of its facilities. "
            "Check the ids, the order of distance.columns and any `where`."
        )
    pair = client[rows] * len(facilities.places) + facility[rows]
    order = np.argsort(pair, kind="stable")
    rows, first_of_pair = rows[order], is_first(pair[order])
    conflicts = np.flatnonzero(~first_of_pair[1:] & (length[rows[1:]] != length[rows[:-1]]))
    if len(conflicts):
        first, second = rows[conflicts[0]], rows[conflicts[0] + 1]
        raise columns[2].error(
            second,
            f"the distance from {quoted(clients.places.ids[client[first]].as_py())} to "
            f"{quoted(facilities.places.ids[facility[first]].as_py())} is {length[second]} here, "
            f"but {length[first]} in {columns[2].row_name(first)}. Keep one of the two rows.",
            len(conflicts) - 1,
        )
    rows = rows[first_of_pair & np.isfinite(length[rows])]
    return Pairs(client[rows], facility[rows], length[rows])
