"""Matrices as routing services return them."""

import json
from math import inf

import pytest

from tests.job.samples import write
from tests.tables.reading import failure, opened

KEY = "distance.matrix"
TIMES = [[0, 60.5, None], [70, 0, 5]]
LENGTHS = [[0, 1, None], [2, 0, 3]]
CELLS = [
    [
        {"from_index": i, "to_index": j, "time": time, "distance": LENGTHS[i][j]}
        for j, time in enumerate(row)
    ]
    for i, row in enumerate(TIMES)
]


def grid(folder, response, **options):
    path = write(folder, "a.json", json.dumps(response))
    return opened(path, key=KEY, **options).sheet.grid.tolist()


@pytest.mark.parametrize(
    "response",
    [
        {"code": "Ok", "durations": TIMES, "sources": [{"name": "features", "distance": 4.2}]},
        {"durations": TIMES, "metadata": {"service": "matrix"}},
    ],
)
def test_null_is_no_route(tmp_path, response):
    assert grid(tmp_path, response) == [[0, 60.5, inf], [70, 0, 5]]


@pytest.mark.parametrize(
    "response",
    [
        {"code": "Ok", "durations": TIMES, "distances": LENGTHS},
        {"sources_to_targets": CELLS, "units": "kilometers"},
        {"sources_to_targets": [*CELLS[1], *CELLS[0]]},
        {"sources_to_targets": {"durations": TIMES, "distances": LENGTHS}},
    ],
)
def test_times_or_distances_must_be_chosen(tmp_path, response):
    assert grid(tmp_path, response, measure="durations") == [[0, 60.5, inf], [70, 0, 5]]
    assert grid(tmp_path, response, measure="distances") == [[0, 1, inf], [2, 0, 3]]
    assert 'measure = "durations"' in failure(tmp_path / "a.json", [], KEY)


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        ({"code": "TooBig", "message": "Too many table coordinates"}, "Too many table"),
        ({"error": {"code": 6004, "message": "Limit exceeded"}}, "Limit exceeded"),
        ({"durations": [[0, 1], [2]]}, "row 1 (counting from 0): this row has 1 entries"),
        ({"durations": [[0, -1]]}, "row 0, column 1"),
        ({"sources_to_targets": [CELLS[0], CELLS[1][:2]]}, "not one whole matrix"),
        ({"rows": []}, "neither a GeoJSON"),
    ],
)
def test_a_response_without_a_matrix_is_named(tmp_path, response, expected):
    assert expected in failure(write(tmp_path, "a.json", json.dumps(response)), [], KEY)


def test_a_matrix_is_no_table(tmp_path):
    assert "distance.matrix" in failure(write(tmp_path, "a", '{"durations": [[1]]}'), [])
