import json
import os
import re
import shutil
import subprocess
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pytest
import shapely

from colorful_dist import JobError
from colorful_dist.reports.maps import public_data
from colorful_dist.reports.maps.drawing import draw_map
from colorful_dist.reports.maps.lines import clamped
from colorful_dist.reports.maps.outline import read_outline
from colorful_dist.reports.pages import answer_page
from colorful_dist.tables.geometry import WGS84, System
from tests.reports.samples import HOSTILE, Page, answer_of, inside, spots_of, windings

FRESNO, CALIFORNIA = [36.7477, -119.7724], [[41.5, -122], [32.9, -115.3]]
BREAKOUT = f"</script>{HOSTILE}"


def land_and_water(land, water, **options):
    """Each client on land has a site, and none in the water is covered."""
    return answer_of(land + water, land, 1, options.pop("metric", "haversine"), **options)


@pytest.mark.parametrize(
    ("land", "water"),
    [
        ([FRESNO, *CALIFORNIA], [[35, -123], [33.3, -115.83]]),  # and the Salton Sea
        ([[-17.8, 178], [-13.6, -172.4], [-25, 172.9 - 25]], [[-20, 170], [-15, -178]]),
        ([[67, 175], [67, -178], [66, -155]], [[60, 179], [71, -170]]),
        ([[-35, -64], [40, -100], [5, -70], [-30, -52]], [[0, -110], [20, -50]]),
        ([[50, 10], [-25, 135], [40, -100], [-80, 20], [66, 170]], [[0, -150], [-30, 80]]),
    ],
    ids=["California", "date line", "split shore", "with Asia at the antipode", "world"],
)
def test_land_is_where_it_is(land, water):
    (panel,) = draw_map(land_and_water(land, water)).panels
    assert (windings(spots_of(panel, True), panel.base.paths["land"]) % 2 == 1).all()
    assert (windings(spots_of(panel, False), panel.base.paths["land"]) % 2 == 0).all()


def test_a_projected_plane_gets_the_same_places():
    degrees = np.array([FRESNO, *CALIFORNIA, [35, -123]])[:, ::-1]
    *land, sea = WGS84.convert(degrees, System("EPSG:3310", "")).tolist()
    (panel,) = draw_map(land_and_water(land, [sea], metric="euclidean", crs="EPSG:3310")).panels
    assert inside(spots_of(panel, True), panel.base.paths["land"]).all()
    assert not inside(spots_of(panel, False), panel.base.paths["land"]).any()
    fresno = next(label for label in panel.base.labels if label.text == "Fresno")
    assert min(np.hypot(x - fresno.x, y - fresno.y) for _, x, y in panel.sites) < 20


def test_the_data_is_credited_and_the_open_sea_has_none():
    page = answer_page(land_and_water([FRESNO, *CALIFORNIA], []))
    assert all(source in Page(page).text for source in ("GSHHG", "GeoNames", "Census"))
    assert len(page) < 400_000 and b"://" not in page
    assert "GSHHG" not in Page(answer_page(land_and_water([[45, -30]], [[45.1, -30]]))).text


def test_a_clamped_ring_encloses_what_it_did():
    random, low, high = np.random.default_rng(0), np.array([-0.5, -0.2]), np.array([0.4, 0.7])
    angles, points = np.linspace(0, 2 * np.pi, 3000), random.uniform(low, high, (300, 2))
    for waves in random.integers(1, 9, 20):
        radius = 1 + 0.9 * np.sin(waves * angles)
        ring = radius[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        ring += random.uniform(-0.5, 0.5, 2)
        before, after = (shapely.Polygon(line) for line in (ring, clamped(ring, low, high)))
        differ = shapely.contains_xy(before, points) != shapely.contains_xy(after, points)
        assert differ.mean() < 0.01


def district_in(form, folder):
    """Around Fresno."""
    area, path = shapely.box(-120.5, 36, -119, 37.5), folder / f"district.{form}"
    if form == "geojson":
        feature = {"geometry": shapely.geometry.mapping(area), "properties": {"name": BREAKOUT}}
        path.write_text(json.dumps(feature | {"type": "Feature"}))
    elif form == "parquet":
        geo = json.dumps({"primary_column": "shape", "columns": {"shape": {}}})
        pq.write_table(
            pa.table({"shape": [area.wkb], "name": [BREAKOUT]}, metadata={"geo": geo}), path
        )
    else:
        area = shapely.transform(area, lambda xy: WGS84.convert(xy, System("EPSG:3310", "")))
        shapes, names = np.array([area.wkb], object), [np.array([BREAKOUT], object)]
        written = path.with_suffix(".shp") if form == "zip" else path
        pyogrio.raw.write(
            written, shapes, names, ["NAME"], crs="EPSG:3310", geometry_type="Polygon"
        )
    if form == "zip":
        parts = list(folder.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"a folder/{part.name}")
    return read_outline(str(path))


@pytest.mark.parametrize("form", ["geojson", "gpkg", "shp", "zip", "parquet"])
def test_an_outline_lies_where_it_says(form, tmp_path, monkeypatch):
    monkeypatch.setattr(public_data, "is_installed", lambda: False)
    outline = district_in(form, tmp_path)
    (panel,) = draw_map(land_and_water([FRESNO], CALIFORNIA), outline=outline).panels
    assert inside(spots_of(panel, True), panel.base.paths["own-areas"]).all()
    assert not inside(spots_of(panel, False), panel.base.paths["own-areas"]).any()
    assert [label.text for label in panel.base.labels] == [BREAKOUT]
    with pytest.raises(JobError, match="lies outside the map"):
        draw_map(land_and_water([[48, 2]], [[49, 3]]), outline=outline)


def test_an_outline_in_a_bare_plane(tmp_path):
    (path := tmp_path / "hall.json").write_text(shapely.to_geojson(shapely.box(0, 0, 500, 500)))
    answer = land_and_water([[400, 400]], [[600, 400]], metric="euclidean")
    (panel,) = draw_map(answer, outline=read_outline(str(path))).panels
    ends = np.vstack([spots_of(panel, True), spots_of(panel, False)])
    assert inside(ends, panel.base.paths["own-areas"]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("lat,lon\n1,2\n", "is not an outline"),
        ('{"type": "FeatureCollection", "features": []}', "no areas, lines or named points"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "is not an outline"),
        (None, "no such file"),
    ],
)
def test_a_bad_outline_is_named(content, cause, tmp_path):
    if content:
        (tmp_path / "outline").write_text(content)
    with pytest.raises(JobError, match=cause):
        read_outline(str(tmp_path / "outline"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_draws_names_as_text(tmp_path):
    answer = land_and_water([FRESNO, *CALIFORNIA], [])
    (page := tmp_path / "page.html").write_bytes(
        answer_page(answer, outline=district_in("geojson", tmp_path))
    )
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1200,900", "--dump-dom"]
    shown = subprocess.run(["chromium", *flags, page.as_uri()], capture_output=True, text=True)
    names = re.findall(r'<text class="label[^>]*>(.*?)</text>', shown.stdout)
    assert {"Fresno", "Los Angeles", "&lt;/script&gt;&lt;b&gt;=1+1"} <= set(names)
    assert re.search(r'class="scale"[^>]*>[125]00? km<', shown.stdout)
