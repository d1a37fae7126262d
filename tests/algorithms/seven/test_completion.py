"""Each phase on purpose: the true guess of a known solution must complete."""

from collections import Counter

import highspy
import numpy as np
import pytest

from colorful_dist.algorithms.seven import completion, rounding
from colorful_dist.algorithms.seven.clusters import find_clusters
from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.frontier import pareto_frontier
from colorful_dist.algorithms.seven.guesses import Top
from colorful_dist.algorithms.seven.mixed import mixed_point
from colorful_dist.algorithms.verdict import never
from colorful_dist.errors import RunError
from colorful_dist.generators import gadgets
from tests.algorithms.seven.instances import Instance, plant, true_guess, villages
from tests.algorithms.seven.test_cases import shared_case
from tests.shared_data import needs_shared


def prefixes(instance, pairs, sigma, members):
    """The guesses from a root down to W, reached as the search would reach them."""
    top = Top(instance.graph())
    node = top.child(len(pairs))
    for facility in pairs:
        assert facility in node.options()
        node = node.child(facility)
    roots = (node.child(option) for option in node.options())
    guesses = [next(guess for guess in roots if guess and guess.root.sigma == sigma)]
    for facility in members:
        assert facility in guesses[-1].options()
        guesses.append(guesses[-1].child(facility))
    return guesses


def planted(seed):
    rng = np.random.default_rng(seed)
    n_groups = 1 + seed % 3
    instance = villages(rng, n_groups, count=4 + 9 * n_groups).reduced()
    apart = instance.hops()[0]
    solution = []
    for f in rng.permutation(len(instance.costs)).tolist():
        # Mostly sites far apart, and a few cheap pairs, so that σ leaves some sites expensive.
        close = [g for g in solution if apart[f, g] <= 6]
        if rng.random() < (0.9 * (instance.costs[[f, *close]].max() <= 3) if close else 0.6):
            solution.append(f)
    graph = plant(instance, solution).graph()
    return instance.reduced(), np.searchsorted(graph.original, solution).tolist()


@pytest.fixture
def phases(monkeypatch):
    """Takes away the shortcut and the second chance, and counts how flowers are rounded."""
    seen, shares = Counter(), []
    vertex, round_point = rounding._vertex, rounding.round_point

    def recording_vertex(*arguments):
        shares[:] = vertex(*arguments)
        return np.array(shares)

    def counting_round(root, *arguments):
        shares.clear()
        opened = round_point(root, *arguments)
        whole = sum(share > 1 - 1e-9 for share in shares)
        fractions = sum(share > 1e-9 for share in shares) - whole
        assert fractions <= root.graph.n_groups
        seen.update(whole=whole, up=len(opened) - whole, down=whole + fractions - len(opened))
        return opened

    monkeypatch.setattr(rounding, "_vertex", recording_vertex)
    monkeypatch.setattr(completion, "round_point", counting_round)
    monkeypatch.setattr(completion, "_shortcut", lambda *_: None)
    monkeypatch.setattr(completion, "settle_near_tie", lambda *_: pytest.fail("no near-tie here"))
    return seen


def complete_true_guess(instance, solution, seen):
    guesses = prefixes(instance, *true_guess(instance, solution))
    guess = guesses[-1]
    covering = CoveringLp(guess.root.graph)
    for prefix in guesses:
        assert covering.point(prefix.alive, prefix.need, prefix.budget, never) is not None
    facilities = completion.complete(guess, covering, never)
    assert facilities is not None
    assert instance.accepts(facilities)

    clusters = find_clusters(guess, never)
    seen["sigma"] += guess.root.sigma > 0
    seen["tau"] += guess.tau.all()
    seen["sigma and tau"] += guess.root.sigma > 0 and guess.tau.all()
    seen["dense"] += guess.tau.all() and len(clusters.facilities) > 0


@pytest.mark.parametrize("form", ["frontier", "mip"])
def test_true_guess_of_a_planted_solution_completes_through_every_phase(phases, monkeypatch, form):
    if form == "mip":
        monkeypatch.setattr(completion, "pareto_frontier", lambda *_: None)
    for seed in range(120 if form == "frontier" else 60):
        complete_true_guess(*planted(seed), phases)
    wanted = ["sigma", "tau", "sigma and tau", "dense", "whole", "up", "down"]
    assert all(phases[phase] >= 3 for phase in wanted), phases


def test_true_guess_of_a_brute_force_optimum_completes(phases):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        instance = villages(rng, 1 + seed % 5 // 4, count=7, longest=3).reduced()
        if len(instance.costs) > 14:
            continue
        instance.required = (instance.weights.sum(axis=0) * rng.uniform(0.5, 0.9)).astype(int)
        instance.budget = float(instance.costs[instance.optimum()].sum())
        instance = instance.reduced()
        complete_true_guess(instance, instance.optimum(), phases)
    assert all(phases[phase] for phase in ["sigma", "tau", "dense", "up", "down"]), phases


def test_frontier_and_mip_pass_the_same_guesses_and_each_pass_verifies(phases):
    outcomes = Counter()
    for seed in range(50):
        instance, solution = planted(seed)
        guesses = prefixes(instance, *true_guess(instance, solution))
        for guess in guesses[-2:]:
            guess.budget *= np.random.default_rng(seed).uniform(0.3, 1)
            graph, clusters = guess.root.graph, find_clusters(guess, never)
            costs, covering = graph.costs[clusters.facilities], CoveringLp(graph)
            frontier = pareto_frontier(clusters.weights, costs, guess.need, guess.budget)
            if frontier is None:
                continue
            points = completion.frontier_points(guess, clusters, frontier, covering, never)
            passed = next(points, None) is not None
            assert passed == (mixed_point(guess, clusters, never) is not None)
            facilities = completion.complete(guess, covering, never)
            assert instance.accepts(facilities) if passed else facilities is None
            outcomes[passed] += 1
    assert min(outcomes[True], outcomes[False]) >= 10, outcomes


@pytest.mark.parametrize(("petals", "usable"), [(2, True), (3, False)])
def test_a_deep_client_is_excluded_once_its_flower_is_above_three_tau(petals, usable):
    # Every site is light: it serves the middle client and one of its own.
    near = np.vstack([np.ones(petals), np.eye(petals)]) > 0
    instance = Instance(near, np.ones((petals + 1, 1), int), np.array([1]), np.ones(petals), 1.0)
    [guess] = prefixes(instance, (), 0, ())
    guess.tau[:] = 1
    clusters = find_clusters(guess, never)
    assert clusters.alive.all()
    assert clusters.usable[petals:].tolist() == [usable] + [True] * petals


@needs_shared
def test_reserve_is_not_spent_twice(phases):
    instance, _ = shared_case("slack-spent-twice")
    # The far clients have no site within the radius, so there are no rings in hops: add some.
    rings = np.zeros((len(instance.near), 3), dtype=bool)
    rings[np.arange(6), np.arange(6) // 2] = True
    instance.near = np.hstack([instance.near, rings])
    instance.costs = np.append(instance.costs, [5, 5, 5])
    guess = prefixes(instance, (), 0, (0, 1, 2))[-1]
    assert (guess.tau.tolist(), guess.need.tolist()) == ([1], [4])
    assert instance.accepts(completion.complete(guess, CoveringLp(guess.root.graph), never))


def test_a_rounding_that_misses_is_an_error_and_no_failure(monkeypatch):
    monkeypatch.setattr(completion, "round_point", lambda *_: [])
    free = Instance(np.eye(3, dtype=bool), np.ones((3, 1), int), np.array([3]), np.zeros(3), 0.0)
    with pytest.raises(RunError, match="misses a requirement"):
        free.search()


def test_a_solver_error_is_an_error_and_no_failure(monkeypatch):
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: failed)
    with pytest.raises(RunError, match="HiGHS failed"):
        Instance.of(gadgets.needs_guess(1, 4)).search()
