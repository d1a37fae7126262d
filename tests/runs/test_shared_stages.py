"""Stages that many workers share give what one worker gives."""

import math
from collections import Counter

import pytest

from colorful_dist import JobError, solve
from colorful_dist.algorithms.core import sizes
from colorful_dist.cluster.pool import DaskPool
from colorful_dist.commands.verify import verify_folder
from colorful_dist.distances import network, spatial_order
from colorful_dist.job import load_job
from colorful_dist.runs import assigning, parcels, preparation
from tests.runs.pair_tables import town, write_job
from tests.small_problems import write_town
from workflows.differential.shrinking import tiny_pieces
from workflows.in_process import cluster_of
from workflows.simulation.pool import SimulatedPool
from workflows.simulation.running import simulate

PLACES = [f"p{i}" for i in range(9)]
# p0 and p1 are one place, and a filler of zeros is not.
TRIANGLE = [
    (a, b, 0.0 if i > j else abs(max(i, 1) ** 2 - max(j, 1) ** 2) * 1.5)
    for i, a in enumerate(PLACES)
    for j, b in enumerate(PLACES)
]


@pytest.fixture(autouse=True)
def every_job_is_large(monkeypatch):
    monkeypatch.setattr(preparation, "LARGE_JOB", 0)
    monkeypatch.setattr(assigning, "WORTH_SHARING", 0)
    monkeypatch.setattr(assigning, "PATIENCE", (3600, 0))
    monkeypatch.setattr(parcels, "LARGE_BYTES", 1000)
    with tiny_pieces(21):
        yield


def on(n_workers, job, out, **options):
    run = simulate(load_job(job), str(out / str(n_workers)), n_workers, **options)
    assert verify_folder(str(out / str(n_workers)), None, []).holds
    return run.tables, Counter(span.kind for span in run.spans)


def test_points_are_ordered_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(spatial_order, "PART", 32)
    job = write_town(tmp_path)
    (alone, _), (together, kinds) = on(1, job, tmp_path), on(5, job, tmp_path)
    assert kinds["order_points"] == 8
    assert together["assignments"] == alone["assignments"]
    one, other = ({p.name for p in (tmp_path / n / "distances.zarr").iterdir()} for n in "15")
    assert one == other


@pytest.mark.parametrize(
    ("rows", "keys"), [(town() + town()[::3], {}), (TRIANGLE, {"symmetric": True})]
)
def test_a_table_is_compared_and_assigned_in_parts(tmp_path, rows, keys):
    job = write_job(tmp_path, rows, "parquet", **keys)
    (alone, few), (together, many) = on(1, job, tmp_path), on(16, job, tmp_path)
    assert many["compare_pairs"] > few["compare_pairs"] > 0
    assert (many["assign"], few["assign"]) == (16, 0)
    assert together["assignments"] == alone["assignments"]


def test_any_part_of_a_band_refuses_a_pair_with_two_distances(tmp_path):
    job = write_job(tmp_path, [*town(), ("c7", "s2", 1234.5)], "parquet")
    with pytest.raises(JobError, match=r"1,?234\.5"):
        on(16, job, tmp_path)


@pytest.mark.parametrize("fails", [False, True])
def test_the_driver_assigns_if_workers_are_stuck_or_fail(tmp_path, monkeypatch, fails):
    class Stuck(SimulatedPool):
        def perform(self, worker, task, ticket):
            if task.kind == "assign" and fails:
                raise MemoryError
            while task.kind == "assign" and task.arguments[1] == 1 and not worker.cancelled():
                self.clock.sleep(1)
            return super().perform(worker, task, ticket)

    monkeypatch.setattr(assigning, "PATIENCE", (1, 0))
    job = write_job(tmp_path, town(), "parquet")
    assert (
        on(3, job, tmp_path, pool=Stuck)[0]["assignments"] == on(1, job, tmp_path)[0]["assignments"]
    )


@pytest.mark.parametrize("n_workers", [2, 5])
def test_dask_workers_solve_the_lp_in_patches(tmp_path, monkeypatch, client, n_workers):
    job = write_town(tmp_path)
    job.write_text(job.read_text().replace("budget = 9", "budget = 30"))
    known = solve(job, client=client, gap=0.03, time_limit=math.inf)
    for name, size in {"COARSE_ROWS": 100, "ROWS_PER_PATCH": 100, "SITES_PER_PATCH": 1}.items():
        monkeypatch.setattr(sizes, name, size)
    monkeypatch.setattr(sizes, "COARSE_ROWS_PER_SITE", 0)
    steps, submit = Counter(), DaskPool.submit

    def counting(pool, task, ticket):
        steps[task.kind == "heuristic" and type(task.arguments[0].step).__name__] += 1
        return submit(pool, task, ticket)

    monkeypatch.setattr(DaskPool, "submit", counting)
    with cluster_of(n_workers, threads=1) as (_, many):
        found = solve(job, client=many, gap=0.03, time_limit=math.inf, reproducible=False)
    assert steps["Patch"] > 4
    assert steps["Check"] > 0
    assert found.gap <= 0.03
    assert max(found.lower_bound, known.lower_bound) <= min(found.radius, known.radius)
    assert found.verify(job)


def test_a_network_is_not_searched_if_the_first_set_will_do(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "QUICK_SEARCH", 0)
    (tmp_path / "roads.csv").write_text("a,b,km\n" + "".join(f"{i},{i + 1},1\n" for i in range(30)))
    (tmp_path / "towns.csv").write_text("id\n" + "".join(f"{i}\n" for i in range(31)))
    (job := tmp_path / "job.toml").write_text(
        '[clients]\npath = "towns.csv"\nid = "id"\n[distance]\nedges = "roads.csv"\n'
        'columns = ["a", "b", "km"]\n[constraint]\nkind = "cardinality"\nk = 3\n'
        '[cover]\ndefault = "100%"\n[solve]\nradius = 25\n'
    )
    tables, kinds = on(1, job, tmp_path)
    assert tables["summary"]["status"][0].as_py() == "feasible"
    assert "search_paths" not in kinds
