import math
from pathlib import Path

import numpy as np
import pytest
import zarr
from colorful_dist.distances.reach import nearest, reach_at
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist

from colorful_dist import JobError, solve
from colorful_dist.distances.layout import lay_out
from colorful_dist.distances.store import DistanceStore
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates, Edges, Matrix, Pairs
from tests.algorithms.graph.test_runs import dense
from tests.small_problems import table_problem

N, M = 600, 140  # two strips and two bands, neither full
SOURCES = ["euclidean", "manhattan", "haversine", "pairs", "edges", "matrix"]


def source_and_distances(kind):
    rng = np.random.default_rng(0)
    if kind == "pairs":
        distances = np.where(rng.random((N, M)) < 0.1, rng.integers(0, 9, (N, M)), np.inf)
        rows, columns = np.nonzero(distances < np.inf)
        return Pairs(rows, columns, distances[rows, columns]), distances
    if kind == "edges":
        tail, head = np.nonzero(np.triu(rng.random((80, 80)) < 0.03, 1))
        length, nodes = 1.0 * rng.integers(0, 5, len(tail)), rng.integers(0, 80, N + M)
        lengths = np.full((80, 80), np.inf)
        lengths[tail, head] = length + 1e-30  # the dense form reads 0 as no edge
        paths = floyd_warshall(np.ma.masked_invalid(lengths), directed=False).round()
        return Edges(80, tail, head, length, nodes[:N], nodes[N:]), paths[nodes[:N]][:, nodes[N:]]
    if kind == "matrix":
        values, rows, columns = rng.random((N + 5, M)), rng.permutation(N), rng.permutation(M)
        return Matrix(values, rows, columns), values[rows][:, columns]
    points = rng.uniform(-80, 80, (N + M, 2)) * [1, 2]
    source = Coordinates(kind, points[:N], points[N:])
    if kind != "haversine":
        return source, cdist(points[:N], points[N:], kind.replace("manhattan", "cityblock"))
    (a, b), (c, d) = np.radians(points[:N]).T[:, :, None], np.radians(points[N:]).T
    sines = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    return source, 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(sines))


def new_store(source, folder):
    rule = Knapsack.cardinality(M, 1)
    problem = table_problem(np.empty((N, M)), np.ones((N, 1)), [1], rule, source=source)
    store = DistanceStore(str(folder), "distances-0", *lay_out(problem))
    store.create()
    return store


@pytest.mark.parametrize("kind", SOURCES)
def test_the_graph_at_a_radius_is_exact_to_the_last_bit(kind, tmp_path):
    source, expected = source_and_distances(kind)
    store = new_store(source, tmp_path)
    layout = store.layout
    distances = store.measure.block(layout.clients, layout.facilities)
    np.testing.assert_allclose(distances, expected[layout.clients][:, layout.facilities], 1e-11)

    radii = np.unique(distances[distances < np.inf])
    for radius in radii[[0, 1, len(radii) // 20, len(radii) // 2, -1]]:
        for asked in (radius, math.nextafter(radius, 0)):
            reach = reach_at(store, asked)
            assert (dense(reach.pairs) == (distances <= asked)).all()
            assert asked < reach.holds_below <= distances[distances > asked].min(initial=np.inf)

    sites = np.arange(0, M, 9)
    distance, which = nearest(store, sites)
    assert (distance == distances[:, layout.column_of[sites]].min(axis=1)).all()
    served = np.flatnonzero(which >= 0)
    assert (distances[served, layout.column_of[which[served]]] == distance[served]).all()


def test_zarr_reads_the_store_and_far_chunks_are_never_computed(tmp_path):
    points = np.arange(N + M, dtype=float)[:, None]
    store = new_store(Coordinates("euclidean", points[:N], 5 * points[:M]), tmp_path)
    for tile in store.missing_tiles(3.0):
        store.fill(tile)
    assert not store.missing_tiles(3.0)

    group = zarr.open_group(tmp_path, mode="r")["distances-0"]
    expected = np.abs(points[group["client"][:]] - 5 * points[group["facility"][:]].T)
    stored = group["distance"][:]
    unwritten = np.isnan(stored)
    assert unwritten.any() and (expected[unwritten] > 3).all()
    assert (stored[~unwritten] == expected[~unwritten]).all()


@pytest.mark.parametrize("damage", ["lost", "cut", "zeroed", "flipped"])
def test_a_damaged_chunk_is_computed_again(damage, tmp_path):
    store = new_store(source_and_distances("euclidean")[0], tmp_path)
    whole = store.chunk(0, 0)
    path = Path(store.location, "distance/c/0/0")
    content = path.read_bytes()
    path.unlink()
    flipped = content[:99] + bytes([content[99] ^ 1]) + content[100:]
    if damage != "lost":
        path.write_bytes({"cut": content[:-8], "zeroed": bytes(len(content))}.get(damage, flipped))
    assert (store.chunk(0, 0) == whole).all()
    assert path.read_bytes() == content


def test_a_folder_with_other_content_is_no_store(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(JobError, match="holds something other"):
        new_store(source_and_distances("euclidean")[0], tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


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
