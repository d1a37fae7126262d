import io
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

from colorful_dist.job import load_job
from tests.job.samples import CLIENTS, plain, problem_of, refusal, spec_in

ARRAYS = {
    "clients": {
        "coordinates": np.array([[0, 0], [1, 0], [5, 5.0]]),
        "groups": {"red": [1, 0, 2], "blue": np.array([False, True, True])},
    },
    "facilities": {"coordinates": [[0, 1], [5, 4]], "id": ["a", "b"]},
    "distance": {"metric": "euclidean"},
    "cover": {"default": "100%"},
    "constraint": {"kind": "knapsack", "cost": np.array([0.5, 2]), "budget": 2},
}
BARE = {"cover": {"default": 1}, "constraint": {"kind": "cardinality", "k": 1}}


class AtMostOne:
    def permits(self, facilities):
        return len(facilities) <= 1

    def cover_promise(self, parts):
        return None


def with_views(frame):
    table = pa.Table.from_pandas(frame)
    ids, bands = (table[name].cast(pa.string_view()) for name in ("id", "band"))
    return table.set_column(0, "id", ids).set_column(5, "band", bands.dictionary_encode())


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"band": "category", "people": "Int64"}).set_index("id"),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_records(index=False),
        pa.Table.from_pandas,
        with_views,
    ],
)
def test_a_table_in_memory_equals_its_file(tmp_path, convert):
    frame = pd.read_csv(io.StringIO(CLIENTS), dtype={"id": str}, keep_default_na=False)
    spec = spec_in(tmp_path)
    spec["clients"]["where"] = {"state": "CA"}
    changes = {"clients.path": None, "clients.table": convert(frame)}
    assert plain(problem_of(spec, changes)) == plain(problem_of(spec))


def test_arrays_need_no_table():
    problem = problem_of(ARRAYS)
    assert load_job(ARRAYS).in_memory
    assert problem.clients.ids.to_pylist() == ["0", "1", "2"]
    assert (problem.groups, problem.required.tolist()) == (("red", "blue"), [3, 2])
    assert problem.source.facilities.tolist() == [[0, 1], [5, 4]]
    assert problem.constraint.costs.tolist() == [0.5, 2]
    assert problem_of(ARRAYS, {"clients.groups": np.eye(3)}).groups == ("0", "1", "2")
    labelled = {"clients.groups": None, "clients.group_by": {"sex": ["f", "m", "f"]}}
    assert problem_of(ARRAYS, labelled).required.tolist() == [2, 1]


def test_a_matrix_alone_numbers_its_rows_and_columns():
    problem = problem_of(BARE | {"distance": {"matrix": np.ones((2, 3))}})
    assert (len(problem.clients), problem.facilities.ids.to_pylist()) == (2, ["0", "1", "2"])
    frame = pd.DataFrame([[1, 2], [3, 4]], index=[7, 9], columns=["a", "b"])
    problem = problem_of(BARE | {"distance": {"matrix": frame}})
    assert (problem.clients.ids.to_pylist(), problem.facilities.ids[1].as_py()) == (["7", "9"], "b")
    assert problem.source.values.tolist() == [[1, 2], [3, 4]]
    unlabelled = BARE | {"distance": {"matrix": frame.reset_index(drop=True)}}
    assert "ids or distances" in refusal(unlabelled)


def test_pairs_may_be_rows_or_an_array():
    pairs = problem_of(ARRAYS, {"distance": {"pairs": [(2, "b", 1.5)]}}).source
    assert plain(pairs) == {"client": [2], "facility": [1], "distance": [1.5]}
    changes = {"distance": {"pairs": np.array([[2, 1, 1.5]])}, "facilities.id": None}
    assert plain(problem_of(ARRAYS, changes).source) == plain(pairs)


def test_vectors_stay_exact():
    def are_independent(vectors):
        constraint = {"kind": "linear", "columns": vectors}
        return problem_of(ARRAYS, {"constraint": constraint}).constraint.permits([0, 1])

    assert not are_independent([[Fraction(1, 3), 0.1], [10, 3]])
    assert are_independent([[10**30, 1], [10**30 + 1, 1]])
    assert not are_independent(np.array([[0.1, 0.3], [1, 3]]))


def test_a_custom_constraint_is_passed_through():
    custom = AtMostOne()
    assert problem_of(ARRAYS, {"constraint": custom}).constraint is custom
    assert "custom" in refusal(ARRAYS, {"constraint": custom, "solve.method": "seven"})
    assert "cover_promise" in refusal(ARRAYS, {"constraint": object()})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"constraint.cost": [1, 2, 3]}, "constraint.cost has 3 entries"),
        ({"constraint.cost": [1, None]}, "constraint.cost, index 1: the value is missing"),
        ({"constraint.cost": np.ma.array([1, 2], mask=[0, 1])}, "index 1: the value is missing"),
        ({"constraint.cost": np.ones((2, 2))}, "one-dimensional"),
        ({"constraint.cost": np.array([1j, 2])}, "not a number"),
        ({"constraint.cost": "cost"}, 'no column "cost"'),
        ({"clients.groups": {"red": [1, -1, 0]}}, 'groups["red"], index 1: the count -1'),
        ({"clients.coordinates": [[0, 0], [1, np.nan], [2, 2]]}, "column 1, index 1"),
        ({"clients.coordinates": [[0, 0], [1], [2, 2]]}, "differ in length"),
        ({"clients.coordinates": np.empty((0, 2))}, "is empty"),
        ({"clients.coordinates": np.zeros((3, 3))}, "same axes"),
        ({"clients.table": {"a": [1, 2, 3], "b": [1]}}, "one length"),
        ({"clients.weight": np.broadcast_to(1, 10**9), "clients.groups": None}, "the limit is"),
        ({"facilities.id": [1.0, 1.0]}, 'the id "1" is also in index 0'),
        ({"distance": {"matrix": [[1, 2], [3, np.nan], [5, 6]]}}, "row 1, column 1"),
        ({"distance": {"matrix": [[1, 2], [3, 4], [-5, 6]]}}, "row 2, column 0"),
        ({"distance": {"matrix": scipy.sparse.csr_array(np.ones((3, 2)))}}, "sparse"),
        ({"distance": {"edges": np.ones((2, 2))}}, "has 2 columns"),
    ],
)
def test_arrays_are_checked_as_strictly_as_files(changes, expected):
    assert expected in refusal(ARRAYS, changes)
