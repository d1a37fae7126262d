"""What passes between the LPs of a large job: leads between workers, and the error of cells."""

import pickle

import numpy as np
import pytest

from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.attempt import solution_of, start_for
from colorful_dist.algorithms.core.leads import follow, lead_at
from colorful_dist.algorithms.core.pricing import attempt_by_pricing
from colorful_dist.algorithms.core.views import Hint, Views
from colorful_dist.algorithms.verdict import never
from tests.small_problems import request_at, scattered_job

RADIUS = 0.17


@pytest.fixture
def job(monkeypatch):
    for name, size in {"COARSE_ROWS": 100, "FINE_ROWS": 400}.items():
        monkeypatch.setattr(sizes, name, size)
        monkeypatch.setattr(sizes, f"{name}_PER_SITE", 0)
    return scattered_job(8000, 150, 9)


def test_a_worker_that_follows_a_lead_has_the_solution_of_the_one_that_found_it(job):
    finder, follower = Views(job), Views(job)
    attempt_by_pricing(finder, request_at(RADIUS))
    assert lead_at(finder, RADIUS / 2) is None
    follow(follower, pickle.loads(pickle.dumps(lead_at(finder, RADIUS))))
    found, followed = (views.hint(RADIUS).solution for views in (finder, follower))
    assert np.array_equal(found.opening, followed.opening)
    strengths = [job.price(s.multipliers, RADIUS, never).strength for s in (found, followed)]
    assert strengths[1] == pytest.approx(strengths[0], rel=1e-3)
    assert strengths[0] > 0.9


def test_allowing_for_the_error_of_cells_strengthens_the_bound(job):
    view, hint, strengths = Views(job).of(job.fine, RADIUS, never), None, []
    for _ in range(3):
        view.heuristic.bound(800, never, start_for(view, hint), again=True)
        hint = Hint(RADIUS, len(job.fine.rows), solution_of(view), None)
        priced = job.price(hint.solution.multipliers, RADIUS, never)
        view.heuristic.correct(job.per_facility(priced.values))
        strengths.append(priced.strength)
    assert strengths[-1] > strengths[0] + 0.005
