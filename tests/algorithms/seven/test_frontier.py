import itertools

import numpy as np

from colorful_dist.algorithms.seven.frontier import pareto_frontier


def test_frontier_holds_just_the_undominated_affordable_sets():
    sets = np.array(list(itertools.product([0, 1], repeat=7)))
    for seed in range(100):
        rng = np.random.default_rng(seed)
        weights, costs = rng.integers(0, 6, (7, 1 + seed % 3)), rng.integers(0, 5, 7) / 2
        need, budget = rng.integers(0, 16, weights.shape[1]), rng.integers(0, 12) / 2
        states = np.column_stack([sets @ costs, np.maximum(need - sets @ weights, 0)])
        states = np.unique(states[states[:, 0] <= budget], axis=0)
        best = [list(state) for state in states if (states <= state).all(axis=1).sum() == 1]

        chosen, lacking, spent = pareto_frontier(weights, costs, need, budget)
        assert sorted(np.column_stack([spent, lacking]).tolist()) == best
        assert (chosen @ costs == spent).all()
        assert (np.maximum(need - chosen @ weights, 0) == lacking).all()


def test_frontier_gives_way_when_it_grows_large():
    sizes = 2 ** np.arange(30)
    assert pareto_frontier(sizes[:, None], sizes * 1.0, np.array([2**30]), 2.0**30) is None
