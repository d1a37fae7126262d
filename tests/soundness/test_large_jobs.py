"""The ways of a large job to a bound: pricing, shifting, and patches with their check."""

from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pytest

from colorful_dist.algorithms.core import patches
from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.pricing import attempt_by_pricing
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.verdict import StoppedError, never
from colorful_dist.model.problem import Settings
from colorful_dist.runs.methods import METHODS, Turn
from colorful_dist.search.portfolio import Portfolio
from colorful_dist.search.standing import Standing
from tests.small_problems import request_at, scattered_job
from tests.soundness.faults import Fault, at_every_moment
from workflows.differential.shrinking import many_sites, tiny_cores

N_SITES, K, SLOTS = 11, 4, 6


def optimum(job):
    return min(job.measure(some, np.inf).radius for some in combinations(range(N_SITES), K))


@pytest.mark.parametrize("lasts", [True, False])
@pytest.mark.parametrize("shifts", [False, True])
def test_a_stop_in_pricing_or_shifting_refutes_no_radius_that_works(shifts, lasts):
    with tiny_cores(streamed=True), many_sites():
        job = scattered_job(60, N_SITES, K, percent=100 if shifts else 90)
        assert job.takes_shifting == shifts
        radius = optimum(job)
        assert attempt_by_pricing(Views(job), request_at(radius / 2)).outcome == "refuted"
        for fault in at_every_moment(lasts):
            try:
                found = attempt_by_pricing(Views(job), request_at(radius, fault))
            except StoppedError:
                continue
            assert found.outcome != "refuted"
            assert found.certificate is None


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("damage", [1e6, -1.0, np.nan, np.inf])
def test_no_lead_passes_the_check_where_a_set_works(streamed, damage):
    with tiny_cores(streamed):
        job, rng = scattered_job(60, N_SITES, K, percent=70), np.random.default_rng(0)
        radius, none = optimum(job), np.empty(0, np.int64)
        for groups in ([0.0, 0.0], [1e-3, 1e-3], [1.0, damage], [damage, damage]):
            rows = np.where(rng.random(len(job.fine.rows)) < 0.8, damage, 1).astype(np.float32)
            lead = Lead(radius, len(rows), np.array(groups), rows, none, np.empty(0), [], None)
            assert patches.check(job, lead, never).outcome == "undecided"


@pytest.mark.parametrize("seed", [1, 2])
def test_lost_and_stopped_patches_only_delay_a_true_bound(seed):
    rng, standing, flying, steps = Random(seed), Standing(), [], set()
    with tiny_cores():
        job = scattered_job(200, N_SITES, K)
        best, views = optimum(job), Views(job)
        standing.offer_set((0, 1), job.measure((0, 1), np.inf).radius)
        search = Portfolio(standing, Settings(gap=0.02), "seven", 7)
        search.guess = 1.1 * best
        for _ in range(400):
            if search.done:
                break
            while len(flying) < SLOTS and (asked := search.next_question(1, SLOTS)):
                flying.append(asked)
            question = flying.pop(rng.randrange(len(flying)))
            stop = Fault(rng.randrange(4)) if rng.random() < 0.2 else never
            try:
                turn = Turn(never, stop, None, search.settings)
                answer = METHODS[question.method](views, question, turn)
            except StoppedError:
                search.withdraw(question)
                continue
            search.absorb(question, replace(answer, seconds=0.1))
            steps.add((type(question.step).__name__, answer.outcome == "refuted"))
            assert standing.lower_bound <= best <= standing.radius
        assert search.done
        assert {("Patch", False), ("Polish", False), ("Check", True)} <= steps
