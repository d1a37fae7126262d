import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from colorful_dist import limits, storage
from colorful_dist.job import build_problem, load_job
from tests.job.samples import CLIENTS, SITES, problem_of, refusal, spec_in
from tests.shared_data import SHARED, needs_shared


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("007", "060750479.01", 'row 4, column "id": the id "060750479.01" is also in row 2'),
        ("007", "", 'row 4, column "id": the cell is blank'),
        ("350", "", 'row 3, column "people": the cell is blank'),
        ("350", "-350", 'row 3, column "people": the count "-350" is negative'),
        ("350", "n/a", '"n/a" is not a number'),
        ("350", "1e17", "the limit is"),
        ("high", "", 'row 3, column "band": the cell is blank'),
        ("high", "Low", 'row 3, column "band": "Low" looks like "low" in row 2'),
        ("37.5", "NaN", 'row 3, column "lat"'),
        ("37.5", "375", "not between -90 and 90"),
        ("lat,lon", "lon,lat", "swapped"),
        (",-12", ",-55512", "projected"),
        ("people", "peple", 'no column "people" (clients.weight). Did you mean "peple"?'),
        ("1250.5", "-1", 'sites.csv, row 2, column "cost": the cost "-1" is negative'),
        ("1250.5", "", 'sites.csv, row 2, column "cost": the cell is blank'),
    ],
)
def test_a_mistake_in_a_table_is_named(tmp_path, old, new, expected):
    sites = SITES.replace(old, new) if old == "1250.5" else SITES
    clients = CLIENTS.replace(old, new)
    spec = spec_in(tmp_path, clients, sites)
    if new == "lon,lat":
        spec["clients"]["where"] = {"state": "NV"}
    assert expected in refusal(spec)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"clients.where.state": "ca"}, 'leaves no rows, as none of the 4 rows has "ca". Did'),
        ({"clients.where.state": ["CA", "nv"]}, 'row 5, column "state": "NV" is nearly'),
        ({"clients.longitude_first": True}, "is not between -90 and 90"),
        ({"cover": {"band=low": 5}}, '"band=NA" = "90%"'),
        ({"cover.low": 5}, 'Did you mean "band=low"?'),
        ({"facilities.already_open": [1]}, 'There is "01"'),
        ({"facilities.already_open": "03", "facilities.where.region": "north"}, "leaves out"),
        ({"distance.metric": "euclidean", "facilities.coordinates": ["lon", "lat"]}, "same order"),
    ],
)
def test_a_key_that_does_not_fit_the_tables_is_named(tmp_path, changes, expected):
    assert expected in refusal(spec_in(tmp_path), changes)


def test_shares_round_up_exactly_and_counts_may_exceed_the_total(tmp_path):
    spec = spec_in(tmp_path, CLIENTS.replace("350", "100"))
    cover = {"band=high": "7%", "band=low": "0.01%", "band=NA": 99999}
    assert problem_of(spec, {"cover": cover}).required.tolist() == [99999, 7, 1]


@pytest.mark.parametrize(
    ("rule", "counts"), [("nearest", [3, 0]), ("up", [3, 1]), ("down", [2, 0])]
)
def test_counts_are_rounded_on_request(tmp_path, rule, counts):
    spec = spec_in(tmp_path, CLIENTS.replace("6540", "2.5").replace("350", "0.4"))
    assert (
        problem_of(spec, {"clients.round": rule}).weights.dense().sum(axis=1)[:2].tolist() == counts
    )


def test_rows_left_out_are_not_checked_and_keep_their_numbers(tmp_path):
    spec = spec_in(tmp_path, CLIENTS.replace("37.75", "broken").replace("\n007", "\n\n007"))
    problem = problem_of(spec, {"clients.id": None, "clients.where.people": [12000, 40.0]})
    assert problem.clients.ids.to_pylist() == ["2", "3"]


def test_groups_overlap_and_default_to_all(tmp_path):
    spec = spec_in(tmp_path)
    both = {"clients.groups": ["people"], "clients.group_by": "state", "clients.weight": None}
    problem = problem_of(spec, both)
    assert problem.groups == ("people", "state=CA", "state=NV")
    assert problem.weights.dense()[3].tolist() == [40, 0, 1]
    problem = problem_of(spec, {"clients.group_by": None})
    assert (problem.groups, problem.weights.dense().sum()) == (("all",), 18930)


def test_without_a_table_of_facilities_the_clients_are_the_candidates(tmp_path):
    keys = {"where": {"state": "CA"}, "name": "town", "already_open": ["007"]}
    problem = problem_of(spec_in(tmp_path), {"facilities": keys, "constraint.cost": "people"})
    assert problem.facilities.names.to_pylist() == ["Fjörd", "North Beach", "Sunset"]
    assert problem.constraint.costs.tolist() == [6540, 350, 12000]
    assert problem.already_open.tolist() == [2]
    assert np.array_equal(problem.source.facilities, problem.source.clients[:3])


def test_a_site_that_is_already_open_needs_no_cost(tmp_path):
    spec = spec_in(tmp_path, sites=SITES.replace("1250.5", ""))
    problem = problem_of(spec, {"facilities.already_open": ["01"]})
    assert problem.constraint.costs.tolist() == [0, 0, 30]


def test_a_sweep_reads_each_file_once(tmp_path, monkeypatch):
    job, cache, reads = load_job(spec_in(tmp_path)), {}, []
    read = storage.read_bytes
    monkeypatch.setattr(storage, "read_bytes", lambda path: reads.append(path) or read(path))
    sweep = [{}, {"constraint.budget": 5, "cover.default": 1}, {"clients.where.state": "NV"}]
    first, second, third = (build_problem(job.with_values(step), cache) for step in sweep)
    assert len(reads) == 2
    assert first.source is second.source and first.weights is second.weights
    assert (second.constraint.budget, second.required.tolist()) == (5, [1, 1, 1])
    assert (third.groups, len(third.clients)) == (("band=low",), 1)


def test_group_by_on_a_column_of_many_counts_is_refused(tmp_path):
    rows = "".join(f"{i},1,1,{i},{i}\n" for i in range(2000))
    spec = spec_in(tmp_path, "id,lat,lon,people,band\n" + rows)
    message = refusal(spec, {"clients.group_by": "people"})
    assert 'column "people"' in message and "2,000" in message
    assert len(problem_of(spec).groups) == 2000


@pytest.mark.parametrize("name", ["ROWS", "COLUMN_BYTES", "WEIGHTS", "DISTANCES"])
def test_a_job_past_a_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, name, getattr(limits, name)._replace(most=3))
    assert "and the limit is 3." in refusal(spec_in(tmp_path))


def test_a_huge_file_is_refused_unread(tmp_path):
    spec = spec_in(tmp_path)
    os.truncate(spec["clients"]["path"], limits.FILE_BYTES.most + 1)  # takes no space
    assert "bytes, and the limit is" in refusal(spec)
    os.remove(spec["clients"]["path"])


def test_reading_a_job_does_not_import_pandas(tmp_path):
    script = (
        "import sys; from colorful_dist.job import build_problem, load_job;"
        f"build_problem(load_job({spec_in(tmp_path)!r})); sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@needs_shared
@pytest.mark.parametrize(
    ("name", "sizes"),
    [("bank", (4521, 4521, 3)), ("san-francisco", (205, 16, 1)), ("ca-per-county", (8042, 546, 3))],
)
def test_public_data_loads(name, sizes):
    problem = problem_of(SHARED / "jobs" / f"{name}.toml")
    assert (len(problem.clients), len(problem.facilities), len(problem.groups)) == sizes


@pytest.mark.parametrize("wanted", [[1001020100, 36061000100], ["1001020100", "36061000100"]])
def test_where_finds_a_long_code_among_floats(tmp_path, wanted):
    """A blank makes pandas keep whole numbers as floats."""
    tracts = [1001020100.0, 36061000100.0, np.nan, 36061000200.0]
    table = pa.table({"x": [1, 2, 3, 4], "tract": tracts})
    pq.write_table(table, tmp_path / "tracts.parquet")
    clients = {"path": str(tmp_path / "tracts.parquet"), "coordinates": ["x"]}
    changes = {"clients": clients, "facilities": None, "distance.metric": "euclidean"}
    changes |= {"constraint.cost": "x", "clients.where.tract": wanted}
    assert problem_of(spec_in(tmp_path), changes).clients.ids.to_pylist() == ["0", "1"]


def test_where_finds_a_number_that_r_wrote_with_an_exponent(tmp_path):
    spec = spec_in(tmp_path, CLIENTS.replace("12000", "1e+05"))
    problem = problem_of(spec, {"clients.where.people": [40, 100_000]})
    assert problem.clients.ids.to_pylist() == ["007", "12"]
