"""Positions in cells and in layers, and their coordinate systems."""

import json
import sys

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from colorful_dist.tables.number_columns import read_numbers
from colorful_dist.tables.positions import geometry_columns, system_of
from tests.job.samples import write
from tests.tables.reading import failure, numbers, opened, texts, zipped

DEGREES = ["lat", "lon"]
LONDON = shapely.points([(530000, 180000), (531000, 183000)])  # in the British National Grid
# Its centroid lies in the gap between its arms.
HORSESHOE = shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 8, 9)


def cells(folder, *values, name="place"):
    rows = "".join(f'{index},"{value}"\n' for index, value in enumerate(values))
    return write(folder, "a.csv", f"id,{name}\n{rows}")


def points(table, names=DEGREES):
    columns = [read_numbers(table.column(name, "key"), blank=999) for name in names]
    return np.column_stack(columns)


def layer(path, shapes=LONDON, crs="EPSG:27700", field="name", **options):
    names = np.array(["Hôpital", "007"][: len(shapes)], dtype=object)
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        str(path), shapely.to_wkb(shapes), [names], [field], geometry_type=kind, crs=crs, **options
    )
    return path


def london_in(crs):
    transformer = pyproj.Transformer.from_crs(27700, crs, always_xy=True)
    return np.array([transformer.transform(point.x, point.y) for point in LONDON])


@pytest.mark.parametrize(
    "cell",
    [
        "POINT (-122.25 47.5)",
        "point z(-122.25 47.5 10)",
        "SRID=4326;POINT(-122.25 47.5)",
        "MULTIPOINT ((-122.25 47.5))",
        shapely.to_wkb(shapely.set_srid(shapely.Point(-122.25, 47.5), 4326), True, 2, 1, True),
        "(47.5, -122.25)",
        "47.5,-122.25",
        "[-122.25, 47.5]",
        "c(-122.25, 47.5)",
        "1 Main St (rear)\nSeattle, WA\n(47.5, -122.25)",
    ],
)
def test_a_position_in_one_cell(tmp_path, cell):
    found = points(opened(cells(tmp_path, cell, "", cell), DEGREES))
    assert found.tolist() == [[47.5, -122.25], [999, 999], [47.5, -122.25]]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Location", "(52.5, 13.25)"), ("lon_lat", "(13.25, 52.5)"), ("LatLng", "[52.5, 13.25]")],
)
def test_the_order_of_a_pair_follows_its_heading(tmp_path, name, cell):
    assert points(opened(cells(tmp_path, cell, name=name), DEGREES)).tolist() == [[52.5, 13.25]]


def test_a_pair_in_doubtful_order_needs_the_key(tmp_path):
    path = cells(tmp_path, "[13.25, 52.5]")
    assert "point_order" in failure(path, DEGREES)
    assert points(opened(path, DEGREES, point_order="lon,lat")).tolist() == [[52.5, 13.25]]


def test_one_of_two_columns_of_positions_must_be_chosen(tmp_path):
    path = write(tmp_path, "a.csv", "home,work\nPOINT (1 2),POINT (3 4)\n")
    assert 'geometry = "home"' in failure(path, DEGREES)
    assert points(opened(path, DEGREES, geometry="work")).tolist() == [[4, 3]]


def test_columns_of_coordinates_come_before_a_geometry(tmp_path):
    path = write(tmp_path, "a.csv", "lat,lon,shape\n5,6,POINT (1 2)\n")
    assert points(opened(path, DEGREES)).tolist() == [[5, 6]]


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("POINT (1 2)", "POLYGON ((0 0, 1 0, 1"),
        ("POINT (1 2)", "LINESTRING (0 0, 1 1)"),
        ("(1.5, 2.5)", "(1.5 north)"),
    ],
)
def test_a_cell_that_is_no_position_is_named(tmp_path, good, bad):
    assert 'row 4, column "place"' in failure(cells(tmp_path, good, good, bad), DEGREES)


@pytest.mark.parametrize("kind", ["csv", "geojson", "shp", "gpkg"])
def test_a_polygon_stands_for_a_point_inside_it(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    path = cells(tmp_path, HORSESHOE.wkt) if kind == "csv" else layer(path, [HORSESHOE])
    ((x, y),) = points(opened(path, ["x", "y"]), "xy")
    assert HORSESHOE.contains(shapely.Point(x, y)) and not HORSESHOE.contains(HORSESHOE.centroid)


@pytest.mark.parametrize("kind", ["geojson", "shp", "gpkg", "zip"])
def test_a_projected_layer_gives_its_own_coordinates_or_degrees(tmp_path, kind):
    path = layer(tmp_path / f"a[1].{kind.replace('zip', 'shp')}")
    if kind == "zip":
        members = {f"d/{file.name}": file.read_bytes() for file in tmp_path.iterdir()}
        path = write(tmp_path, "a.zip", zipped(members))
    table = opened(path, DEGREES)
    assert texts(table, "name") == ["Hôpital", "007"]
    assert numbers(table, "x") == [530000, 531000]
    assert points(table) == pytest.approx(london_in(4326)[:, ::-1], abs=1e-9)
    assert not system_of(table, ["x", "y"]).is_degrees


def test_coordinates_are_given_as_the_metric_needs_them(tmp_path):
    def measured(table, metric, like=None):
        columns, _ = geometry_columns(table, ["x", "y"], metric, like)
        return np.column_stack(list(map(read_numbers, columns)))

    grid = opened(layer(tmp_path / "a.gpkg"))
    utm = opened(layer(tmp_path / "b.shp", shapely.points(london_in(32630)), "EPSG:32630"))
    assert measured(utm, "euclidean", grid) == pytest.approx(london_in(27700), abs=0.01)
    assert measured(utm, "haversine") == pytest.approx(london_in(4326)[:, ::-1], abs=1e-7)


def test_a_system_can_be_named(tmp_path):
    table = opened(cells(tmp_path, *LONDON), DEGREES, crs="EPSG:27700")
    assert points(table) == pytest.approx(london_in(4326)[:, ::-1])
    assert "is not known" in failure(cells(tmp_path, *LONDON), DEGREES, crs="EPSG:0")


def test_projected_geojson_without_a_system_is_not_taken_for_degrees(tmp_path):
    features = [{"geometry": point.__geo_interface__} for point in LONDON]
    table = opened(write(tmp_path, "a.json", json.dumps({"features": features})))
    assert system_of(table, ["x", "y"]) is None


def test_a_layer_is_found_by_its_columns_or_named(tmp_path):
    path = layer(tmp_path / "a.gpkg", layer="areas", field="area")
    layer(path, LONDON[:1], layer="sites")
    assert len(opened(path, ["name"])) == 1 and len(opened(path, ["area"])) == 2
    assert 'layer = "areas"' in failure(path, ["x"])
    assert len(opened(path, ["x"], layer="sites")) == 1


def test_a_shapefile_that_is_not_whole_is_refused(tmp_path):
    path = layer(tmp_path / "a.shp")
    for ending in (".dbf", ".shp", ".shx"):
        part = path.with_suffix(ending)
        whole = part.read_bytes()
        part.write_bytes(whole[:-20])
        assert "Copy it again" in failure(path, ["x"])
        part.write_bytes(whole)
    path.with_suffix(".dbf").unlink()
    assert ".dbf file is not beside it" in failure(path, ["x"])


def test_only_layers_polygons_and_projections_need_the_extra(tmp_path, monkeypatch):
    path = layer(tmp_path / "a.shp")
    for name in ("pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "colorful-dist[geo]" in failure(path, ["x"])
    assert "colorful-dist[geo]" in failure(cells(tmp_path, "POLYGON ((0 0, 1 0, 1 1, 0 0))"), ["x"])
    assert numbers(opened(cells(tmp_path, "SRID=4326;POINT (1 2)"), DEGREES), "lat") == [2]
