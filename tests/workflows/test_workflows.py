"""The ready matroid jobs run as they are, with every method, and their answers hold."""

import functools
import runpy
from pathlib import Path

import pytest

import colorful_dist
from colorful_dist.commands.verify import verify_folder
from colorful_dist.job import load_job

FOLDER = Path(__file__).parents[2] / "workflows" / "matroids"
JOBS = (
    "partition", "laminar", "graphic", "transversal", "gammoid", "linear-rationals", "linear-prime"
)  # fmt: skip


@functools.cache
def radius_without_the_rule(k, client):
    job = load_job(FOLDER / "partition.toml", [f"constraint={{kind=cardinality, k={k}}}"])
    return colorful_dist.solve(job.spec, client=client).radius


@pytest.mark.parametrize("name", JOBS)
def test_each_method_solves_the_job_and_the_rule_binds(name, client, tmp_path):
    results = {}
    for method in ("auto", "exact", "reduction"):
        out = str(tmp_path / method)
        job = FOLDER / f"{name}.toml"
        results[method] = colorful_dist.solve(job, out=out, method=method, client=client)
        verification = verify_folder(out, None, [])
        assert verification.holds, verification.lines
    auto, exact, reduction = results.values()
    assert auto.status == exact.status == "optimal"
    assert reduction.lower_bound <= auto.radius == exact.radius <= reduction.radius
    assert radius_without_the_rule(len(exact.facilities), client) < 0.98 * exact.radius


def test_the_script_wrote_the_data(tmp_path):
    runpy.run_path(str(FOLDER / "generate.py"))["generate"](tmp_path)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text() for path in (FOLDER / "data").iterdir()}
