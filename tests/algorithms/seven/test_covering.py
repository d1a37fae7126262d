import numpy as np
import pytest
from scipy.optimize import linprog

from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.multipliers import new_multipliers, refuted, remember
from colorful_dist.algorithms.verdict import StoppedError, never
from tests.algorithms.seven.instances import Instance


def tangle(rng, n_clients, n_facilities):
    near = rng.random((n_clients, n_facilities)) < 3 / n_facilities
    weights, costs = rng.integers(1, 1000, (n_clients, 2)), rng.integers(1, 9, n_facilities)
    return Instance(near, weights, np.ones(2, int), costs, float(costs.sum())).reduced()


def least_cost(instance, usable, need):
    near, (m, n) = instance.near * 1.0, instance.near.shape
    rows = np.block([[-near, np.eye(m)], [np.zeros((2, n)), -instance.weights.T]])
    bounds = np.column_stack([np.zeros(n + m), usable])
    costs = np.append(instance.costs, np.zeros(m))
    return linprog(costs, rows, np.append(np.zeros(m), -need), bounds=bounds).fun


def test_one_reused_model_agrees_with_fresh_solves_on_both_sides_of_a_tie():
    rng = np.random.default_rng(0)
    instance = tangle(rng, 40, 20)
    graph = instance.graph()
    covering = CoveringLp(graph)
    for _ in range(80):
        usable = rng.random(graph.size) < 0.85
        need = (graph.weights.sum(axis=0) * rng.uniform(0.2, 0.8, 2)).astype(int)
        cost = least_cost(instance, usable, need)
        if cost is None:
            assert covering.point(usable, need, instance.budget, never) is None
            continue
        assert covering.point(usable, need, cost * 0.9999, never) is None
        point = covering.point(usable, need, cost, never)
        opened, served = point[: graph.n], point[graph.n :]
        assert not point[~usable].any()
        assert opened @ graph.costs <= cost + 1e-6
        assert (served <= instance.near @ opened + 1e-6).all()
        assert (served @ instance.weights >= need - 1e-3).all()


@pytest.mark.parametrize("wild", [1.0, 1e300, np.inf, np.nan])
def test_no_multipliers_refute_a_question_that_has_a_point(wild):
    rng = np.random.default_rng(2)
    instance = tangle(rng, 12, 6)
    graph = instance.graph()
    usable, prices = np.ones(graph.size, bool), new_multipliers(graph.size, 2)
    need = instance.weights[instance.near[:, :3].any(axis=1)].sum(axis=0)
    refutations = 0
    for _ in range(300):
        groups = rng.random(2)
        drawn = np.concatenate([groups, graph.weights @ groups, [rng.exponential(1000)]])
        drawn[rng.random(len(drawn)) < 0.03] = wild
        remember(prices, drawn[:2], drawn[2:-1], drawn[-1])
        assert not refuted(graph.adjacency, prices, usable, need, graph.costs[:3].sum())
        refutations += refuted(graph.adjacency, prices, usable, need, 1.0)
    assert refutations


def test_a_model_stopped_inside_the_solver_can_be_asked_again():
    instance = tangle(np.random.default_rng(1), 300, 100)
    graph = instance.graph()
    usable, need = np.ones(graph.size, dtype=bool), graph.weights.sum(axis=0) * 9 // 10
    cost, covering = least_cost(instance, usable, need), CoveringLp(graph)
    polls = iter(range(10**6))
    with pytest.raises(StoppedError) as raised:
        covering.point(usable, need, cost, lambda: next(polls) > 2)
    assert raised.traceback[-1].name == "run"
    assert covering.point(usable, need, cost, never) is not None
    assert covering.point(usable, need, cost * 0.999, never) is None
