import re

import numpy as np
import pyarrow.csv
import pytest

from colorful_dist.model.sources import unit_vectors
from colorful_dist.reports.maps import public_data
from colorful_dist.reports.maps.drawing import draw_map
from colorful_dist.reports.maps.projections import Region, World
from colorful_dist.reports.maps.regions import regions
from colorful_dist.reports.pages import answer_page
from tests.reports.samples import Page, answer_of, great_circle, inside, spots_of
from tests.shared_data import SHARED, needs_shared


@pytest.fixture(autouse=True)
def without_the_extra(monkeypatch):
    monkeypatch.setattr(public_data, "is_installed", lambda: False)


def box(low, high, count, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


GLOBE = box([-90, -180], [90, 180], 2000)


@pytest.mark.parametrize(
    ("clients", "sites", "radius", "options"),
    [
        (box([0, 0], [9, 9], 2000), [[2, 2], [6, 7]], 2, {}),
        (box([0, 0], [9, 9], 2000), [[2, 2], [6, 7]], 2, {"metric": "manhattan"}),
        (box([0, 0], [9, 900], 2000), [[2, 200]], 1, {"standardize": True}),
        (box([0], [9], 200), [[2]], 1, {}),
        (box([25, -125], [49, -67], 2000), [[45, -120], [30, -80]], 700, {"metric": "haversine"}),
        (box([-20, 170], [-10, 190], 2000), [[-15, -179]], 400, {"metric": "haversine"}),
        (box([70, -180], [90, 180], 2000), [[87, 20]], 900, {"metric": "haversine"}),
        (GLOBE, [[10, 175], [-75, 0], [40, -60]], 3000, {"metric": "haversine"}),
    ],
    ids=["disc", "diamond", "standardized", "line", "country", "date line", "pole", "world"],
)
def test_the_reach_drawn_holds_the_covered_and_no_others(clients, sites, radius, options):
    (panel,) = draw_map(answer_of(clients, sites, radius, **options)).panels
    covered, left_out = spots_of(panel, True), spots_of(panel, False)
    assert inside(covered, panel.reach).mean() > 0.98  # dots on the rim are rounded
    assert inside(left_out, panel.reach).mean() < 0.01
    dots = np.vstack([covered, left_out])
    assert ((dots > 0) & (dots < panel.frame.size)).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_projected_reach_holds_the_covered_and_admits_to_holding_more(metric):
    clients = box([0] * 4, [9, 8, 5, 4], 2000)
    answer = answer_of(clients, clients[:3], 3, metric)
    drawn = draw_map(answer)
    (panel,) = drawn.panels
    assert inside(spots_of(panel, True), panel.reach).all()
    assert inside(spots_of(panel, False), panel.reach).any()
    assert drawn.layout.axes == ["x0", "x1"]
    assert drawn.layout.variance_kept == pytest.approx((81 + 64) / (81 + 64 + 25 + 16), abs=0.02)
    assert "can still be too far away" in Page(answer_page(answer)).text


@pytest.mark.parametrize("metric", ["haversine", "euclidean", None])
def test_north_is_up_and_east_is_right(metric):
    answer = answer_of([[10, 20], [11, 21]], [[10, 20]], 0.5, metric, names=["lat", "lon"])
    answer_far = answer_of([[10, 20], [11, 20]], [[10, 20]], 0.5, metric, names=["lat", "lon"])
    moves = [
        (spots_of(panel, False) - spots_of(panel, True))[0]
        for panel in (draw_map(answer).panels[0], draw_map(answer_far).panels[0])
    ]
    assert np.sign(moves).tolist() == [[1, -1], [0, -1]]


def test_the_scale_bar_is_true():
    ends = np.array([[50, 8], [50, 9.0]])
    (panel,) = draw_map(answer_of(ends, ends[:1], 5, "haversine")).panels
    apart = np.linalg.norm(spots_of(panel, False) - spots_of(panel, True))
    length, unit = panel.scale
    assert (apart * length, unit) == (pytest.approx(great_circle(ends, ends)[0, 1], 0.01), "km")


def test_without_the_extra_the_page_says_what_it_would_add():
    page = Page(answer_page(answer_of([[50, 8], [50, 9]], [[50, 8]], 5, "haversine")))
    assert "For coasts, borders and names of towns" in page.text and "[geo]" in page.text
    assert page.panels[0]["scale"] and not page.panels[0]["labels"]


def test_a_dot_grows_with_its_people():
    weights = np.array([[1], [1], [1], [400]])
    (panel,) = draw_map(answer_of(box([0, 0], [9, 9], 4), [[0, 0]], 99, weights=weights)).panels
    assert [dots.path.count("h0") for dots in sorted(panel.dots, key=lambda d: d.size)] == [3, 1]


@pytest.mark.parametrize("projection", [World(), Region(np.array([40.0, -100]))])
def test_both_projections_keep_areas(projection):
    points, step = box([0, -140], [80, -60], 50), 1e-4
    origin = projection.flat(points)
    sides = [projection.flat(points + move) - origin for move in ([0, step], [step, 0])]
    true_area = np.cos(np.radians(points[:, 0])) * (111.195 * step) ** 2
    assert np.linalg.det(np.stack(sides, axis=1)) == pytest.approx(true_area, rel=1e-3)


def test_far_islands_get_insets_and_nobody_is_lost():
    parts = [
        box([25, -124], [48, -68], 3000),
        box([18, -67], [18.5, -65.5], 60),
        box([60, -160], [68, -145], 40),
        box([13, 144], [14, 145], 1),
    ]
    answer = answer_of(np.vstack(parts), [[40, -100], [18.2, -66]], 200, "haversine")
    panels = draw_map(answer).panels
    assert [panel.n_clients for panel in panels] == [3000, 60, 40, 1]
    assert [len(panel.sites) for panel in panels] == [1, 1, 0, 0]
    assert panels[1].place == "Around 18°N 66°W"


@needs_shared
def test_the_mainland_of_the_united_states_has_the_main_map_to_itself():
    tracts = pyarrow.csv.read_csv(SHARED / "data/us/tracts.csv")
    region = regions(unit_vectors(np.column_stack([tracts["lat"], tracts["lon"]])))
    state = tracts["state"].to_numpy()
    assert set(state[region > 0]) == {"AK", "HI"}
    assert set(region[state == "AK"]) == {2}
    assert not {"AK", "HI"} & set(state[region == 0])


def test_two_equal_towns_share_one_map():
    towns = np.vstack([box([0, 0], [1, 1], 50), box([30, 30], [31, 31], 50)])
    assert len(draw_map(answer_of(towns, towns[:1], 1)).panels) == 1


def test_distances_from_a_table_get_spokes_and_no_shape():
    answer = answer_of([[0, 0], [1, 0], [0, 1], [5, 5]], [[0.2, 0.2]], 1, None)
    drawn = draw_map(answer)
    assert (drawn.reach, drawn.panels[0].reach.count("M")) == ("spokes", 3)


def test_clients_with_nobody_in_them_are_not_left_out():
    answer = answer_of([[0, 0], [5, 5], [7, 7]], [[0, 0]], 1, weights=np.array([[1], [0], [1]]))
    assert len(spots_of(draw_map(answer).panels[0], False)) == 1
    assert "People left out1of 2" in Page(answer_page(answer)).text


@pytest.mark.parametrize("point", [[3], [3, 4], [3, 4, 5]])
def test_a_single_spot_at_radius_zero(point):
    page = answer_page(answer_of([point] * 2, [point], 0))
    assert "At radius 0" in Page(page).text
    assert not re.search(rb"(?i)\bnan\b", page)


def test_a_large_job_stays_light_and_keeps_its_share_of_left_out():
    clients = box([0, 0], [10, 8.5], 250_000)
    answer = answer_of(clients, clients[:20], 1)
    (panel,) = draw_map(answer).panels
    assert len(spots_of(panel, True)) / panel.n_dots == pytest.approx(answer.covered.mean(), 0.02)
    assert len(answer_page(answer)) < 600_000


def test_many_sites_and_groups_stay_light():
    clients = box([0, 0], [10, 8], 2000)
    weights = np.random.default_rng(0).integers(0, 9, (2000, 100))
    page = answer_page(answer_of(clients, clients, 0.1, weights=weights))
    assert len(page) < 1_000_000
    assert page.count(b"covered against the radius") == 4


def test_sites_that_are_not_drawn_are_owned_up_to():
    clients = box([0, 0], [10, 8], 2001)
    page = answer_page(answer_of(clients, clients, 0.1))
    assert b"Only the first 2,000 sites are drawn" in page
