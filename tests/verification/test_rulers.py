import numpy as np
import pytest
import zarr

from colorful_dist.distances.geometry import Geometry
from colorful_dist.errors import JobError
from colorful_dist.model.sources import Coordinates, Edges, Matrix, NoRoute, Pairs
from colorful_dist.verification.rulers import Plan, Reach, matrix, pairs, points, ruler_for
from tests.verification.problems import problem_on

N, M = SHAPE = (60, 11)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(points, "LEAF_CLIENTS", 1)
    monkeypatch.setattr(points, "BLOCK_CELLS", 8)
    monkeypatch.setattr(points, "PIECE_NUMBERS", 50)
    monkeypatch.setattr(matrix, "TILE_CELLS", 100)
    monkeypatch.setattr(pairs, "PIECE_ROWS", 100)
    monkeypatch.setattr(pairs, "MOST_PAIRS_HELD", 150)


def assert_measures(source, truth):
    rng, ruler = np.random.default_rng(1), ruler_for(problem_on(source, SHAPE), 2)
    for turn, below in enumerate((*rng.choice(truth[truth > 0], 11), np.inf)):
        sites = rng.permutation(M)[: (0, 1, 4, M)[turn % 4]]
        site_of = rng.choice([-1, *sites], N)
        values = rng.integers(0, 3, N) * (2**55 + 1)  # too many digits for a float
        values[rng.random(N) > (0, 0.1, 1)[turn % 3]] = 0
        shaved = float(below - ruler.allowance(below))
        measures = ruler.measure(Plan(sites, site_of), Reach(values, shaved))

        nearest = truth[:, sites].min(axis=1, initial=np.inf)
        own = np.where(site_of < 0, np.inf, truth[np.arange(N), site_of])
        given_up = (own > nearest) & (measures.assigned == np.inf)
        assert measures.nearest == pytest.approx(nearest)
        assert measures.assigned[~given_up] == pytest.approx(own[~given_up])
        totals = np.array(list(measures.totals))
        assert (totals >= totals[-1]).all()
        assert (totals[-1] == values @ (truth < shaved)).all()
        listed = np.zeros(SHAPE, bool)
        for clients, facilities in ruler.pairs(Reach(values, shaved)):
            listed[clients, facilities] = True
        assert (listed == (truth < shaved) & (values > 0)[:, None]).all()


@pytest.mark.parametrize("metric", ["haversine", "euclidean", "manhattan"])
def test_points(metric):
    places = np.random.default_rng(0).integers([-90, -180], [91, 181], (N + M, 2)).astype(float)
    places[:9] = places[-1]
    source = Coordinates(metric, places[:N], places[N:])
    assert_measures(source, Geometry.of(source).block(np.arange(N), np.arange(M)))


def test_the_allowance_covers_the_solvers_formula_next_door_and_at_the_antipode():
    rng = np.random.default_rng(0)
    here = rng.uniform([-89, 0], [89, 179], (200, 2))
    nudge = rng.normal(size=here.shape) * 10 ** rng.uniform(-14, -1, (len(here), 1))
    for there in (here, here * [-1, 1] - [0, 180]):
        for a, b in zip(here, there + nudge, strict=True):
            source, first = Coordinates("haversine", a[None], b[None]), np.zeros(1, np.int64)
            ruler = ruler_for(problem_on(source, (1, 1)), 2)
            theirs = Geometry.of(source).block(first, first)[0, 0]
            reach = Reach(first + 1, theirs - float(ruler.allowance(theirs)))
            ours, _, (totals,) = ruler.measure(Plan(first, first), reach)
            assert abs(ours[0] - theirs) <= ruler.allowance(ours[0])
            assert not totals.any()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("parts", [1, 10, 60])
def test_paths_with_zero_lengths_and_islands_are_summed_exactly(directed, parts):
    rng, n_nodes = np.random.default_rng(0), 30
    joined = rng.random((n_nodes, n_nodes)) < 0.08
    tail, head = np.nonzero(joined if directed else np.triu(joined))
    length = rng.integers(0, 5, len(tail)) * 11.0
    paths = np.full((n_nodes, n_nodes), np.inf)
    paths[tail, head] = length
    paths = paths if directed else np.minimum(paths, paths.T)
    np.fill_diagonal(paths, 0)
    for via in range(n_nodes):
        paths = np.minimum(paths, paths[:, [via]] + paths[[via]])
    clients, sites = rng.integers(n_nodes, size=N), rng.integers(n_nodes, size=M)
    source = Edges(n_nodes, tail, head, length / parts, clients, sites, directed)
    assert not ruler_for(problem_on(source, SHAPE), 2).rounds
    assert_measures(source, paths[clients][:, sites] / parts)


def table(shape):
    return np.random.default_rng(0).choice([0, 1, 2.5, 3, 7, np.inf], shape)


@pytest.mark.parametrize("copies", [1, 2, 9])
def test_pairs_count_once_however_often_they_are_listed(copies):
    truth = table(SHAPE)
    listed = (*np.nonzero(truth < np.inf), truth[truth < np.inf])
    assert_measures(Pairs(*(np.tile(column, copies) for column in listed)), truth)


def test_a_transposed_matrix_with_codes_for_no_route(tmp_path):
    rng = np.random.default_rng(0)
    stored, own = rng.choice([0, 1, 2.5, -1, 9999, np.nan], SHAPE), rng.integers(-1, M, N)
    np.save(tmp_path / "d.npy", stored.T.copy())
    for codes in ((-1, 9999), (-1, 0)):
        no_route = NoRoute(codes, rng.random(N) < 0.2, rng.random(M) < 0.2, own)
        truth = no_route.decode(stored, np.arange(N)[:, None], np.arange(M))
        lines = (str(tmp_path / "d.npy"), np.arange(N), np.arange(M))
        source = Matrix(*lines, blank_is_unreachable=True, transposed=True, no_route=no_route)
        assert_measures(source, np.where(np.isnan(truth), np.inf, truth))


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
