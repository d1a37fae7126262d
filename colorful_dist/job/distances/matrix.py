"""Distances given in full: as an array, or as a wide table."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Bools, Floats
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.errors import JobError
from colorful_dist.job.distances.array_matrix import KEY, PlainMatrix, array_in_memory, stored_array
from colorful_dist.job.distances.entries import blank_remedy
from colorful_dist.job.distances.matrix_survey import survey_matrix
from colorful_dist.job.distances.same_places import SAME_BOTH_WAYS, SamePlaces
from colorful_dist.job.distances.survey import listed_codes
from colorful_dist.job.distances.wide_layout import lay_out, open_as_asked
from colorful_dist.job.distances.wide_table import WideTable
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Matrix
from colorful_dist.tables import arrow
from colorful_dist.tables.formats.routing import is_parsed_response
from colorful_dist.tables.in_memory import named_columns
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Table

Grid: TypeAlias = PlainMatrix | WideTable


def open_matrix(
    reader: Reader, distance: Mapping[str, Any], clients: Side | None, facilities: Side | None
) -> Grid:
    """The matrix, given the clients and the facilities as far as the job lists them."""
    source, array = distance["matrix"], None

    def open_table(hints: list[str]) -> Table:
        return reader.open(source, KEY, distance, hints)

    if isinstance(source, str):
        array, sheet = stored_array(source, distance), None
        if array is None:
            with suppress(JobError):  # another layout may fit; if none does, `lay_out` says why
                sheet = open_as_asked(open_table, distance, clients, facilities).sheet
        if sheet is not None and sheet.grid is not None:
            array = array_in_memory(sheet.grid, distance, sheet.label)
    elif is_parsed_response(source):
        array = array_in_memory(open_table([]).sheet.grid, distance)
    elif hasattr(source, "iloc") and source.ndim == 2 and not _is_numbered(source.index):
        source = source.rename_axis(index="").reset_index()
    elif named_columns(source) is None or _is_numbered(getattr(source, "columns", None)):
        array = array_in_memory(source, distance)
    if array is not None:
        return array.oriented(clients, facilities)
    return lay_out(open_table, distance, clients, facilities)


def read_matrix(
    grid: Grid, keys: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Matrix:
    same = SamePlaces.of(clients, facilities, keys)
    if keys.get("symmetric") or keys.get("diagonal") == "zero":
        matrix, are_durations = _completed(grid, keys, clients, facilities)
    else:
        matrix, are_durations = _decoded(grid, keys, clients, facilities)
    try:
        survey = survey_matrix(matrix, same, whole=keys.get("all_zero") == "unreachable")
    except JobError:
        if isinstance(matrix.values, str) and "all_zero" not in keys:
            return matrix  # whoever reads those entries says what is wrong with them
        raise
    survey = replace(survey, are_durations=are_durations)
    remarks.add(survey.remarks(keys, same, clients.places, facilities.places))
    return replace(matrix, no_route=survey.cut_off(keys, same) or matrix.no_route)


def _decoded(
    grid: Grid, keys: Mapping[str, Any], clients: Side, facilities: Side
) -> tuple[Matrix, bool]:
    matrix, are_durations = grid.source(clients, facilities)
    codes = listed_codes(keys, SamePlaces.of(clients, facilities, keys), len(facilities.places))
    return replace(matrix, no_route=codes), are_durations


def _completed(
    grid: Grid, keys: Mapping[str, Any], clients: Side, facilities: Side
) -> tuple[Matrix, bool]:
    """In memory, with the other triangle and the diagonal filled in as the job asks."""
    down, across = _square_sides(grid, keys, clients, facilities)
    limits.COMPLETED_CELLS.check(len(down.places) * len(across.places), grid.label)
    matrix, are_durations = _decoded(grid, keys, down, across)
    everyone = np.arange(len(down.places)), np.arange(len(across.places))
    values = UserMatrix(replace(matrix, blank_is_unreachable=True)).block(*everyone)
    same = SamePlaces.of(down, across, keys)
    blank = UserMatrix(matrix).blanks(*everyone)
    rows = same.clients[np.argsort(matrix.client_row[same.clients])]  # as they are stored
    columns = same.namesake[rows]
    if keys.get("symmetric"):
        square = np.ix_(rows, columns)
        ids = arrow.take(down.places.ids, rows).to_pylist()
        values[square] = _mirrored(values[square], blank[square], ids, grid.label)
        blank[square] = blank[square] & blank[square].T
    if keys.get("diagonal") == "zero":
        lacking = values[rows, columns] == np.inf
        values[rows[lacking], columns[lacking]] = 0
        blank[rows, columns] = False
    rows = arrow.positions_in(clients.places.ids, down.places.ids)
    columns = arrow.positions_in(facilities.places.ids, across.places.ids)
    if keys.get("blank") != "unreachable":
        for column in columns[blank[np.ix_(rows, columns)].any(axis=0)][:1].tolist():
            raise JobError(
                f"{grid.label}: a distance to {quoted(across.places.ids[column].as_py())} is still "
                f"blank. {blank_remedy(keys)}"
            )
    return Matrix(values, rows, columns), are_durations


def _square_sides(
    grid: Grid, keys: Mapping[str, Any], clients: Side, facilities: Side
) -> tuple[Side, Side]:
    """The places to read. The way back from a site may be in a column that the job does not use."""
    are_all_both = clients.is_among(facilities.places.ids) and facilities.is_among(
        clients.places.ids
    )
    if keys.get("symmetric") and not are_all_both:
        for side in (clients, facilities, clients.unfiltered(), facilities.unfiltered()):
            if clients.is_among(side.places.ids) and facilities.is_among(side.places.ids):
                with suppress(JobError):
                    grid.source(side, side)
                    return side, side
    return clients, facilities


def _mirrored(square: Floats, blank: Bools, ids: list[str], label: str) -> Floats:
    """A blank gives way to the other direction, and a zero to anything but a blank.

    A triangle that is all zeros only fills the space, and gives way to blanks too.
    """
    upper = np.triu(np.ones(square.shape, np.bool_), 1)
    for side in (upper, upper.T):
        if not square[side].any() and not blank.T[side].all():
            return np.where(side, square.T, square)
    least, most = np.minimum(square, square.T), np.maximum(square, square.T)
    for row, column in np.argwhere(
        (least > 0) & (most < np.inf) & (most > least * (1 + SAME_BOTH_WAYS))
    )[:1]:
        raise JobError(
            f"{label}: the distance from {quoted(ids[row])} to {quoted(ids[column])} is "
            f"{square[row, column]}, but the way back is {square[column, row]}. Correct one, or "
            "set distance.symmetric = false."
        )
    return np.where((least == 0) & ~blank & ~blank.T, most, least)


def _is_numbered(index: Any) -> bool:
    """Whether a data frame's rows or columns have only their default labels."""
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
