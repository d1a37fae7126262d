"""The saved response to a matrix request: OSRM, openrouteservice and Valhalla."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import ROW_FROM_ZERO, Sheet

_VALHALLA_NAMES = {"durations": "time", "distances": "distance"}
BARE_ROWS = rb"\s*\[\s*\[\s*(\d|null)"  # the matrix alone, taken out of a response


def is_response(content: bytes) -> bool:
    if re.match(BARE_ROWS, content):
        return True
    keys = rb'"(durations|distances|sources_to_targets|code|error)"\s*:'
    return not re.search(rb'"features"\s*:', content) and bool(re.search(keys, content))


def is_parsed_response(value: Any) -> bool:
    """A mapping may also be a wide table, whose columns are no lists of lists."""
    if not isinstance(value, Mapping):
        return False
    tables = (value.get(name) for name in _VALHALLA_NAMES)
    return (
        "sources_to_targets" in value
        or any(isinstance(value.get(key), str) for key in ("code", "error"))
        or any(isinstance(rows, list) and rows and isinstance(rows[0], list) for rows in tables)
    )


def read_response(source: Source, request: Request) -> Sheet:
    try:
        response = json.loads(source.content)
    except (ValueError, RecursionError) as error:
        raise JobError(
            f"{source.label} is not valid JSON in UTF-8 ({error}). Save it again."
        ) from None
    if re.match(BARE_ROWS, source.content):
        response = {request.options.get("measure", "distances"): response}
    return response_sheet(response, source.label, request)


def response_sheet(response: Any, label: str, request: Request) -> Sheet:
    """A row per source and a column per destination, with infinity for null."""
    try:
        if "error" in response or response.get("code", "Ok") != "Ok":
            reason = response.get("error") or response.get("message") or response["code"]
            raise JobError(
                f"{label} holds the routing service's error, {quoted(str(reason))}, "
                "and no matrix. Request it again."
            )
        tables = _tables(response.get("sources_to_targets", response))
        measure = _measure(list(tables), label, request)
        grid = _grid(tables[measure], f"{label}, {measure}")
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise JobError(
            f"{label} is not one whole matrix as OSRM, openrouteservice or Valhalla return it. "
            "Save the response unchanged, or give a CSV file."
        ) from None
    rows = np.arange(len(grid))
    return Sheet(label, [], lambda *_: None, rows, ROW_FROM_ZERO, 0, grid=grid)


def _tables(body: Any) -> dict[str, list[list[Any]]]:
    if isinstance(body, dict):
        return {name: body[name] for name in _VALHALLA_NAMES if body.get(name)}
    # Valhalla's verbose form has an object for each pair, which says where it belongs.
    cells = [cell for row in body for cell in (row if isinstance(row, list) else [row])]
    by_place = {(cell["from_index"], cell["to_index"]): cell for cell in cells}
    n_rows, n_columns = (len({place[axis] for place in by_place}) for axis in (0, 1))
    if len(cells) != n_rows * n_columns:
        raise KeyError
    return {
        name: [[by_place[i, j][key] for j in range(n_columns)] for i in range(n_rows)]
        for name, key in _VALHALLA_NAMES.items()
        if any(key in cell for cell in cells)
    }


def _measure(present: list[str], label: str, request: Request) -> str:
    if not present:
        raise KeyError
    measure = request.options.get("measure")
    if measure is None and len(present) > 1:
        raise JobError(
            f"{label} has both travel times and distances. Choose under [{request.section}]: "
            'measure = "durations" or measure = "distances".'
        )
    if measure is not None and measure not in present:
        raise JobError(f"{label} has {present[0]} only, but measure is {quoted(measure)}.")
    return str(measure or present[0])


def _grid(rows: list[list[Any]], label: str) -> Floats:
    limits.WIDE_TABLE_CELLS.check(len(rows) * len(rows[0]) if isinstance(rows, list) else 0, label)
    grid = np.empty((len(rows), len(rows[0])))
    for index, row in enumerate(rows):
        if not row or len(row) != grid.shape[1]:
            raise JobError(
                f"{label}, row {index} (counting from 0): this row has {len(row):,} entries. "
                "Each needs one for every destination."
            )
        for column, value in enumerate(row):
            if value is not None and not (type(value) in (int, float) and value >= 0):
                raise JobError(
                    f"{label}, row {index}, column {column} (counting from 0): {quoted(value)} "
                    "is no distance. Write 0 or more or, if there is no route, null."
                )
        grid[index] = [np.inf if value is None else value for value in row]
    return grid
