import numpy as np
import pytest
import zarr

from colorful_dist.distances.geometry import Geometry
from colorful_dist.errors import JobError
from colorful_dist.model.sources import Coordinates, Edges, Matrix, Pairs
from colorful_dist.verification import matrices, measuring
from tests.verification.problems import problem_on

N, M = SHAPE = (60, 11)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(measuring, "CELL_CLIENTS", 4)
    monkeypatch.setattr(measuring, "TILE_CELLS", 200)
    monkeypatch.setattr(matrices, "TILE_CELLS", 100)


def assert_measures(source, truth):
    rng, ruler = np.random.default_rng(1), measuring.ruler_for(problem_on(source, SHAPE))
    for size in (0, 1, 4, M):
        sites = rng.permutation(M)[:size]
        assert ruler.nearest(sites) == pytest.approx(truth[:, sites].min(axis=1, initial=np.inf))
    site_of = rng.integers(-1, M, N)
    expected = np.where(site_of < 0, np.inf, truth[np.arange(N), site_of])
    assert ruler.assigned(site_of) == pytest.approx(expected)
    values = rng.integers(0, 3, N) * (2**54 + 1)  # too many digits for a float
    for below in (*rng.choice(truth[truth > 0], 10), np.inf):
        shaved = below - ruler.allowance(below)
        assert (ruler.totals(values, shaved) == values @ (truth < shaved)).all()


@pytest.mark.parametrize("metric", ["haversine", "euclidean", "manhattan"])
def test_points(metric):
    points = np.random.default_rng(0).integers([-90, -180], [91, 181], (N + M, 2)).astype(float)
    points[:9] = points[-1]
    source = Coordinates(metric, points[:N], points[N:])
    assert_measures(source, Geometry.of(source).block(np.arange(N), np.arange(M)))


def test_the_allowance_covers_the_solvers_formula_next_door_and_at_the_antipode():
    rng = np.random.default_rng(0)
    here = rng.uniform([-89, 0], [89, 179], (4000, 2))
    nudge = rng.normal(size=here.shape) * 10 ** rng.uniform(-14, -1, (len(here), 1))
    for there in (here, here * [-1, 1] - [0, 180]):
        source, pairs = Coordinates("haversine", here, there + nudge), np.arange(len(here))
        ruler = measuring.ruler_for(problem_on(source, (len(here), len(here))))
        ours, theirs = ruler.assigned(pairs), Geometry.of(source).between(pairs, pairs)
        assert (np.abs(ours - theirs) <= ruler.allowance(ours)).all()


def test_paths_with_zero_lengths_and_islands():
    rng, n_nodes = np.random.default_rng(0), 30
    tail, head = np.nonzero(np.triu(rng.random((n_nodes, n_nodes)) < 0.08))
    length = rng.integers(0, 5, len(tail)).astype(float)
    paths = np.full((n_nodes, n_nodes), np.inf)
    paths[tail, head] = paths[head, tail] = length
    np.fill_diagonal(paths, 0)
    for via in range(n_nodes):
        paths = np.minimum(paths, paths[:, [via]] + paths[[via]])
    clients, sites = rng.integers(n_nodes, size=N), rng.integers(n_nodes, size=M)
    assert_measures(Edges(n_nodes, tail, head, length, clients, sites), paths[clients][:, sites])


def table(shape):
    return np.random.default_rng(0).choice([0, 1, 2.5, 3, 7, np.inf], shape)


def test_pairs():
    truth = table(SHAPE)
    assert_measures(Pairs(*np.nonzero(truth < np.inf), truth[truth < np.inf]), truth)


@pytest.mark.parametrize("form", ["memory", "npy", "fortran", "zarr", "sharded"])
def test_matrices_with_rows_left_out_and_reordered(form, tmp_path):
    rng, whole = np.random.default_rng(0), table((N + 9, M + 4)).astype(np.float32)
    rows, columns = rng.permutation(N + 9)[:N], rng.permutation(M + 4)[:M]
    values = whole
    if form in ("npy", "fortran"):
        values = str(tmp_path / "d.npy")
        np.save(values, np.asfortranarray(whole) if form == "fortran" else whole)
    elif form != "memory":
        values = str(tmp_path / "d.zarr")
        shards = (40, 16) if form == "sharded" else None
        zarr.create_array(values, data=whole, chunks=(40, 8), shards=shards)
    assert_measures(Matrix(values, rows, columns), whole[rows][:, columns].astype(float))


def test_a_missing_chunk_is_an_error_unless_it_is_meant(tmp_path):
    location, truth = tmp_path / "d.zarr", table(SHAPE)
    zarr.create_array(location, data=truth, chunks=(30, M), fill_value=np.inf)
    (location / "c" / "1" / "0").unlink()
    truth[30:] = np.inf
    place = (str(location), np.arange(N), np.arange(M))
    assert_measures(Matrix(*place, unwritten_is_fill=True), truth)
    with pytest.raises(JobError, match="lost its chunk c/1/0"):
        assert_measures(Matrix(*place), truth)
