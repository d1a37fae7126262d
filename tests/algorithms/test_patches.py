"""A large job's LP in patches, and its sets by polish and fusion."""

from itertools import combinations

import numpy as np
import pytest

from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.cells import cell_starts, urgencies
from colorful_dist.algorithms.core.leads import lead_at, multipliers_of
from colorful_dist.algorithms.core.patches import Patch, check, solve_patch, start_patchwork
from colorful_dist.algorithms.core.patchwork import Patchwork
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.improve.fusion import best_of_both
from colorful_dist.algorithms.verdict import never
from colorful_dist.model.knapsack import Knapsack
from tests.small_problems import request_at, scattered_job


@pytest.mark.parametrize("fine_rows", [1500, 10**6])
@pytest.mark.parametrize("already_open", [(), (3, 77)])
def test_patches_reach_the_strength_of_the_whole_lp(monkeypatch, fine_rows, already_open):
    for name, size in {"COARSE_ROWS": 200, "FINE_ROWS": fine_rows}.items():
        monkeypatch.setattr(sizes, name, size)
        monkeypatch.setattr(sizes, f"{name}_PER_SITE", 0)
    job, radius = scattered_job(4000, 200, 24, already_open), 0.095
    views = Views(job)
    start_patchwork(views, request_at(radius))
    work = Patchwork(lead_at(views, radius), radius)
    for seed in range(10):
        patches = [
            solve_patch(job, Patch(work.lead, work.price, seed, n, 3), never) for n in range(3)
        ]
        assert sorted(np.concatenate([p.rows for p in patches])) == list(range(len(job.fine.rows)))
        work.join(patches)
        priced = job.price(multipliers_of(job, work.best), radius, never)
        assert work.strength == pytest.approx(priced.strength, rel=0.02 if already_open else 1e-4)
    whole = views.of(job.everyone, radius, never).heuristic
    whole.bound(2000, never)
    assert 1 < 0.95 * whole.estimate < work.strength < 1.01 * whole.estimate
    assert check(job, work.best, never).outcome == "refuted"


@pytest.mark.parametrize("seed", range(4))
def test_a_fusion_is_the_best_set_within_the_union(seed):
    rng, job = np.random.default_rng(seed), scattered_job(300, 30, 5)
    rule = Knapsack(rng.integers(1, 4, 30).astype(float), 9.0)
    graph = Views(job).of(job.everyone, 0.2, never).graph
    ours, theirs = (tuple(rule.take(rng.permutation(30).tolist())) for _ in range(2))
    union = sorted({*ours, *theirs})
    subsets = (some for n in range(len(union) + 1) for some in combinations(union, n))
    best = max(graph.margin(graph.columns_of(some)) for some in subsets if rule.permits(some))
    found = best_of_both(graph, rule, ours, theirs, never)
    assert rule.permits(found)
    assert graph.margin(graph.columns_of(found)) == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize("n_rows", [1, 2, 37, 64, 100])
def test_the_cells_that_misplace_most_are_halved_first(n_rows):
    rng = np.random.default_rng(n_rows)
    points, weights = rng.random((n_rows, 2)), rng.random(n_rows)
    urgency = urgencies(points, weights)
    for row in range(1, n_rows):
        cell = slice(row - (row & -row), row + (row & -row))
        area = np.square(np.ptp(points[cell], axis=0)).sum()
        assert urgency[row] == pytest.approx(weights[cell].sum() * area)
    for count in (1, 3, 8, 200):
        assert list(cell_starts(urgency, count)) == sorted(np.argsort(-urgency)[:count])
