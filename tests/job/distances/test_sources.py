import numpy as np
import pytest
import zarr

from tests.job.samples import problem_of, refusal, spec_in, write

PAIRS = "c,f,d\n007,01,5\n12,03,0\n007,02,inf\n007,01,5.0\n060750479.01,02,1.5\n"
EDGES = "a,b,d\n007,hub,5\nhub,007,3\nhub,hub,1\n01,hub,0\n02,03,2\n12,02,inf\n"
WIDE = ",03,01,02\n12,1,2,3\n007,4,5,6\n060750479.02,7,8,inf\n060750479.01,10,11,12\n"
VALUES = np.arange(12.0).reshape(4, 3)


def job_on(folder, key, content):
    spec = spec_in(folder)
    spec["distance"] = {key: write(folder, f"{key}.csv", content)}
    if key != "matrix":
        spec["distance"]["columns"] = content.partition("\n")[0].split(",")
    if key == "edges":
        spec["clients"]["where"] = {"id": ["007", "12"]}
    return spec


def triples(*columns):
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def entries(matrix, values=None):
    values = matrix.values if values is None else values
    return values[np.ix_(matrix.client_row, matrix.facility_column)].tolist()


def test_standardize_uses_the_clients_spread_and_spares_a_constant_column(tmp_path):
    clients = "id,lat,lon,people,band\na,0,0.1,1,x\nb,3,0.1,1,x\nc,6,0.1,1,x\n"
    spec = spec_in(tmp_path, clients, "id,lat,lon,cost\nf,9,2.1,1\n")
    problem = problem_of(spec, {"distance": {"metric": "manhattan", "standardize": True}})
    assert problem.source.facilities[0] == pytest.approx([6 / 6**0.5, 2])
    assert problem.facilities.coordinates.tolist() == [[9, 2.1]]


def test_pairs_drop_repeats_unreachables_and_rows_left_out(tmp_path):
    spec = job_on(tmp_path, "pairs", PAIRS)
    pairs = problem_of(spec).source
    assert triples(pairs.client, pairs.facility, pairs.distance) == [
        (0, 1, 1.5),
        (2, 0, 5),
        (3, 2, 0),
    ]
    pairs = problem_of(spec, {"clients.where.state": "NV"}).source
    assert triples(pairs.client, pairs.facility, pairs.distance) == [(0, 2, 0)]


def test_edges_keep_the_shortest_of_parallel_edges(tmp_path):
    edges = problem_of(job_on(tmp_path, "edges", EDGES)).source
    names = dict(zip(edges.client_node.tolist(), ["007", "12"], strict=True))
    names |= dict(zip(edges.facility_node.tolist(), ["01", "02", "03"], strict=True))
    found = {
        frozenset({names.get(tail, "hub"), names.get(head, "hub")}): length
        for tail, head, length in triples(edges.tail, edges.head, edges.length)
    }
    pairs = [("007", "hub"), ("01", "hub"), ("02", "03")]
    assert found == dict(zip(map(frozenset, pairs), [3, 0, 2], strict=True))
    assert (edges.n_nodes, len(edges.tail)) == (6, 3)


def test_a_wide_table_is_matched_by_ids(tmp_path):
    spec = job_on(tmp_path, "matrix", WIDE)
    assert entries(problem_of(spec).source) == [[11, 12, 10], [8, np.inf, 7], [5, 6, 4], [2, 3, 1]]
    filters = {"clients.where.band": "low", "facilities.where.region": "north"}
    assert entries(problem_of(spec, filters).source) == [[11, 12], [2, 3]]
    alone = {"clients": None, "facilities": None, "constraint": {"kind": "cardinality", "k": 1}}
    problem = problem_of(spec, alone)
    assert problem.facilities.ids.to_pylist() == ["03", "01", "02"]
    assert (problem.clients.ids[1].as_py(), entries(problem.source)[1]) == ("007", [4, 5, 6])


@pytest.mark.parametrize(
    ("key", "content", "expected"),
    [
        ("pairs", PAIRS + "12,03,1\n", 'row 7, column "d": the distance from "12" to "03" is 1'),
        ("pairs", PAIRS + "7,03,1\n", 'row 7, column "c": there is no client "7"'),
        ("pairs", PAIRS + "60750479.01,03,1\n", 'There is "060750479.01"'),
        ("pairs", PAIRS + "12,01,-1\n", 'row 7, column "d": the distance "-1" is negative'),
        ("pairs", PAIRS + "12,01,nan\n", 'row 7, column "d": "nan" is not a number'),
        ("pairs", "c,f,d\n01,007,1\n", "is this the right column?"),
        (
            "edges",
            EDGES.replace("03", "3"),
            'sites.csv, row 4, column "id": the id "03" is no node',
        ),
        ("edges", EDGES + "Hub,02,1\n", 'row 8, column "a": the node "Hub" appears only here'),
        ("matrix", WIDE.replace("inf", ""), 'row 4, column "02": the cell is blank'),
        ("matrix", WIDE.replace(",03", ",3"), 'header, column 2: there is no facility "3"'),
        ("matrix", WIDE.replace(",03,", ",01,"), 'columns 2 and 3 are both for "01"'),
        ("matrix", WIDE.replace("12,1,2,3\n", ""), 'the id "12" has no row'),
        ("matrix", "1.5,2,3\n4,5,6\n7,8,9\n", "seems to have no ids"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_in_distances_is_named(tmp_path, key, content, expected):
    assert expected in refusal(job_on(tmp_path, key, content))


def test_blanks_and_unmatched_ids_are_accepted_on_request(tmp_path):
    spec = job_on(tmp_path, "matrix", WIDE.replace("inf", "") + "99,0,0,0\n")
    lenient = {"distance.blank": "unreachable", "distance.unmatched": "ignore"}
    assert entries(problem_of(spec, lenient).source)[1] == [8, np.inf, 7]
    edges = problem_of(job_on(tmp_path, "edges", EDGES.replace("03", "x")), lenient).source
    assert edges.facility_node[2] not in [*edges.tail, *edges.head]
    assert edges.facility_node[2] < edges.n_nodes


@pytest.mark.parametrize(("name", "save"), [("d.npy", np.save), ("d", zarr.save_array)])
def test_a_stored_array_is_matched_by_position(tmp_path, name, save):
    spec, path = spec_in(tmp_path), str(tmp_path / name)
    spec["distance"] = {"matrix": path, "unwritten_chunks": "fill"}
    save(path, VALUES)
    matrix = problem_of(spec, {"clients.where.band": "low"}).source
    assert (matrix.values, matrix.unwritten_is_fill) == (path, True)
    assert entries(matrix, VALUES) == [[0, 1, 2], [9, 10, 11]]
    spec["distance"]["transposed"] = False
    for values, expected in ((VALUES.T, "Transpose"), (VALUES > 1, "bool"), (VALUES[0], "shape")):
        other = str(tmp_path / f"{expected}-{name}")
        save(other, values)
        assert expected in refusal(spec, {"distance.matrix": other})


def test_an_array_may_have_the_shape_after_filtering(tmp_path):
    changes = {"distance": {"matrix": VALUES[:2]}, "clients.where.band": "low"}
    assert entries(problem_of(spec_in(tmp_path), changes).source) == VALUES[:2].tolist()


def test_a_damaged_or_oversized_array_is_refused(tmp_path):
    spec = spec_in(tmp_path)
    np.save(tmp_path / "d.npy", VALUES)
    short = write(tmp_path, "short.npy", (tmp_path / "d.npy").read_bytes()[:-8])
    assert "cut short" in refusal(spec, {"distance": {"matrix": short}})
    zarr.create_array(tmp_path / "huge.zarr", shape=(10**7, 10**7), dtype="f4")
    assert "the limit is" in refusal(spec, {"distance": {"matrix": tmp_path / "huge.zarr"}})
