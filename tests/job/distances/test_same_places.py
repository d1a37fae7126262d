"""Tables among one set of places that lack a triangle or the diagonal."""

import numpy as np
import pytest

from tests.job.readings import (
    AREAS,
    as_array,
    as_npy,
    as_pairs,
    as_wide,
    best_radius,
    caution,
    read,
    solved,
)
from tests.job.samples import problem_of, refusal

POINTS = np.random.default_rng(3).uniform(0, 40, (len(AREAS), 2))
TRUTH = np.linalg.norm(POINTS[:, None] - POINTS, axis=2).round(2)
UPPER = np.triu(np.ones(TRUTH.shape, bool))
DIAGONAL = np.eye(len(AREAS), dtype=bool)
GAPS = [(as_pairs, None), (as_wide, ""), (as_wide, "NA"), (as_npy, np.nan), (as_array, np.nan)]


def only(kept, gap):
    return np.where(kept, TRUTH.astype(object), gap)


@pytest.mark.parametrize("kept", [UPPER, UPPER.T])
@pytest.mark.parametrize(("form", "gap"), [*GAPS, (as_wide, 0), (as_npy, 0), (as_pairs, 0)])
def test_one_triangle(tmp_path, form, gap, kept):
    spec = form(tmp_path, only(kept, gap), None)
    assert np.array_equal(read(spec, {"distance.symmetric": True}), TRUTH)
    spec["distance"]["blank"] = "unreachable"
    assert "distance.symmetric = true" in caution(spec)
    if gap != 0:
        as_given = read(spec, {"distance.symmetric": False})
        assert np.array_equal(as_given, np.where(kept, TRUTH, np.inf))


@pytest.mark.parametrize(("form", "gap"), GAPS)
def test_no_diagonal(tmp_path, form, gap):
    spec = form(tmp_path, only(~DIAGONAL, gap), None)
    assert np.array_equal(read(spec, {"distance.diagonal": "zero"}), TRUTH)
    spec["distance"]["blank"] = "unreachable"
    assert 'distance.diagonal = "zero"' in caution(spec)
    as_given = read(spec, {"distance.diagonal": "as given"})
    assert np.array_equal(as_given, np.where(DIAGONAL, np.inf, TRUTH))


def test_a_blank_in_a_wide_table_names_both_keys(tmp_path):
    message = refusal(as_wide(tmp_path, only(UPPER, ""), None))
    assert "symmetric = true" in message and 'diagonal = "zero"' in message


@pytest.mark.parametrize(("form", "gap"), GAPS[:2])
def test_some_of_the_places_are_the_sites(tmp_path, form, gap):
    spec = form(tmp_path, only(UPPER & ~DIAGONAL, gap), None, symmetric=True, diagonal="zero")
    assert np.array_equal(read(spec, {"facilities.where.id": AREAS[3:6]}), TRUTH[:, 3:6])


@pytest.mark.parametrize("form", [as_pairs, as_wide])
def test_a_symmetric_table_must_agree_with_itself(tmp_path, form):
    spec = form(tmp_path, TRUTH + np.triu(TRUTH), None)
    assert np.array_equal(read(spec), TRUTH + np.triu(TRUTH))
    assert "symmetric = false" in refusal(spec, {"distance.symmetric": True})


def test_near_pairs_alone_are_no_triangle(tmp_path):
    near = TRUTH < 20
    assert np.array_equal(read(as_pairs(tmp_path, only(near, None), None)), only(near, np.inf))


@pytest.mark.parametrize(("form", "gap"), GAPS[:2])
def test_the_solver_and_verify_complete_the_table(tmp_path, client, form, gap):
    spec = form(tmp_path, only(UPPER & ~DIAGONAL, gap), None, blank="unreachable")
    assert len(problem_of(spec).cautions) == 2
    spec["distance"] |= {"symmetric": True, "diagonal": "zero"}
    assert solved(spec, client).radius == best_radius(TRUTH)


ISLAND = np.where(np.logical_xor.outer(*[np.arange(len(AREAS)) == 2] * 2), np.inf, TRUTH)


@pytest.mark.parametrize("kept", [UPPER, UPPER.T])
@pytest.mark.parametrize(
    ("form", "filler", "no_route", "keys"),
    [
        (as_array, 0, np.inf, {}),
        (as_npy, 0, np.nan, {"blank": "unreachable"}),
        (as_wide, 0, "", {"blank": "unreachable"}),
        (as_wide, 0, -1, {"no_route": [-1]}),
        (as_array, np.nan, 0, {"no_route": [0]}),
        (as_pairs, 0, "unreachable", {"no_route": [0]}),
        (as_pairs, "", "unreachable", {}),
    ],
)
def test_no_route_in_a_triangle_holds_both_ways(tmp_path, kept, form, filler, no_route, keys):
    cells = only(kept, filler)
    cells[kept & (np.inf == ISLAND)] = no_route
    assert np.array_equal(read(form(tmp_path, cells, None, symmetric=True, **keys)), ISLAND)


def test_a_zero_opposite_no_route_in_a_list_of_pairs_is_refused(tmp_path):
    spec = as_pairs(tmp_path, np.where(UPPER, ISLAND, 0), None, symmetric=True)
    assert "add 0 to distance.no_route" in refusal(spec)
