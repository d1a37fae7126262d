import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pyogrio
import pyogrio.raw
import pyproj
import pytest
import shapely

from colorful_dist import JobError, evaluate
from colorful_dist.cli import main
from colorful_dist.commands.report import Outputs, write_exports
from colorful_dist.reports.geopackage import geopackage
from tests.reports.samples import HOSTILE, Page, answer_of

# London, Reading and York on the British National Grid
GRID = np.array([[530_000.0, 180_000], [471_000, 173_000], [460_000, 452_000]])
IDS = [HOSTILE, "007", "York"]


def layer(path, name):
    about, table = pyogrio.read_arrow(path, layer=name)
    shapes = shapely.from_wkb(table["geom"].to_pylist())
    return table.drop(["geom"]).to_pydict(), shapely.get_coordinates(shapes), about["crs"]


def scored(folder, clients, metric, radius):
    job = {
        "clients": clients,
        "distance": {"metric": metric},
        "cover": {"default": "50%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    evaluate(job, [HOSTILE], radius=radius, out=folder / "run")
    return str(folder / "run")


@pytest.mark.parametrize("axes", [["x", "y"], ["y", "x"]])
def test_a_projected_layer_keeps_its_system(axes, tmp_path):
    source, target = tmp_path / "towns.gpkg", tmp_path / "plan.gpkg"
    fields = [np.array(IDS, object), np.array([90, 5, 2]), np.array([1, 2, 3])]
    shapes = shapely.to_wkb(shapely.points(GRID))
    names = ["id", "men", "women"]
    pyogrio.raw.write(source, shapes, fields, names, crs="EPSG:27700", geometry_type="Point")
    clients = {"path": str(source), "id": "id", "coordinates": axes, "groups": names[1:]}
    run = scored(tmp_path, clients, "euclidean", 60_000)
    source.unlink()
    assert write_exports(run, Outputs(gpkg=str(target))) == [str(target)]
    rows, points, crs = layer(target, "clients")
    assert (crs, points.tolist()) == ("EPSG:27700", GRID.tolist())
    assert (rows["id"], rows["site"], rows["covered"]) == (IDS, [HOSTILE] * 3, [True, True, False])
    assert rows["distance"] == pytest.approx(np.linalg.norm(GRID - GRID[0], axis=1))
    rows, points, crs = layer(target, "sites")
    assert (rows["id"], rows["load.men"], crs) == ([HOSTILE], [95], "EPSG:27700")
    assert points.tolist() == GRID[:1].tolist()
    with pytest.raises(JobError, match="known to be in EPSG:27700"):
        write_exports(run, Outputs(gpkg=str(target)), crs="EPSG:3857")
    with pytest.raises(JobError, match="no known coordinate system"):
        write_exports(run, Outputs(gpkg=str(target)), crs="British")


@pytest.fixture(scope="module")
def on_globe(tmp_path_factory):
    """Given in memory, with the longitude first and beyond 180."""
    clients = {"id": IDS, "coordinates": {"lon": [330, 330.1, -29], "lat": [45, 45, 46]}}
    clients["groups"] = {"Old": [1, 0, 0], "old": [0, 2, 4]}
    return scored(tmp_path_factory.mktemp("globe"), clients, "haversine", 10)


def test_degrees_have_the_longitude_first(on_globe, tmp_path):
    path = tmp_path / "plan.gpkg"
    assert main(["report", on_globe, "--gpkg", str(path)]) == 0
    rows, points, crs = layer(path, "clients")
    assert crs == "EPSG:4326"
    assert points == pytest.approx(np.array([[-30, 45], [-29.9, 45], [-29, 46]]))
    assert (rows["weight.Old"], rows["weight.old_"]) == ([1, 0, 0], [0, 2, 4])
    assert rows["people"] == [1, 2, 4]
    with open(f"{on_globe}/report.html", "rb") as page:
        assert "The requirement is 50% of each group" in Page(page.read()).text
    if shutil.which("ogrinfo"):
        said = subprocess.run(["ogrinfo", "-so", "-al", path], capture_output=True, text=True)
        assert "Feature Count: 3" in said.stdout and not said.stderr


def test_what_a_gis_has_edited_or_holds_open_is_not_replaced(on_globe, tmp_path):
    outputs = Outputs(gpkg=str(path := tmp_path / "plan.gpkg"))
    write_exports(on_globe, outputs)
    gis = sqlite3.connect(path, isolation_level=None)
    gis.execute("create table my_notes (note text)")
    with pytest.raises(JobError, match="--overwrite"):
        write_exports(on_globe, outputs)
    gis.execute("pragma journal_mode = wal")
    gis.execute("insert into my_notes values ('mine')")
    with pytest.raises(JobError, match="open in a GIS"):
        write_exports(on_globe, Outputs(gpkg=str(path), overwrite=True))
    gis.close()


@pytest.mark.parametrize("crs", [None, "EPSG:27700"])
def test_plain_columns_have_a_system_only_if_it_is_given(crs, tmp_path):
    answer = answer_of(GRID[:, ::-1], GRID[:1, ::-1], 9, names=["northing", "easting"], crs=crs)
    (path := tmp_path / "plan.gpkg").write_bytes(geopackage(answer))
    _, points, found = layer(path, "clients")
    assert points.tolist() == GRID.tolist()
    assert found == crs if crs else not found or not pyproj.CRS(found).is_geographic
    assert answer.unit == ("m" if crs else "")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(JobError, match=r"GeoPackage needs .*\[geo\]"):
        geopackage(answer_of(GRID, GRID, 1))
