import json
import pkgutil
import shutil
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest

import colorful_dist as cd
from colorful_dist.cli import main
from colorful_dist.results import lease
from tests.small_problems import write_town

NAME = "<b>=1+1 $x$"


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path, 30, 8)


@pytest.fixture
def layers():
    x, y = np.array([[500_000], [5_300_000]]) + np.random.default_rng(0).random((2, 12)) * 9000
    places = gpd.GeoDataFrame(
        {NAME: range(12), "name": NAME}, geometry=gpd.points_from_xy(x, y), crs=32632
    )
    return {
        "clients": {"table": places, "groups": [NAME]},
        "distance": {"metric": "euclidean"},
        "cover": {"default": "80%"},
        "constraint": {"kind": "cardinality", "k": 2},
    }


def test_every_export_is_there_and_no_package_hides_one():
    packages = {module.name for module in pkgutil.iter_modules(cd.__path__)}
    assert all(getattr(cd, name) and name not in packages for name in cd.__all__)


def test_a_result_reopens_and_its_overrides_are_recorded(town, tmp_path, client):
    out, changes = tmp_path / "run", {"constraint.budget": np.int64(5), "cover.few": "90%"}
    result = cd.solve(town, out=out, overrides=changes, client=client)
    assert cd.Result.open(out).summary() == result.summary()
    assert result.frame()["cost"].sum() <= 5
    assert (
        cd.verify(result)
        and not cd.verify(out, job=town)
        and cd.verify(out, job=town, overrides=changes)
    )
    assert result.verify(town, overrides=changes) and not result.verify(town)
    assert cd.report(result) == str(out / "report.html")
    assert cd.evaluate(town, result, overrides=changes).radius == result.radius
    assert (cd.status(out).objective, cd.cancel(out).state) == (result.radius, "finished")
    later = cd.solve(town, out=out, overwrite=True, start=result, client=client)
    assert set(later.facilities) == set(result.facilities) - set(later.went) | set(later.came)
    with pytest.raises(cd.JobError, match="solved again"):
        cd.report(result)


def test_a_result_of_the_first_release_opens(tmp_path):
    run = shutil.copytree(Path(__file__).parents[1] / "results/format_1/run", tmp_path / "run")
    result = cd.Result.open(run)
    assert result.objective == result.radius and result.facilities[0] in result._repr_html_()
    assert len(result.geoframe("assignments")) == len(result.table("assignments"))
    with pytest.raises(cd.JobError, match="not an output folder"):
        cd.Result.open(tmp_path)


def test_layers_go_in_and_come_out_and_text_stays_text(layers, tmp_path, client, monkeypatch):
    result, places = cd.solve(layers, client=client), layers["clients"]["table"]
    clients = result.geoframe("assignments")
    assert clients.crs == places.crs and clients.distance(places).max() < 1e-6
    assert clients["distance"].to_numpy() == pytest.approx(
        clients.distance(result.geoframe().union_all())
    )
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;=1+1" in result._repr_html_()
    assert "&lt;b&gt;=1+1" in Path(cd.report(result, tmp_path / "page.html")).read_text()
    cd.export(result, gpkg=tmp_path / "plan.gpkg")
    sites = gpd.read_file(tmp_path / "plan.gpkg", layer="sites")
    assert (sorted(sites["id"]), sites.crs) == (sorted(result.facilities), places.crs)
    with pytest.raises(cd.JobError, match="Name the page"):
        cd.report(result)
    with pytest.raises(cd.JobError, match="has no positions"):
        result.geoframe("coverage")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(cd.JobError, match=r"colorful-dist\[frames\]"):
        result.geoframe()


def test_a_sweep_in_memory(layers, tmp_path, client):
    study = cd.batch(layers, out=tmp_path, sweep={"constraint.k": np.arange(1, 3)}, client=client)
    assert study.frame()["constraint.k"].tolist() == [1, 2]
    assert study.result("job constraint.k=2").radius == cd.solve(layers, client=client).radius
    assert study.result(0).radius > study.result(1).radius
    assert cd.verify(study.result(1), job=layers) and Path(cd.report(study)).exists()
    assert "job constraint.k=1" in cd.Batch.open(tmp_path)._repr_html_()
    with pytest.raises(cd.JobError, match=r"Batch\.open"):
        cd.Result.open(tmp_path)


def test_a_batch_is_the_one_of_the_command_line(town, tmp_path, client, capsys):
    out, sweep = tmp_path / "study", {"constraint.budget": [5, -1]}
    study = cd.batch(town, out=out, sweep=sweep, client=client, gap=0.5)
    assert study.table()["status"][1].as_py() == "failed"
    flags = ["--sweep", "constraint.budget=5,-1", "--gap", "0.5", "--json"]
    assert main(["batch", str(town), "--out", str(out), *flags]) == 2
    printed, log = capsys.readouterr()
    assert "unchanged, so skipped" in log
    assert json.loads(printed)["scenarios"][0]["radius"] == study.result(0).radius
    with pytest.raises(cd.JobError, match="budget is -1"):
        cd.batch(town, out=out, sweep={"constraint.budget": [-1]})
    with pytest.raises(cd.JobError, match='Did you mean "gap"'):
        cd.batch(town, out=out, gapp=0.5)


@pytest.mark.parametrize("sweep", [None, {"constraint.budget": "5,6"}])
def test_detach(sweep, town, tmp_path, client, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.2)
    with pytest.raises(cd.JobError, match="needs a cluster"):
        cd.detach(town, out=tmp_path / "run", sweep=sweep)
    folder = cd.detach(town, out=tmp_path / "run", sweep=sweep, client=client, gap=0.5).folder
    found = cd.status(folder, wait=True)
    assert (found.state, found.exit_code, found.kind) == (
        "finished",
        0,
        "batch" if sweep else "run",
    )


def test_plan_has_the_text_and_the_figures(town):
    plan = cd.plan(town, overrides={"cover.few": 7}, method="exact")
    assert str(plan).startswith("30 clients, 8 facilities")
    assert (plan.clients, plan.groups[1]["required"]) == (30, 7) and plan.memory_bytes > 0


def test_scoring_needs_no_constraint_and_names_the_groups_that_tie(tmp_path):
    job = {
        "clients": {"coordinates": [[0], [3]], "groups": {"a": [1500.25, 1], "b": [1, 2.5]}},
        "distance": {"metric": "euclidean"},
        "cover": {"default": "100%"},
    }
    result = cd.evaluate(job, [0], out=tmp_path)
    assert result.radius == 3 and result.verify(job) and cd.verify(result, job=job)
    assert 'Groups "a", "b" tie' in result.summary()
    assert "1,501 " in result.summary() and "3.5 " in result.summary()
    assert cd.evaluate(job, [0, 1], goal="cost", radius=1).objective == 2
    with pytest.raises(cd.JobError, match="job's own mapping"):
        cd.evaluate(job, [0], overrides={"clients.table": gpd.GeoDataFrame()})


def test_a_routing_response_needs_no_file():
    job = {"cover": {"default": "100%"}}
    response = {"code": "Ok", "durations": [[None, 60.5], [70, 5], [1, 2]]}
    assert cd.evaluate(job | {"distance": {"matrix": response}}, [1]).radius == 60.5
    assert not cd.evaluate(job | {"distance": {"matrix": response}}, [0]).sufficient
    with pytest.raises(cd.JobError, match="Too many"):
        cd.plan(
            job | {"distance": {"matrix": {"code": "TooBig", "message": "Too many"}}},
            goal="cost",
            radius=1,
        )
