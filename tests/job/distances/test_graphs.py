"""Graphs and GeoDataFrames, against NetworkX's own shortest paths."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import colorful_dist
from colorful_dist import JobError
from colorful_dist.distances.measure import measure_of
from colorful_dist.job import build_problem, load_job

UTM = "EPSG:32632"
CORNER = np.array([500_000, 5_300_000])


def job(edges, clients=None, facilities=None, **distance):
    return {
        "clients": clients,
        "facilities": facilities,
        "distance": {"edges": edges, **distance} if edges is not None else distance,
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 2},
    }


def problem_of(*arguments, **keys):
    return build_problem(load_job(job(*arguments, **keys)))


def distances(problem):
    measure = measure_of(problem)
    return np.column_stack(
        [measure.nearest(np.array([n]))[0] for n in range(len(problem.facilities))]
    )


def paths(graph, starts, ends, weight="length"):
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph, weight=weight))
    return np.array([[lengths[a].get(b, np.inf) for b in ends] for a in starts])


def tangle(kind, seed=0):
    """With loops, parallel edges, lengths of 0 and a node that no edge touches."""
    rng, graph = np.random.default_rng(seed), kind()
    graph.add_nodes_from(rng.permutation(13).tolist())
    for tail, head, length in rng.integers(0, 12, (45, 3)).tolist():
        graph.add_edge(tail, head, length=length, oneway=bool(length % 2))
    return graph


def streets(crs=UTM):
    """A grid of 100 m, whose nodes are pairs."""
    graph = nx.MultiDiGraph(nx.grid_2d_graph(4, 3), crs=UTM)
    nx.set_edge_attributes(graph, 100, "length")
    for node, point in zip(graph, points(list(graph), crs).geometry, strict=True):
        graph.add_node(node, x=point.x, y=point.y)
    graph.graph["crs"] = crs
    return graph


def points(spots, crs=UTM):
    x, y = (CORNER + 100 * np.array(spots)).T
    return gpd.GeoDataFrame({"x": x, "y": y}, geometry=gpd.points_from_xy(x, y), crs=UTM).to_crs(
        crs
    )


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_means_what_it_does_to_networkx(kind):
    graph = tangle(kind)
    problem, nodes = problem_of(graph), list(graph)
    assert problem.clients.ids.to_pylist() == list(map(str, nodes)) and not problem.cautions
    assert np.array_equal(distances(problem), paths(graph, nodes, nodes))
    outward = problem_of(graph, travel="from_site")
    assert np.array_equal(distances(outward), paths(graph, nodes, nodes).T)


@pytest.mark.parametrize("as_table", [False, True])
def test_several_places_may_share_a_node(as_table, client):
    graph, homes, sites = tangle(nx.MultiGraph, 1), [3, 3, 5, 0, 7, 7, 9], [7, 2, 2, 11]
    edges = nx.to_pandas_edgelist(graph)[["source", "target", "length"]] if as_table else graph
    spec = job(edges, {"table": {"at": homes}, "node": "at"}, {"node": sites}, directed=False)
    truth = paths(graph, homes, sites)
    assert np.array_equal(distances(build_problem(load_job(spec))), truth)
    result = colorful_dist.solve(spec, client=client)
    assert result.radius == min(truth[:, [a, b]].min(1).max() for a in range(4) for b in range(4))
    assert result.status == "optimal" and result.verify(spec)


@pytest.mark.parametrize(("own", "theirs"), [(UTM, 4326), ("epsg:4326", 3857), (UTM, UTM)])
def test_places_snap_across_coordinate_systems(own, theirs):
    graph = streets(own)
    homes, sites = (
        points([(0.1, 0), (2.6, 1.2), (3, 2)], theirs),
        points([(0.9, 2.1), (3, 0)], 4258),
    )
    problem = problem_of(graph, {"table": homes}, {"table": sites}, snap=60)
    assert np.array_equal(
        distances(problem), paths(graph, [(0, 0), (3, 1), (3, 2)], [(1, 2), (3, 0)])
    )
    assert "up to 44.6" in problem.notes[0]
    with pytest.raises(JobError, match=r"row 1 .* nearest node is 44\.6"):
        problem_of(graph, {"table": homes}, {"table": sites}, snap=30)
    apart = problem_of(graph, {"table": homes}, {"table": sites}, snap=30, unmatched="ignore")
    assert np.isinf(distances(apart)).all(axis=1).tolist() == [False, True, False]


def test_nodes_bring_their_attributes_and_may_be_pairs():
    graph = streets()
    nx.set_node_attributes(graph, {node: node[0] for node in graph}, "people")
    problem = problem_of(graph, {"groups": ["people"]}, {"node": [(0, 0), (3, 2)]})
    assert problem.weights.totals().tolist() == [18]
    assert np.array_equal(distances(problem), paths(graph, graph, [(0, 0), (3, 2)]))
    assert np.allclose(problem.clients.coordinates[0], [47.8533, 9], atol=1e-3)


def changed(graph, edge=None, **attributes):
    graph.add_edge(*(edge or ((0, 0), (3, 2))), **attributes)
    return graph


def without_system():
    graph = streets()
    del graph.graph["crs"]
    return graph


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (job(changed(streets())), r"edge from \(0, 0\) to \(3, 2\).*blank"),
        (job(changed(streets(), length=-1)), r"edge from \(0, 0\) to \(3, 2\)"),
        (job(changed(streets(), length=1, travel_time=2)), 'distance.length = "travel_time"'),
        (job(nx.path_graph(3)), "have no lengths"),
        (job(nx.empty_graph(3)), "without edges"),
        (job(changed(nx.Graph(), (1, "1"), length=1)), "same id as text"),
        (job(tangle(nx.Graph), directed=True), "undirected"),
        (job(tangle(nx.DiGraph), oneway="oneway"), "does not go with a graph"),
        (job(tangle(nx.Graph), {"table": {"people": [1, 2]}}), "Nothing says where"),
        (job(tangle(nx.Graph), {"node": [1, 99]}), "99.* is no node"),
        (job(tangle(nx.Graph), {"table": points([(0, 0)])}, snap=9), "has no position"),
        (job(without_system(), {"table": points([(0, 0)])}, snap=9), "names no coordinate system"),
        (job(None, matrix=tangle(nx.Graph)), "Give it as distance.edges"),
    ],
)
def test_a_graph_in_doubt_is_refused(spec, words):
    with pytest.raises(JobError, match=words):
        build_problem(load_job(spec))


def test_the_active_geometry_counts_and_not_stale_columns():
    homes, sites = points([(0, 0), (30, 40)]), points([(0, 0)], 4326)
    homes["x"] = 0
    homes["area"] = homes.translate(9_000).to_crs(4326)
    plane = problem_of(None, {"table": homes}, {"table": sites}, metric="euclidean")
    assert np.allclose(distances(plane).ravel(), [0, 5000], atol=1e-3) and not plane.cautions
    other = {"table": homes, "geometry": "area"}
    for clients, first in (({"table": homes}, 0), (other, 9)):
        globe = problem_of(None, clients, {"table": sites}, metric="haversine")
        assert distances(globe)[0, 0] == pytest.approx(first, abs=0.05)
    with pytest.raises(JobError, match="Rename the column"):
        problem_of(None, {"table": homes, "weight": "x"}, metric="euclidean")


def test_a_geometry_adds_no_coordinates_to_a_job_that_needs_none():
    """They would change its fingerprint."""
    pairs = pd.DataFrame({"client": [0], "site": [0], "time": [1]})
    assert problem_of(None, {"table": points([(0, 0)])}, pairs=pairs).clients.coordinates is None
