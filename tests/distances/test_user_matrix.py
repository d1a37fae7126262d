import hashlib

import numpy as np
import pytest
import zarr

from colorful_dist import JobError, solve
from colorful_dist.distances import user_matrix
from colorful_dist.distances.matrix_tiles import MatrixTiles
from colorful_dist.model.sources import Matrix
from colorful_dist.runs.session import Session


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("form", ["memory", "rows", "columns", "transposed", "zarr"])
def test_blocks_give_each_entry_once_however_it_is_stored(form, shuffled, tmp_path, monkeypatch):
    for name in ("CELLS_PER_READ", "CELLS_IN_CACHE"):
        monkeypatch.setattr(user_matrix, name, 200)
    rng = np.random.default_rng(0)
    values, place = rng.random((50, 40), np.float32), str(tmp_path / "own.npy")
    np.save(place, {"columns": np.asfortranarray(values), "transposed": values.T}.get(form, values))
    if form == "zarr":
        place = str(tmp_path / "own.zarr")
        zarr.create_array(place, shape=values.shape, chunks=(7, 9), dtype="f4")[:] = values
    rows, columns = (rng.permutation(n)[: n - 3] if shuffled else np.arange(n) for n in (50, 40))
    source = Matrix(
        values if form == "memory" else place, rows, columns, transposed=form == "transposed"
    )
    matrix, expected = user_matrix.UserMatrix(source), values[rows][:, columns].astype(float)
    for width in (1, 2, 20, len(columns)):
        clients, facilities = rng.permutation(len(rows))[:30], rng.permutation(len(columns))[:width]
        block = MatrixTiles(matrix).block(clients, facilities)
        assert (block == expected[clients][:, facilities]).all()
    order = np.argsort(rows)  # as format 1 hashed it
    assert matrix.digest() == hashlib.sha256(order.tobytes() + expected[order].tobytes()).digest()


def own_array_job(tmp_path, values, **distance):
    array = zarr.create_array(tmp_path / "own.zarr", shape=values.shape, chunks=(2, 2), dtype="f8")
    array[:] = values
    return {
        "distance": {"matrix": str(tmp_path / "own.zarr"), **distance},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }


def test_an_unwritten_chunk_of_a_users_array_is_an_error_unless_declared(tmp_path, client):
    job = own_array_job(tmp_path, np.array([[0.0, 0], [0, 0], [3, 4], [5, 1]]))
    with pytest.raises(JobError, match=r"chunk c/0/0 is missing.*unwritten_chunks"):
        solve(job, client=client)
    job["distance"]["unwritten_chunks"] = "fill"
    assert solve(job, client=client).radius == 4


def test_a_damaged_chunk_of_a_users_array_is_an_error(tmp_path, client):
    job = own_array_job(tmp_path, np.ones((4, 2)))
    (tmp_path / "own.zarr/c/1/0").write_bytes(b"damaged")
    with pytest.raises(JobError, match="damaged"):
        solve(job, client=client)


@pytest.mark.parametrize("value", [np.nan, -1.0])
def test_an_entry_that_is_no_distance_is_named(value, tmp_path, client):
    with pytest.raises(JobError, match=r"row 2, column 1"):
        solve(own_array_job(tmp_path, np.array([[1.0, 2], [1, 2], [3, value]])), client=client)


@pytest.mark.parametrize("scale", [1e-200, 1e50])
def test_coordinates_beyond_single_precision_are_refused(scale):
    job = {
        "clients": {"coordinates": scale * np.arange(4.0)[:, None]},
        "distance": {"metric": "euclidean"},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    with pytest.raises(JobError, match="another unit"):
        solve(job)


@pytest.mark.parametrize("name", ["own.npy", "own.zarr"])
def test_a_matrix_that_is_rewritten_mid_run_leaves_no_claim(name, tmp_path, client, monkeypatch):
    values = np.random.default_rng(0).integers(1, 100, (30, 8)).astype(float)
    place, save = str(tmp_path / name), np.save if name.endswith("npy") else zarr.save_array
    rule = {"kind": "cardinality", "k": 2}
    job = {"distance": {"matrix": place}, "cover": {"default": "90%"}, "constraint": rule}
    save(place, values)
    truth, start = solve(job, client=client).radius, Session.start

    def write(content):
        if name.endswith("npy"):
            np.save(place, content)
        else:
            zarr.open_array(place)[:] = content

    with monkeypatch.context() as patch:
        patch.setattr(Session, "start", lambda *given: write(2 * values) or start(*given))
        with pytest.raises(JobError, match="written to during the run"):
            solve(job, out=tmp_path / "run", client=client)
    write(values)
    result = solve(job, out=tmp_path / "run", client=client)
    assert (result.radius, result.lower_bound) == (truth, truth)
