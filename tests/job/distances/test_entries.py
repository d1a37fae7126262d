"""Travel times that are written as durations."""

import datetime

import numpy as np
import pandas as pd
import pytest

from tests.job.readings import AREAS, SITES, as_pairs, as_wide, best_radius, read, solved, town
from tests.job.samples import problem_of, refusal

SECONDS = np.random.default_rng(5).integers(200, 7000, (len(AREAS), len(SITES)))


def written(form):
    return [[form.format(h=s // 3600, m=s // 60 % 60, s=s % 60) for s in row] for row in SECONDS]


@pytest.mark.parametrize("table", [as_pairs, as_wide])
@pytest.mark.parametrize(
    "form",
    [
        "{h:02}:{m:02}:{s:02}",
        "{h}:{m:02}:{s:02}.000",
        "0 days {h:02}:{m:02}:{s:02}",
        "PT{h}H{m}M{s}S",
        "{h}H {m}M {s}S",
        "{h} hours {m} mins {s} secs",
    ],
)
def test_a_duration_is_read_in_minutes(tmp_path, table, form):
    spec = table(tmp_path, written(form))
    assert np.array_equal(read(spec), SECONDS / 60)
    assert "minutes" in problem_of(spec).notes[0]


def test_a_clock_of_two_parts_needs_the_key(tmp_path):
    spec = as_pairs(tmp_path, written("{m}:{s:02}"))
    assert 'clock = "h:mm" or "m:ss"' in refusal(spec)
    assert np.array_equal(read(spec, {"distance.clock": "m:ss"}), SECONDS % 3600 / 60)
    assert np.array_equal(read(spec, {"distance.clock": "h:mm"}), SECONDS % 3600)


def test_hours_may_pass_a_day_and_a_duration_may_be_missing(tmp_path):
    cells = written("{h}:{m:02}:{s:02}")
    cells[0][:3] = "NA", "25:00:30", "NaT"
    spec = as_pairs(tmp_path, cells, blank="unreachable")
    assert read(spec)[0, :3].tolist() == [np.inf, 1500.5, np.inf]


@pytest.mark.parametrize("cells", [np.s_[5, 2], np.s_[:, 2]])
@pytest.mark.parametrize("table", [as_pairs, as_wide])
def test_numbers_among_durations_have_no_known_unit(tmp_path, table, cells):
    mixed = np.array(written("{h}:{m:02}:{s:02}"), object)
    mixed[cells] = 1450
    assert "1450" in refusal(table(tmp_path, mixed))


@pytest.mark.parametrize("kind", ["frame", "parquet", "xlsx"])
def test_a_column_whose_type_is_a_duration(tmp_path, kind):
    frame = pd.DataFrame(SECONDS, AREAS, SITES).stack().rename("time").reset_index()
    frame["time"] = pd.to_timedelta(frame["time"], unit="s")
    source = frame if kind == "frame" else tmp_path / f"times.{kind}"
    if kind == "parquet":
        frame.to_parquet(source)
    elif kind == "xlsx":
        import openpyxl

        book = openpyxl.Workbook()
        book.active.append(list(frame))
        for area, site, time in frame.itertuples(index=False):
            clock = (datetime.datetime.min + time.to_pytimedelta()).time()
            book.active.append([area, site, clock if site == "S1" else time.to_pytimedelta()])
        book.save(source)
    assert np.array_equal(read(town(tmp_path, pairs=source, columns=list(frame))), SECONDS / 60)


def test_the_solver_and_verify_count_in_minutes(tmp_path, client):
    spec = as_pairs(tmp_path, written("{h:02}:{m:02}:{s:02}"))
    assert solved(spec, client).radius == best_radius(SECONDS / 60)
