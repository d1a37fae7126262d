import math

import pytest

from colorful_dist.generators.gadgets import exhaust
from colorful_dist.job import load_job
from tests.small_problems import gadget_job
from workflows.simulation.pool import Costs, SimulatedPool
from workflows.simulation.running import simulate


def pool_that_freezes(kind):
    """The worker that gets the first task of this kind never answers."""

    class Pool(SimulatedPool):
        frozen = None

        def perform(self, worker, task, ticket):
            if task.kind == kind and Pool.frozen is None:
                Pool.frozen = worker.name
            while worker.name == Pool.frozen and not worker.cancelled():
                self.clock.sleep(1)
            return super().perform(worker, task, ticket)

    return Pool


@pytest.mark.parametrize("kind", ["look", "find_floor", "lay_out", "seven"])
def test_a_frozen_worker_is_backed_up_and_each_guess_counts_once(tmp_path, kind):
    job = load_job(gadget_job(exhaust(1, 30))).with_values(
        {"solve.method": "seven", "solve.radius": 1, "solve.time_limit": math.inf}
    )
    pool = pool_that_freezes(kind)
    run = simulate(job, str(tmp_path), 2, Costs(), pool)
    assert run.tables["summary"]["status"].to_pylist() == ["infeasible"]
    assert sum(run.tables["trials"]["guesses"].to_pylist()) == 4_526
    stuck = [span for span in run.spans if span.worker == int(pool.frozen)][-1]
    assert stuck.kind == kind  # it kept its slot, and so got no other task
