"""Jobs with more groups than anything may spell out for every client."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pytest

from colorful_dist import JobError, solve
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.improve import annealing
from colorful_dist.algorithms.improve.steering import Balance
from colorful_dist.job import build_problem, load_job
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.weights import Sparse, Weights
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.exports import sites_csv
from colorful_dist.reports.pages import answer_page
from colorful_dist.verification import check

TABLES = ("summary", "facilities", "already_open", "coverage", "assignments", "certificate")


def street(n_groups, people=(3, 2, 1)):
    """Each group has houses at 0, 1 and 5 of its 10 yards, and needs the first two."""
    group = np.repeat(np.arange(n_groups), 3)
    return {
        "clients": {
            "coordinates": {"x": 10.0 * group + np.tile([0, 1, 5], n_groups)},
            "group_by": {"block": group},
            "weight": np.tile(people, n_groups),
        },
        "facilities": {"coordinates": {"x": n_groups * (np.arange(20) + 0.5) / 2}},
        "distance": {"metric": "euclidean"},
        "cover": {"default": "80%"},
        "constraint": {"kind": "cardinality", "k": 20},
    }


def test_ten_thousand_groups_are_solved_checked_and_shown_without_a_table(client, monkeypatch):
    monkeypatch.setattr(Sparse, "dense", lambda _: pytest.fail("it would take 2.4 GB"))
    job = street(10_000) | {"constraint": {"kind": "cardinality", "k": 10}}
    result = solve(job, client=client, method="exact")
    tables = {name: result.table(name) for name in (*TABLES, "trials")}
    assert (result.status, result.radius, result.verify(job)) == ("optimal", 7491, True)
    assert build_problem(load_job(job)).weights.nbytes < 1e6
    assert sum(table.nbytes for table in tables.values()) < 5e6
    assert len(answer_page(Answer(tables, {}))) < 2e6 and len(result.summary().splitlines()) < 60


def test_annealing_keeps_gains_only_where_a_group_has_columns():
    """Each group has a house near either end of a road with 20,000 sites."""
    n, houses = 10_000, np.arange(20_000)
    reach = Runs(2 * np.arange(2 * n + 1), np.c_[houses, houses + 1].ravel().astype("i4"), 2 * n)
    weights = Weights.from_entries((2 * n, n), houses, houses % n, np.ones(2 * n, int))
    scores = annealing._scores(Graph.of(reach, weights, np.ones(n, int), houses, houses[:0]))
    assert scores.gain_steps.size + scores.parts.values.size <= 6 * n


@pytest.mark.parametrize("people", [(3, 2, 1), (0.3, 0.2, 0.1)])
def test_people_are_published_as_maps_that_verify_reads(client, people):
    job = street(300, people)
    result, problem = solve(job, client=client), build_problem(load_job(job))
    tables = {name: result.table(name) for name in (*TABLES, "trials")}
    assert tables["assignments"]["weight"][4].as_py() == [("block=1", people[1])]
    rows = csv.DictReader(io.StringIO(sites_csv(Answer(tables, {})).decode("utf-8-sig")))
    served = sum(sum(json.loads(row["load"]).values()) for row in rows)
    assert served == pytest.approx(sum(tables["coverage"]["covered"].to_pylist()))
    assert check(problem, tables)
    for name, column in (("assignments", "weight"), ("facilities", "load")):
        table = tables[name]
        (group, count), *rest = table[column][0].as_py()
        for first in (rest, [(group, count + 1), *rest], [("block=77", count), *rest]):
            cells = pa.array([first, *table[column].to_pylist()[1:]], table[column].type)
            edited = table.set_column(table.column_names.index(column), column, cells)
            assert f"wrong {column!r}" in check(problem, tables | {name: edited}).lines[0]


def test_methods_with_a_factor_refuse_many_groups():
    with pytest.raises(JobError, match="not for 300 groups"):
        solve(street(300), method="seven")


def test_the_least_cost_of_small_regions_is_proven_by_districts(client):
    """Each of 20 blocks needs 2 of its 3 sites, where the LP is content with 1.5."""
    x = np.arange(60.0)
    job = {
        "clients": {"coordinates": {"x": x}, "group_by": {"block": x // 3}, "weight": 0 * x + 10},
        "distance": {"metric": "euclidean"},
        "cover": {"default": "50%"},
        "solve": {"goal": "cost", "radius": 0.5},
    }
    result = solve(job, client=client)
    summary = result.table("summary").to_pylist()[0]
    assert (result.status, summary["objective"], result.verify(job)) == ("optimal", 40, True)
    assert summary["bound_method"] == "districts"


def test_annealing_takes_the_same_steps_however_its_gains_are_laid_out(monkeypatch):
    rng, columns = np.random.default_rng(0), np.arange(400)
    reach = Runs.from_dense(rng.random((200, 400)) < 0.015)
    weights = Weights.from_entries((200, 40), columns[:200], columns[:200] % 40, columns[1:201])
    graph = Graph.of(reach, weights, weights.totals() // 2, columns, columns[:0])
    packing, found = Packing.of(Knapsack.cardinality(400, 25).limits(), graph.facilities), {}
    monkeypatch.setattr(annealing, "FEWEST_STEPS", annealing.MOST_STEPS)
    for padding in (0, 2**20):
        monkeypatch.setattr(annealing, "MOST_PADDING", padding)
        rng = np.random.default_rng(1)
        steering = Balance(np.ones(len(graph.required)), False, rng)
        best = annealing.anneal(graph, packing, columns[:0], steering, rng, lambda: 1.0)
        found[len(annealing._scores(graph).windows.last)] = best.tolist()
    many, few = found.values()
    assert many == few and len(few) == 25
