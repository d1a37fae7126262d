"""Matrices that lie the other way round, lack ids, or come from a routing service."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.job.readings import (
    AREAS,
    MINUTES,
    SITES,
    as_array,
    as_npy,
    best_radius,
    read,
    solved,
    town,
    write_rows,
)
from tests.job.samples import refusal, write

FRAME = pd.DataFrame(MINUTES, AREAS, SITES)
WRITERS = {
    "ids": lambda frame, path: frame.iloc[::-1, ::-1].to_csv(path),
    "named ids": lambda frame, path: frame.to_csv(path, index_label="origin"),
    "no row ids": lambda frame, path: frame.iloc[:, ::-1].to_csv(path, index=False),
    "no header": lambda frame, path: frame.iloc[::-1].to_csv(path, header=False),
    "bare": lambda frame, path: frame.to_csv(path, header=False, index=False),
    "numbered": lambda frame, path: pd.DataFrame(frame.values).to_csv(path),
    "numbered rows": lambda frame, path: frame.reset_index(drop=True).to_csv(path),
    "numbered header": lambda frame, path: pd.DataFrame(frame.values).to_csv(path, index=False),
    "savetxt": lambda frame, path: np.savetxt(path, frame.values),
    "savetxt with commas": lambda frame, path: np.savetxt(path, frame.values, delimiter=","),
    "write.csv": lambda frame, path: pd.DataFrame(
        frame.values, range(1, len(frame) + 1), [f"V{n + 1}" for n in range(frame.shape[1])]
    ).to_csv(path, quoting=2),
    "write.table": lambda frame, path: frame.to_csv(path, sep=" ", quoting=2, index_label=False),
    "decimal commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "parquet without row ids": lambda frame, path: frame.to_parquet(path, index=False),
}


@pytest.mark.parametrize("frame", [FRAME, FRAME.T], ids=["clients down", "clients across"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_table_is_read_the_way_that_fits(tmp_path, writer, frame):
    WRITERS[writer](frame, tmp_path / "times")
    assert np.array_equal(read(town(tmp_path, matrix=str(tmp_path / "times"))), MINUTES)


@pytest.mark.parametrize("form", [as_npy, as_array])
def test_an_array_that_fits_only_one_way_is_turned(tmp_path, form):
    assert np.array_equal(read(form(tmp_path, MINUTES.T)), MINUTES)


def test_a_square_matrix_is_turned_only_on_request(tmp_path):
    square = np.random.default_rng(4).uniform(1, 9, (len(AREAS),) * 2).round(1)
    pd.DataFrame(square, AREAS, AREAS).to_csv(tmp_path / "times.csv")
    for spec in (
        town(tmp_path, None, matrix=tmp_path / "times.csv"),
        as_npy(tmp_path, square, None),
    ):
        assert np.array_equal(read(spec), square)
        assert np.array_equal(read(spec, {"distance.transposed": True}), square.T)


def test_a_table_without_ids_must_have_a_row_for_each_client(tmp_path):
    path = write_rows(tmp_path / "times.csv", [SITES, *MINUTES[1:]])
    assert "no column of ids" in refusal(town(tmp_path, matrix=path))


def test_a_gap_in_a_transposed_table_is_named(tmp_path):
    FRAME[:-1].T.to_csv(tmp_path / "times.csv")
    assert '"A14" has no column' in refusal(town(tmp_path, matrix=tmp_path / "times.csv"))


def test_the_short_header_of_r_may_end_in_a_delimiter_like_its_rows(tmp_path):
    text = FRAME.to_csv(sep="\t", quoting=2, index_label=False).replace("\n", "\t\n")
    assert np.array_equal(read(town(tmp_path, matrix=write(tmp_path, "a.tsv", text))), MINUTES)


@pytest.mark.parametrize("are_same_places", [False, True])
def test_rows_without_ids_follow_the_header_only_among_the_same_places(tmp_path, are_same_places):
    ids, square = ["1", "2", "3"], np.arange(1.5, 10).reshape(3, 3)
    if are_same_places:
        np.fill_diagonal(square, 0)
    rows = square[::-1, ::-1] if are_same_places else square[:, ::-1]
    spec = town(tmp_path, ids, matrix=write_rows(tmp_path / "times.csv", [ids[::-1], *rows]))
    write_rows(tmp_path / "areas.csv", [("id", "people"), *((id, 500) for id in ids)])
    assert np.array_equal(read(spec), square)


def test_rows_by_position_are_counted_before_where(tmp_path):
    spec = town(tmp_path, matrix=write_rows(tmp_path / "times.csv", [SITES, *MINUTES]))
    assert np.array_equal(read(spec, {"clients.where.id": AREAS[4:9]}), MINUTES[4:9])


TIMES = np.where(MINUTES > 50, None, MINUTES).tolist()
TRUTH = np.where(MINUTES > 50, np.inf, MINUTES)
VALHALLA = [
    [{"from_index": i, "to_index": j, "time": time, "distance": 1} for j, time in enumerate(row)]
    for i, row in enumerate(TIMES)
]


@pytest.mark.parametrize(
    "response",
    [
        {"code": "Ok", "durations": TIMES, "sources": [{"location": [13.4, 52.5]}]},
        {"durations": TIMES, "distances": MINUTES.tolist(), "metadata": {"service": "matrix"}},
        {"sources_to_targets": VALHALLA, "units": "kilometers"},
        {"durations": list(zip(*TIMES, strict=True))},
        TIMES,
    ],
    ids=["OSRM", "openrouteservice", "Valhalla", "from the sites", "bare"],
)
def test_a_routing_services_response_is_a_matrix(tmp_path, response):
    path = write(tmp_path, "table.json", json.dumps(response, indent=1))
    assert np.array_equal(read(town(tmp_path, matrix=path, measure="durations")), TRUTH)


def test_a_response_that_does_not_fit_the_job_is_named(tmp_path):
    path = write(tmp_path, "a.json", json.dumps({"durations": TIMES[1:], "distances": TIMES[1:]}))
    spec = town(tmp_path, matrix=path)
    assert 'measure = "durations"' in refusal(spec)
    assert "a.json is 13 × 6" in refusal(spec, {"distance.measure": "durations"})


def test_the_solver_and_verify_agree_on_the_layout(tmp_path, client):
    response = write(tmp_path, "table.json", json.dumps({"durations": TIMES}))
    assert solved(town(tmp_path, matrix=response), client).radius == best_radius(TRUTH)
    FRAME.T.to_csv(tmp_path / "times.csv", index=False)
    for spec in (town(tmp_path, matrix=tmp_path / "times.csv"), as_npy(tmp_path, MINUTES.T)):
        assert solved(spec, client).radius == best_radius(MINUTES)
