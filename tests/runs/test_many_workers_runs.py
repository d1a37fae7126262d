from colorful_dist.commands.plan import plan
from colorful_dist.job import load_job
from colorful_dist.runs import preparation
from tests.small_problems import write_town
from workflows.simulation.pool import Costs, SimulatedPool
from workflows.simulation.running import simulate


class SlowToGetReady(SimulatedPool):
    def perform(self, worker, task, ticket):
        result = super().perform(worker, task, ticket)
        while task.kind == "get_ready" and not worker.cancelled():
            self.clock.sleep(1)
        return result


def test_idle_workers_get_ready_and_no_stage_waits_for_them(tmp_path, monkeypatch):
    job = load_job(write_town(tmp_path))
    expected = simulate(job, str(tmp_path / "alone"), 1).tables["summary"]
    monkeypatch.setattr(preparation, "LARGE_JOB", 0)
    found = simulate(job, str(tmp_path / "many"), 6, Costs(), SlowToGetReady)
    assert any(span.kind == "get_ready" and span.was_cancelled for span in found.spans)
    for column in ("status", "radius", "lower_bound"):
        assert found.tables["summary"][column] == expected[column]


def test_plan_suggests_more_workers_for_a_longer_search(tmp_path):
    def suggested(n_clients):
        lines = plan(load_job(write_town(tmp_path / str(n_clients), n_clients))).lines
        return int(next(line for line in lines if line.startswith("Workers:")).split()[2][:-1])

    assert 1 == suggested(50) < suggested(80_000) <= 4
