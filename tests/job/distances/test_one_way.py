"""Networks with one-way streets, and paths that are sums of decimals."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from colorful_dist.job import load_job
from tests.job.readings import AREAS, advice, best_radius, caution, read, solved, town, write_rows
from tests.job.samples import refusal, write

N = len(AREAS)
# A one-way ring, with two-way streets across it.
STREETS = [(n, (n + 1) % N, 10 + n, True) for n in range(N)]
STREETS += [(n, n + 5, 31 + n, False) for n in range(0, N - 5, 2)]


def paths(directed):
    lengths = np.zeros((N, N))
    for tail, head, length, is_one_way in STREETS:
        lengths[tail, head] = length
        lengths[head, tail] = 0 if is_one_way else length
    return shortest_path(lengths, directed=directed)


def network(folder, rows, *more_columns, **keys):
    named = [(AREAS[tail], AREAS[head], *rest) for tail, head, *rest in rows]
    path = write_rows(folder / "edges.csv", [("u", "v", "cost", *more_columns), *named])
    return town(folder, None, edges=path, columns=["u", "v", "cost"], **keys)


def assert_settled_either_way(spec):
    one_way, both_ways = (read(load_job(spec, [key]).spec) for key in advice(caution(spec)))
    assert np.array_equal(one_way, paths(directed=True))
    assert np.array_equal(both_ways, paths(directed=False))


@pytest.mark.parametrize(
    ("name", "forward", "backward", "both"),
    [
        ("oneway", "True", None, "False"),
        ("oneway", "yes", "-1", ""),
        ("oneway", "F", "T", "B"),
        ("ONE_WAY", "FT", "TF", ""),
        ("is_oneway", "t", None, "f"),
        ("oneway", "YES", "REVERSED", "UNKNOWN"),
        ("direction", "1", "-1", "0"),
        ("direction", "one-way", None, "two-way"),
        ("DIR_TRAVEL", "F", "T", "B"),
        ("directed", "TRUE", None, "FALSE"),
        ("two_way", "0", None, "1"),
        ("bidirectional", "no", None, "yes"),
    ],
)
def test_a_column_that_marks_one_way_streets(tmp_path, name, forward, backward, both):
    rows = [
        (head, tail, length, backward)
        if is_one_way and backward and tail % 2
        else (tail, head, length, forward if is_one_way else both)
        for tail, head, length, is_one_way in STREETS
    ]
    assert_settled_either_way(network(tmp_path, rows, name))


@pytest.mark.parametrize("has_column", [True, False])
def test_a_row_for_each_direction(tmp_path, has_column):
    rows = STREETS + [(head, tail, n, False) for tail, head, n, one_way in STREETS if not one_way]
    spec = network(tmp_path, rows, "oneway" if has_column else "paved")
    assert_settled_either_way(spec)
    assert np.array_equal(read(spec, {"distance.directed": True}), paths(directed=True))


def test_osmnx_keeps_the_way_of_an_undirected_graph_in_from_and_to(tmp_path):
    rows = [
        (min(tail, head), max(tail, head), length, one_way, AREAS[tail], AREAS[head])
        for tail, head, length, one_way in STREETS
    ]
    assert_settled_either_way(network(tmp_path, rows, "oneway", "from", "to"))


def test_graphml_is_named(tmp_path):
    path = write(tmp_path, "a.graphml", "<?xml version='1.0'?>\n<graphml/>")
    assert "GraphML" in refusal(network(tmp_path, STREETS), {"distance.edges": path})


@pytest.mark.parametrize("closed", [-1, "", "inf"])
def test_a_length_for_the_way_back(tmp_path, closed):
    rows = [(tail, head, n, closed if one_way else n) for tail, head, n, one_way in STREETS]
    assert_settled_either_way(network(tmp_path, rows, "reverse_cost"))


def test_each_direction_keeps_its_own_length(tmp_path):
    rows = [(n, n + 1, 3, False) for n in range(N - 1)]
    rows += [(n + 1, n, 5, False) for n in range(N - 1)]
    distances = read(network(tmp_path, rows, "oneway", oneway="oneway"))
    assert (distances[0, 2], distances[2, 0]) == (6, 10)


@pytest.mark.parametrize(
    ("name", "cells"), [("oneway", ["no", ""]), ("direction", ["N", "SW"]), ("lanes", [1, 0])]
)
def test_a_network_of_two_way_streets_gets_no_caution(tmp_path, name, cells):
    rows = [(tail, head, length, cells[tail % 2]) for tail, head, length, _ in STREETS]
    both = rows + [(head, tail, *rest) for tail, head, *rest in rows]
    for listed in (rows, both):
        assert np.array_equal(read(network(tmp_path, listed, name)), paths(directed=False))


def test_directed_does_not_close_the_way_back_of_a_two_way_street(tmp_path):
    spec = network(tmp_path, STREETS, "oneway", directed=True)
    assert 'distance.oneway = "oneway"' in refusal(spec)
    assert read(spec, {"distance.oneway": False})[5, 0] > 31
    assert read(spec, {"distance.oneway": "oneway"})[5, 0] == 31


def test_doubtful_directions_are_refused(tmp_path):
    rows = [(*street[:3], "FT"[street[3]]) for street in STREETS]
    spec = network(tmp_path, rows, "oneway", oneway="oneway")
    assert "only F and T" in refusal(spec)
    assert "does not go with" in refusal(spec, {"distance.directed": False})
    network(tmp_path, [*STREETS, (0, 2, 5, "sometimes")], "oneway")
    assert '"sometimes" does not tell a direction' in refusal(spec)


@pytest.mark.parametrize("travel", [None, "from_site"])
def test_the_solver_and_verify_travel_the_way_that_the_job_says(tmp_path, client, travel):
    spec = network(tmp_path, STREETS, "oneway", oneway="oneway", travel=travel)
    to_site, from_site = best_radius(paths(True)), best_radius(paths(True).T)
    assert to_site != from_site
    assert solved(spec, client).radius == (from_site if travel else to_site)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lengths", [(1.1, 2.2), ("0:01:06", "0:02:12")])
def test_a_sum_of_decimals_is_within_the_radius_that_it_equals(client, lengths, directed):
    edges = [("a", "b", lengths[0]), ("b", "s", lengths[1])]
    spec = {
        "clients": {"id": ["a"]},
        "facilities": {"id": ["s"]},
        "distance": {"edges": edges, "directed": directed},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    assert solved(spec, client, radius=3.3).facilities == ["s"]
    assert solved(spec, client, radius=3.2999).status == "infeasible"
