"""A table read in pieces means what it means when it is read whole."""

import random
from datetime import timedelta
from itertools import cycle

import numpy as np
import pytest

from colorful_dist.distances.measure import measure_of
from colorful_dist.distances.rings import Ring
from colorful_dist.distances.store import Store
from colorful_dist.errors import JobError
from colorful_dist.fingerprint import fingerprint
from colorful_dist.job import build_in_pieces, build_problem, load_job
from colorful_dist.job.build import with_survey
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.tables.pieces import gathering, survey
from colorful_dist.verification.rulers import Plan, Reach, pairs, ruler_for
from tests.runs.pair_tables import FORMS, town, write_job, write_pairs
from workflows.differential.shrinking import tiny_pieces

PLACES = [f"p{i}" for i in range(9)]
TOWN = town()


def square(distance):
    cells = ((a, b, distance(i, j)) for i, a in enumerate(PLACES) for j, b in enumerate(PLACES))
    return [cell for cell in cells if cell[2] is not ...]


def apart(i, j):
    return abs(i * i - j * j) * 1.5


def changed(rows, value, every=5):
    return [(a, b, d if i % every else value) for i, (a, b, d) in enumerate(rows, 1)]


BOTH = {"clients": PLACES, "sites": PLACES}
MEANINGS = {
    "plain": (TOWN, {}),
    "repeats": (TOWN + TOWN[::3], {}),
    "whole ids": ([(int(a[1:]), int(b[1:]), d) for a, b, d in TOWN], {}),
    "code in doubt": (changed(TOWN, 99999.0), {}),
    "code": (changed(TOWN, 99999.0), {"no_route": [99999]}),
    "zero as a code": (changed(TOWN, 0.0), {"no_route": [0]}),
    "blanks": (changed(TOWN, None), {"blank": "unreachable"}),
    "unmatched": (TOWN, {"clients": ["c1", "c5", "c6", "c99"], "unmatched": "ignore"}),
    "zeros in doubt": ([(a, b, d * (a != "c3")) for a, b, d in TOWN], {}),
    "cut off": ([(a, b, d * (a != "c3")) for a, b, d in TOWN], {"all_zero": "unreachable"}),
    "triangle in doubt": (square(lambda i, j: apart(i, j) if i < j else ...), BOTH),
    "triangle": (
        square(lambda i, j: apart(i, j) if i < j else ...),
        BOTH | {"symmetric": True, "diagonal": "zero"},
    ),
    "triangle of zeros": (
        square(lambda i, j: apart(i, j) if 1 < j > i else 0.0),
        {"symmetric": True},
    ),
    "triangle of blanks": (
        square(lambda i, j: apart(i, j) if i <= j else None),
        {"symmetric": True},
    ),
    "both ways, rounded": (
        square(lambda i, j: apart(i, j) * (1 + 1e-12 * (i < j))),
        {"symmetric": True},
    ),
    "blank diagonal": (square(lambda i, j: apart(i, j) if i != j else None), {"diagonal": "zero"}),
    "durations": ([(a, b, timedelta(seconds=int(60 * d))) for a, b, d in TOWN], {}),
    "short clock": ([(a, b, f"{'1:' * (a < 'c2')}{d % 60:02.0f}:30") for a, b, d in TOWN], {}),
    "decimal comma": ([(a, b, str(d).replace(".", ",")) for a, b, d in TOWN], {}),
}
ORDERS = {
    "as given": list,
    "by facility": lambda rows: sorted(rows, key=lambda row: row[1]),
    "shuffled": lambda rows: random.Random(0).sample(rows, len(rows)),
}


@pytest.fixture(autouse=True)
def _tiny(monkeypatch):
    monkeypatch.setattr(survey, "_SAMPLE_ROWS", 10)
    monkeypatch.setattr(pairs, "MOST_PAIRS_HELD", 30)
    with tiny_pieces(30):
        yield


def stored(path):
    job = load_job(path)
    problem = build_in_pieces(job)
    name = fingerprint(problem).distances
    table = StoredTable(problem.source, Store(str(path.parent / "store")), name)
    return with_survey(job, problem, table.survey), table


def everything(measure, horizon=np.inf):
    return measure.block(*map(np.arange, measure.shape), horizon)


def measured(problem, plan, reach):
    nearest, assigned, totals = ruler_for(problem, 2).measure(plan, reach)
    *bounds, exact = totals
    assert all((bound >= exact).all() for bound in bounds)
    return nearest.tolist(), assigned.tolist(), exact.tolist()


@pytest.mark.parametrize(
    ("meaning", "form", "order"),
    [
        *zip(MEANINGS, cycle(FORMS), cycle(ORDERS)),
        *((meaning, "parquet", "shuffled") for meaning in MEANINGS),
    ],
)
def test_distances_and_remarks_are_those_of_the_whole(tmp_path, meaning, form, order):
    rows, keys = MEANINGS[meaning]
    path = write_job(tmp_path, ORDERS[order](rows), form, **keys)
    whole, (problem, table) = build_problem(load_job(path)), stored(path)
    assert (problem.cautions, problem.notes) == (whole.cautions, whole.notes)
    assert bool(problem.cautions) == ("doubt" in meaning)
    truth = measure_of(whole)
    for horizon in (0, 20, np.inf):
        assert np.array_equal(everything(table, horizon), everything(truth, horizon))
    distances = everything(truth)
    beyond = min(tile.beyond for tile in table.tiles(table.wanted(20)))
    assert 20 < beyond <= distances[distances > 20].min()
    sites = np.array([0, 3, 4])
    assert np.array_equal(table.nearest(sites), truth.nearest(sites))

    reach = Reach(np.arange(len(distances)), 25.0)
    for site_of in (sites[truth.nearest(sites)[1]], np.full(len(distances), 3)):
        found, expected = (measured(p, Plan(sites, site_of), reach) for p in (problem, whole))
        assert found == expected


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("first", [0, 83], ids=["across pieces", "in one piece"])
@pytest.mark.parametrize("again", [1234.5, np.inf])
def test_a_pair_with_two_distances_is_refused_in_the_same_words(tmp_path, form, first, again):
    path = write_job(tmp_path, [*TOWN, (*TOWN[first][:2], again)], form)
    with pytest.raises(JobError, match="Keep one of the two rows") as whole:
        build_problem(load_job(path))
    with pytest.raises(JobError) as in_pieces:
        stored(path)
    assert str(in_pieces.value) == str(whole.value)


def test_two_directions_that_differ_are_named_by_their_files(tmp_path):
    rows = square(lambda i, j: apart(i, j) + ((i, j) == (8, 0)))
    complaint = r"part-70.csv, row 4, .* is 97.0 here, but 96.0 in .*part-5.csv, row 5.*symmetric"
    with pytest.raises(JobError, match=complaint):
        stored(write_job(tmp_path, rows, "csv folder", symmetric=True))


@pytest.mark.parametrize(
    ("bad", "complaint"),
    [
        (("c0", "nowhere", 1), 'there is no facility "nowhere"'),
        (("c0", "", 1), "the cell is blank"),
        (("c0", "s0", -1), "is negative"),
        (("c0", "s0", "far"), "is not a number"),
    ],
)
def test_a_bad_row_is_named_by_file_and_row(tmp_path, bad, complaint):
    path = write_job(tmp_path, TOWN, "csv folder")
    write_pairs(tmp_path / "pairs/part-99.csv", [("c0", "s0", "no route"), bad])
    with pytest.raises(JobError, match=f"part-99.csv, row 3, .*{complaint}"):
        stored(path)


def test_a_table_without_any_of_the_jobs_pairs_is_refused(tmp_path):
    with pytest.raises(JobError, match="no row joins"):
        stored(write_job(tmp_path, TOWN, clients=["nobody"], unmatched="ignore"))


@pytest.mark.parametrize("harm", ["delete", "flip"])
def test_whatever_is_lost_or_damaged_is_made_again(tmp_path, harm):
    rows, keys = MEANINGS["triangle of zeros"]
    path = write_job(tmp_path, rows, **keys)
    expected = everything(stored(path)[1])
    files = sorted(file for file in (tmp_path / "store").rglob("*") if file.is_file())
    assert any("band-" in str(file) for file in files)
    for seed in range(4):
        for file in random.Random(seed).sample(files, [3, len(files) // 2][seed % 2]):
            if harm == "delete":
                file.unlink(missing_ok=True)
            else:
                content = file.read_bytes()
                file.write_bytes(bytes([content[0] ^ (seed + 1)]) + content[1:])
        assert np.array_equal(everything(stored(path)[1]), expected)


def test_a_tile_is_not_made_again_from_a_changed_file(tmp_path):
    path = write_job(tmp_path, TOWN)
    _, table = stored(path)
    expected = everything(table)
    next((tmp_path / "store").glob("*/*/share-0/0-*/distance/c/0")).unlink()
    write_pairs(tmp_path / "pairs", [(a, b, float(f"{d}"[:-1] + "1")) for a, b, d in TOWN])
    with pytest.raises(JobError, match="changed while it was being read"):
        everything(table)
    write_pairs(tmp_path / "pairs", TOWN)
    assert np.array_equal(everything(table), expected)


def test_near_pairs_are_found_without_reading_far_ones(tmp_path, monkeypatch):
    with tiny_pieces(600):
        _, table = stored(write_job(tmp_path, town(100, 12)))
    read, original = [], Ring.read
    monkeypatch.setattr(
        Ring, "read", lambda ring, *rest: read.append(ring) or original(ring, *rest)
    )
    everything(table, 3)
    n_near = len(read)
    everything(table)
    assert 0 < 3 * n_near <= len(read) - n_near


def test_the_fingerprint_follows_content_and_meaning_alone(tmp_path):
    def hashed(name, rows=TOWN, **keys):
        (tmp_path / name).mkdir()
        return fingerprint(build_in_pieces(load_job(write_job(tmp_path / name, rows, **keys))))

    first = hashed("first")
    with tiny_pieces(60):
        assert hashed("moved", no_route=[], symmetric=False, store="kept") == first
    assert hashed("code", no_route=[TOWN[0][2]]) != first
    assert hashed("digit", [*TOWN[:-1], (*TOWN[-1][:2], TOWN[-1][2] + 1)]) != first


def test_pieces_cannot_differ_in_their_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(gathering, "SMALL_ROWS", 0)
    path = write_job(tmp_path, TOWN[1:], "csv folder")
    write_pairs(tmp_path / "pairs/part-99.csv", [("c0", "s0", "0:10:00")])
    with pytest.raises(JobError, match=r"part-99.csv, row 2, .* is a duration, unlike"):
        stored(path)


@pytest.mark.parametrize("small_rows", [0, 100], ids=["apart", "joined"])
def test_folders_may_name_the_facility_and_where_leaves_rows_out(tmp_path, monkeypatch, small_rows):
    monkeypatch.setattr(gathering, "SMALL_ROWS", small_rows)
    path = write_job(tmp_path, TOWN)
    (tmp_path / "pairs").unlink()
    for site in range(6):
        (folder := tmp_path / f"pairs/to=s{site}").mkdir(parents=True)
        lines = [f"{a},{d}\n" for a, b, d in TOWN if b == f"s{site}"]
        (folder / "part.csv").write_text("from,minutes\n" + "".join(lines))
    where = 'where = { id = ["s1", "s4"] }\n[distance]'
    path.write_text(path.read_text().replace("[distance]", where))
    distances = everything(stored(path)[1])
    assert distances.shape == (14, 2)
    assert np.array_equal(distances, everything(measure_of(build_problem(load_job(path)))))


@pytest.mark.parametrize("order", ORDERS)
def test_a_zero_opposite_no_route_is_refused(tmp_path, order):
    rows = square(lambda i, j: np.inf if (i, j) == (0, 8) else apart(i, j) * (i < j))
    with pytest.raises(JobError, match=r"add 0 to distance\.no_route"):
        stored(write_job(tmp_path, ORDERS[order](rows), "csv folder", symmetric=True))
