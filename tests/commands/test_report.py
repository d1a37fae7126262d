import csv
import json
import shutil
import subprocess
import sys

import pytest

from colorful_dist import JobError, batch, solve
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands.batch.running import run_batch
from colorful_dist.commands.report import Outputs, write_exports, write_report
from tests.reports.samples import HOSTILE, Page

# On the equator, 0.01° is 1.112 km. One new site serves the town or lies halfway to the farm.
CLIENTS = f"id,lat,lon,town,{HOSTILE}\na,0,-20,90,0\nb,0,-20.1,0,10\nc,0,-21,10,0\n"
SITES = f"""id,name,lat,lon,cost
007,Town,0,-20.01,2
060750479.01,{HOSTILE},0,-20.05,3
-5,"=HYPERLINK(""x"")",0,-22,9
@far,-2+3,0,-23,9
"""
JOB = f"""
[clients]
path = "clients.csv"
id = "id"
coordinates = ["lat", "lon"]
groups = ["town", "{HOSTILE}"]
[facilities]
path = "sites.csv"
id = "id"
name = "name"
coordinates = ["lat", "lon"]
already_open = ["-5", "@far"]
[distance]
metric = "haversine"
[cover]
default = "80%"
[constraint]
kind = "knapsack"
cost = "cost"
budget = 4
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    inputs = tmp_path_factory.mktemp("inputs")
    for name, text in {"clients.csv": CLIENTS, "sites.csv": SITES, "job.toml": JOB}.items():
        (inputs / name).write_text(text)
    return inputs / "job.toml"


@pytest.fixture(scope="module")
def solved(job, client):
    solve(job, out=job.parent / "run", client=client)
    return job.parent / "run"


@pytest.fixture
def run(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "run")


def page_of(folder, fairness=None):
    assert write_report(str(folder), Outputs(), fairness) == [str(folder / "report.html")]
    return Page((folder / "report.html").read_bytes())


def test_the_page_gives_the_answer(run):
    text = page_of(run).text
    assert (
        "With 1 new site and the 2 already open, 80% of each group have a site within "
        "5.56 km. No permitted choice of sites has a smaller radius."
    ) in text
    assert "cost 3 of a budget of 4" in text
    assert "People left out10of 110" in text


def test_the_page_is_self_contained_and_names_stay_text(run):
    page = page_of(run)
    assert page.text.count(HOSTILE) >= 4
    assert b"<b>=" not in (run / "report.html").read_bytes()
    assert [site[4] for site in page.panels[0]["sites"]] == [HOSTILE, '=HYPERLINK("x")', "-2+3"]
    assert not page.tags & {"link", "img", "a"}
    assert all(value[0] == "#" for name, value in page.attributes if name in ("href", "src"))
    assert b"://" not in (run / "report.html").read_bytes()


def test_exports_keep_ids_and_run_no_formula(run):
    write_report(str(run), Outputs(csv=str(run / "s.csv"), geojson=str(run / "s.geojson")))
    with open(run / "s.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["id"], row["name"], row["already_open"]) for row in rows] == [
        ("060750479.01", HOSTILE, "False"),
        ("-5", '\'=HYPERLINK("x")', "True"),
        ("'@far", "'-2+3", "True"),
    ]
    assert (rows[0]["load.town"], rows[0][f"load.{HOSTILE}"]) == ("90", "10")
    features = json.loads((run / "s.geojson").read_text())["features"]
    assert [f["properties"]["id"] for f in features] == ["060750479.01", "-5", "@far"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [-20.05, 0]}


@pytest.mark.parametrize("kind", ["page", "csv", "geojson", "gpkg"])
def test_only_our_own_files_are_replaced_unasked(run, kind):
    target = run / "mine"
    target.write_text("my notes")
    with pytest.raises(JobError, match="--overwrite"):
        write_report(str(run), Outputs(**{kind: str(target)}))
    assert target.read_text() == "my notes"
    assert not (run / "report.html").exists()
    write_report(str(run), Outputs(**{kind: str(target)}, overwrite=True))
    assert str(target) in write_report(str(run), Outputs(**{kind: str(target)}))
    assert target.read_bytes() != b"my notes"


def test_targets_that_cannot_work_are_named(run):
    with pytest.raises(JobError, match="is a folder"):
        write_report(str(run), Outputs(str(run), overwrite=True))
    with pytest.raises(JobError, match="file of their own"):
        write_report(str(run), Outputs(csv=str(run / "report.html")))
    with pytest.raises(JobError, match="not an output folder"):
        write_report(str(run / "journal"), Outputs())


def test_a_plain_report_imports_neither_dask_nor_numba(run):
    script = (
        "import sys; from colorful_dist.cli import main; main(['report', sys.argv[1]]);"
        "print(sorted({'dask', 'distributed', 'numba'} & set(sys.modules)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, run], text=True)
    assert printed == f"Wrote {run / 'report.html'}\n[]\n"


@pytest.mark.parametrize("by_address", [False, True])
def test_the_price_of_fairness(run, client, by_address):
    address = client.scheduler.address
    cluster = ClusterChoice(scheduler=address) if by_address else ClusterChoice(client)
    shutil.rmtree(run / "distances.zarr")
    text = page_of(run, (cluster, 10)).text
    assert (run / "distances.zarr").exists() == by_address  # where remote workers can see it
    assert "a radius of 1.112 km in place of 5.56 km: the fair radius is 400.0% longer." in text
    assert f"“{HOSTILE}” would then get 0% in place of the required 80%." in text
    assert "88 of 110" in text


def test_an_infeasible_run_says_why_and_has_no_price(job, client, tmp_path):
    result = solve(job, out=tmp_path, radius=2, client=client)
    text = page_of(tmp_path).text
    assert "No permitted choice of sites serves 80% of each group within 2 km" in text
    assert result.table("summary")["message"][0].as_py() in text
    assert "left out" not in text.lower()
    with pytest.raises(JobError, match="this run is infeasible"):
        page_of(tmp_path, (ClusterChoice(client), None))


def test_a_run_without_an_answer_claims_nothing(job, client, tmp_path):
    result = solve(job, out=tmp_path, method="seven", radius=6, time_limit=1e-9, client=client)
    assert result.status == "unknown"
    text = page_of(tmp_path).text
    assert "The run stopped before it found sites within 6 km or ruled them out." in text
    assert "No permitted" not in text


def test_without_coordinates_there_is_no_map_and_no_geojson(client, tmp_path):
    job = {
        "clients": {"groups": {"all": [1, 1]}},
        "distance": {"matrix": [[0, 5], [5, 0]]},
        "cover": {"default": 1},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    solve(job, out=tmp_path, client=client)
    text = page_of(tmp_path).text
    assert "With 1 site, 1 person has a site within a distance of 0." in text
    assert "There is no map" in text
    with pytest.raises(JobError, match="latitude and longitude"):
        write_report(str(tmp_path), Outputs(geojson=str(tmp_path / "s.geojson")))
    with pytest.raises(JobError, match="two coordinates"):
        write_exports(str(tmp_path), Outputs(gpkg=str(tmp_path / "s.gpkg")))


def test_a_sweep(job, client, tmp_path):
    run_batch([str(job)], ["constraint.budget=2,4"], [], {}, str(tmp_path), ClusterChoice(client))
    text = page_of(tmp_path).text
    assert "As the budget goes from 2 to 4, the radius falls from 10.01 km to 5.56 km." in text
    assert "In each plan, 80% of each group have a site within the radius." in text
    assert "Radius (km) by budget" in text and "constraint." not in text
    with pytest.raises(JobError, match="holds a batch"):
        write_report(str(tmp_path), Outputs(csv=str(tmp_path / "s.csv")))


def test_a_nightly_job_gets_the_page_of_its_latest_plan(job, client, tmp_path):
    for budget in (2, 4):
        changes = {"constraint.budget": budget}
        night = batch(job, out=tmp_path, start=tmp_path, overrides=changes, client=client)
    assert f"Came: {night.result(0).came[0]}" in night.summary()
    page = page_of(tmp_path)
    assert "have a site within 5.56 km" in page.text and page.panels[0]["sites"]
    write_exports(str(tmp_path), Outputs(csv=str(tmp_path / "s.csv")))
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 4
