"""Ids of several columns, and rows that are chosen by a column."""

import pytest

from colorful_dist.job.flags import job_from_flags
from tests.job.readings import job, read, write_rows
from tests.job.samples import problem_of, refusal, spec_in, write

TRACTS = """\
state,county,tract,lat,lon,people
01,001,020100,32.5,-86.5,10
01,003,020100,30.7,-87.7,20
02,001,020100,61.2,-149.9,30
"""
CLINICS = (
    "clinic,state,status,lat,lon\nc1,01,open,32,-86\nc2,01,planned,31,-87\nc3,02,open,61,-150\n"
)
KEY = ["state", "county", "tract"]


def tracts(folder, text=TRACTS, **keys):
    clients = {"path": write(folder, "tracts.csv", text), "coordinates": ["lat", "lon"], "id": KEY}
    return job(clients | keys, None, {"metric": "haversine"})


def ids(places):
    return places.ids.to_pylist()


def test_codes_of_fixed_width_are_joined_as_other_tables_write_them(tmp_path):
    geoids = ["01001020100", "01003020100", "02001020100"]
    spec = tracts(tmp_path)
    assert ids(problem_of(spec).clients) == ids(problem_of(spec).facilities) == geoids
    rows = [("", *geoids), *((id, n, 5, 6) for n, id in enumerate(geoids[::-1], 1))]
    matrix = write_rows(tmp_path / "times.csv", rows)
    assert read(spec, {"distance": {"matrix": matrix}})[:, 0].tolist() == [3, 2, 1]


def test_other_parts_are_kept_apart(tmp_path):
    text = "state,county,tract,lat,lon,people\n1,11,a,32,-86,1\n11,1,a,33,-86,1\n"
    assert ids(problem_of(tracts(tmp_path, text)).clients) == ["1-11-a", "11-1-a"]
    assert ids(problem_of(tracts(tmp_path, text, id_separator="/")).clients)[0] == "1/11/a"
    assert "is also in row 2" in refusal(tracts(tmp_path, text, id_separator=""))


def test_a_slip_in_a_list_of_columns_is_named(tmp_path):
    assert 'no column "trakt"' in refusal(tracts(tmp_path, id=["county", "trakt"]))
    assert 'no column "trakt"' in refusal(tracts(tmp_path, id=["state", "county", "trakt"]))


def test_from_python_a_list_may_still_be_the_ids(tmp_path):
    assert ids(problem_of(tracts(tmp_path, id=["a", "b", "c"])).clients) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ({"region": "north"}, [0, 1]),
        ({"district": ["a", "c"]}, [0, 2]),
        ({"region": "north", "cost": 0}, [1]),
    ],
)
def test_open_sites_are_chosen_by_a_column(tmp_path, chosen, expected):
    problem = problem_of(spec_in(tmp_path), {"facilities.already_open": chosen})
    assert problem.already_open.tolist() == expected


def test_open_sites_are_chosen_among_those_that_where_keeps(tmp_path):
    changes = {"facilities.already_open.region": "north", "facilities.where.district": ["b", "c"]}
    assert problem_of(spec_in(tmp_path), changes).already_open.tolist() == [0]
    assert '"north"' in refusal(spec_in(tmp_path), {"facilities.already_open.region": "nord"})


def flags(folder, **more):
    people, sites = write(folder, "tracts.csv", TRACTS), write(folder, "clinics.csv", CLINICS)
    return job_from_flags(
        people, "lat,lon", None, None, "people", "90%", 1, facilities=sites, **more
    )


@pytest.mark.parametrize(
    ("id", "of_clients", "of_sites"),
    [
        ("clinic", "0", "c1"),
        ("lon", "-86.5", "-86"),
        ("people,clinic", "10", "c1"),
        ("state,county,tract", "01001020100", "0"),
        ("state,county,tract,clinic", "01001020100", "01-c1"),
    ],
)
def test_the_flag_for_ids_serves_both_tables(tmp_path, id, of_clients, of_sites):
    problem = problem_of(flags(tmp_path, id=id))
    assert (ids(problem.clients)[0], ids(problem.facilities)[0]) == (of_clients, of_sites)


def test_the_flag_where_serves_each_table_that_has_the_column(tmp_path):
    problem = problem_of(flags(tmp_path, id="clinic", where=["state=01", "status=open,closed"]))
    assert (ids(problem.clients), ids(problem.facilities)) == (["0", "1"], ["c1"])
    assert 'no column "region"' in refusal(flags(tmp_path, where=["region=north"]))


def test_the_sites_own_degrees_are_told_from_columns_of_like_names(tmp_path):
    people = write(tmp_path, "tracts.csv", TRACTS)
    sites = write(tmp_path, "sites.csv", "LongName,Latitude,lat2,siteLng\nNorth,32,0,-86\n")
    spec = job_from_flags(people, "lat,lon", None, None, "people", "90%", 1, facilities=sites)
    assert problem_of(spec).facilities.coordinates.tolist() == [[32, -86]]
