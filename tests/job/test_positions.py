"""Positions: which axis is which, degrees or a plane, layers, and rows that have none."""

import json

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from colorful_dist.job import load_job
from tests.job.readings import PEOPLE, advice, best_radius, caution, job, read, solved, write_rows
from tests.job.samples import problem_of, refusal, write

SPREAD = np.random.default_rng(6).uniform(-1, 1, (len(PEOPLE) + 6, 2))
# Latitude and longitude
PENNSYLVANIA, OREGON, KENYA, ENGLAND, ITALY = (
    (SPREAD + middle).round(5) for middle in ((41, -77), (44, -121), (0, 37), (52, -1), (43, 12))
)
N = len(PEOPLE)


def kilometres(points):
    sphere = pyproj.Geod(a=6371.0088, b=6371.0088)
    return np.array([[sphere.inv(*a[::-1], *b[::-1])[2] for b in points[N:]] for a in points[:N]])


def on_plane(points):
    return np.linalg.norm(points[:N, None] - points[N:], axis=2)


def tables(folder, points, names=("lat", "lon"), metric="haversine"):
    rows = [(*point, people) for point, people in zip(points, PEOPLE, strict=False)]
    areas = write_rows(folder / "areas.csv", [(*names, "people"), *rows])
    sites = write_rows(folder / "sites.csv", [(*names, "n"), *((*p, 1) for p in points[N:])])
    return job({"path": areas, "coordinates": list(names)}, {"path": sites}, {"metric": metric})


def with_settings(spec, settings):
    return read(load_job(spec, settings).spec)


@pytest.mark.parametrize(
    "names",
    [
        ("lon", "lat"),
        ("LNG", "LAT"),
        ("decimalLongitude", "decimalLatitude"),
        ("INTPTLON20", "INTPTLAT20"),
        ("LONGNUM", "LATNUM"),
        ("Longitud", "Latitud"),
        ("siteLng", "siteLat"),
    ],
)
def test_the_names_settle_that_longitude_is_first(tmp_path, names):
    assert read(tables(tmp_path, ITALY[:, ::-1], names)) == pytest.approx(kilometres(ITALY))
    assert "degrees" in caution(tables(tmp_path, ITALY[:, ::-1], names, "euclidean"))


def test_an_x_beyond_90_is_the_longitude(tmp_path):
    assert read(tables(tmp_path, OREGON[:, ::-1], "XY")) == pytest.approx(kilometres(OREGON))
    assert "longitude_first" in refusal(tables(tmp_path, OREGON[:, ::-1], "ab"))


@pytest.mark.parametrize(
    ("names", "points"), [("XY", ITALY), (("POINT_X", "POINT_Y"), KENYA), ("ab", PENNSYLVANIA)]
)
def test_a_doubtful_order_gets_a_caution(tmp_path, names, points):
    spec = tables(tmp_path, points[:, ::-1], names)
    assert "clients.longitude_first = true" in problem_of(spec).cautions[0]
    assert read(spec, {"clients.longitude_first": True}) == pytest.approx(kilometres(points))
    as_given = read(spec, {"clients.longitude_first": False})
    assert as_given == pytest.approx(kilometres(points[:, ::-1]))


def test_sites_that_alone_are_swapped_get_a_caution(tmp_path):
    spec = tables(tmp_path, np.vstack([ITALY[:N], ITALY[N:, ::-1]]), "ab")
    assert "swapped" in caution(spec)
    assert read(spec, {"facilities.longitude_first": True}) == pytest.approx(kilometres(ITALY))


@pytest.mark.parametrize(
    "points", [PENNSYLVANIA, OREGON, KENYA, ENGLAND, ITALY.round(2), SPREAD * (60, 170)]
)
@pytest.mark.parametrize("names", ["XY", "yx", ("lat", "lon"), ("x_coord", "y_coord")])
def test_degrees_on_a_plane_get_a_caution(tmp_path, points, names):
    stored = points[:, ::-1] if names[0][0] in "xX" else points
    spec = tables(tmp_path, stored, names, "euclidean")
    *on_globe, flat = advice(caution(spec))
    assert with_settings(spec, on_globe) == pytest.approx(kilometres(points))
    assert with_settings(spec, [flat]) == pytest.approx(on_plane(points))


@pytest.mark.parametrize(
    "points",
    [SPREAD, (SPREAD + 1) * 40, SPREAD * 100, (SPREAD * 9 + 50).round(), SPREAD * 9e3 + 5e5],
)
def test_points_of_a_plane_get_none(tmp_path, points):
    assert read(tables(tmp_path, points, "xy", "euclidean")) == pytest.approx(on_plane(points))


def test_degrees_beside_metres_get_a_caution(tmp_path):
    points = np.vstack([SPREAD[:N] * 9e3 + 5e5, ENGLAND[N:]])
    assert "facilities look like degrees" in caution(tables(tmp_path, points, "xy", "euclidean"))


@pytest.mark.parametrize(("section", "row"), [("clients", 3), ("facilities", N + 2)])
@pytest.mark.parametrize(
    ("points", "names", "metric", "measure"),
    [
        (KENYA, ("lat", "lon"), "haversine", kilometres),
        (SPREAD * 9e3 + 5e5, "xy", "euclidean", on_plane),
    ],
)
def test_a_position_of_0_0_gets_a_caution(tmp_path, section, row, points, names, metric, measure):
    points = np.where(np.arange(len(points))[:, None] == row, 0, points)
    spec = tables(tmp_path, points, names, metric)
    skip, keep = advice(caution(spec))
    assert with_settings(spec, [keep]) == pytest.approx(measure(points))
    others = np.delete(measure(points), row % N, axis=int(row >= N))
    assert with_settings(spec, [skip]) == pytest.approx(others)
    assert problem_of(spec, {f"{section}.zero_position": "skip"}).notes[0].startswith("Left out: 1")


def test_the_origin_of_a_plane_is_a_place(tmp_path):
    points = np.vstack([[0, 0], (SPREAD[1:] + 1) * 50])
    assert read(tables(tmp_path, points, "xy", "euclidean")) == pytest.approx(on_plane(points))


@pytest.mark.parametrize("blank", ["", " ", "NA", "NULL", "nan", "#N/A", "-999"])
def test_rows_without_a_position_are_left_out_on_request(tmp_path, blank):
    points = KENYA.astype(object)
    points[N], points[N + 2, 1] = blank, blank
    spec = tables(tmp_path, points)
    assert 'blank_position = "skip" under [facilities]' in refusal(spec)
    spec["facilities"]["blank_position"] = "skip"
    assert read(spec) == pytest.approx(np.delete(kilometres(KENYA), [0, 2], axis=1))
    assert problem_of(spec).facilities.ids.to_pylist() == ["1", "3", "4", "5"]


def test_the_answer_counts_the_rows_that_are_left_out(tmp_path, client):
    points = PENNSYLVANIA[:, ::-1].astype(object)
    points[0], points[1:3] = "", 0
    spec = tables(tmp_path, points, "XY")
    spec["clients"] |= {"blank_position": "skip", "zero_position": "skip", "longitude_first": True}
    result = solved(spec, client)
    assert result.radius == pytest.approx(best_radius(kilometres(PENNSYLVANIA)[3:], PEOPLE[3:]))
    assert "Left out: 1 client with no position." in result.summary()
    assert "Left out: 2 clients at 0, 0." in result.summary()


def projected(points, crs):
    return np.column_stack(
        pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*points[:, ::-1].T)
    )


def layers(folder, ending, systems, names, metric):
    """The areas are small squares, and the sites points."""
    paths = [str(folder / f"{name}.{ending}") for name in ("areas", "sites")]
    for path, points, crs in zip(paths, (ENGLAND[:N], ENGLAND[N:]), systems, strict=True):
        shapes = shapely.points(projected(points, crs))
        if len(points) == N:
            shapes = shapely.buffer(shapes, 1e-3, cap_style="square")
        pyogrio.raw.write(
            path,
            shapely.to_wkb(shapes),
            [PEOPLE[: len(points)]],
            ["people"],
            geometry_type=shapes[0].geom_type,
            crs=f"EPSG:{crs}",
        )
    return job({"path": paths[0], "coordinates": names}, {"path": paths[1]}, {"metric": metric})


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize("names", [["lat", "lon"], ["lon", "lat"], ["x", "y"], ["y", "x"]])
@pytest.mark.parametrize("systems", [(27700, 4326), (4326, 3857)])
def test_a_layer_knows_where_on_the_globe_it_is(tmp_path, ending, names, systems):
    spec = layers(tmp_path, ending, systems, names, "haversine")
    assert read(spec) == pytest.approx(kilometres(ENGLAND), abs=1e-3)


@pytest.mark.parametrize("other", [27700, 4326, 32630])
def test_on_a_plane_the_sites_are_converted_to_the_clients_system(tmp_path, client, other):
    spec = layers(tmp_path, "gpkg", (27700, other), ["x", "y"], "euclidean")
    truth = best_radius(on_plane(projected(ENGLAND, 27700)))
    assert solved(spec, client).radius == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize(("crs", "cause"), [(4326, "are degrees"), (3857, "Web Mercator")])
def test_a_layer_that_is_no_plane_gets_a_caution(tmp_path, crs, cause):
    spec = layers(tmp_path, "shp", (crs, crs), ["x", "y"], "euclidean")
    assert cause in caution(spec)
    on_globe, flat = advice(caution(spec))
    assert with_settings(spec, [on_globe]) == pytest.approx(kilometres(ENGLAND))
    assert with_settings(spec, [flat]) == pytest.approx(on_plane(projected(ENGLAND, crs)))


@pytest.mark.parametrize("cell", ["POINT ({1} {0})", "({0}, {1})", "1 High St\n({0}, {1})"])
def test_the_sites_may_have_their_position_in_one_cell(tmp_path, cell):
    spec = tables(tmp_path, ITALY)
    rows = [(1, cell.format(*point)) for point in ITALY[N:]]
    write_rows(tmp_path / "sites.csv", [("n", "Location"), *rows, (1, "")])
    assert read(spec, {"facilities.blank_position": "skip"}) == pytest.approx(kilometres(ITALY))


def test_a_feature_without_a_shape_is_a_blank_position(tmp_path):
    shapes = [{"type": "Point", "coordinates": [lon, lat]} for lat, lon in ITALY[N:]]
    features = [{"geometry": shape, "properties": {}} for shape in [None, *shapes]]
    spec = tables(tmp_path, ITALY)
    spec["facilities"]["path"] = write(tmp_path, "a.json", json.dumps({"features": features}))
    assert "blank_position" in refusal(spec)
    assert read(spec, {"facilities.blank_position": "skip"}) == pytest.approx(kilometres(ITALY))


def test_a_system_for_ordinary_columns_is_not_ignored(tmp_path):
    assert "never converted" in refusal(tables(tmp_path, ITALY), {"clients.crs": "EPSG:27700"})
