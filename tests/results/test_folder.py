import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from colorful_dist import JobError, RunError, solve
from colorful_dist.cli import main
from colorful_dist.results.folder import TABLES
from tests.small_problems import write_town

COLUMNS = {
    "summary": {"status", "radius", "lower_bound", "gap", "method", "seconds"},
    "facilities": {"id"},
    "coverage": {"group", "total", "required", "covered"},
    "assignments": {"client", "facility", "distance", "covered"},
    "trials": {"radius", "method", "outcome", "guesses", "worker", "seconds"},
}


def stamps(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.rglob(pattern) if path.is_file()}


@pytest.fixture
def finished(tmp_path, client):
    job, out = write_town(tmp_path), tmp_path / "run"
    return job, out, solve(job, out=out, client=client)


def test_the_files_have_the_promised_columns_and_a_version(finished):
    _, out, result = finished
    for name in TABLES:
        schema = pq.read_schema(out / f"{name}.parquet")
        assert COLUMNS.get(name, set()) <= set(schema.names)
        assert schema.metadata[b"colorful_dist_format_version"] == b"4"
    assert result.table("assignments")["client"].to_pylist() == [f"c{i}" for i in range(700)]


def test_a_finished_run_is_returned_as_it_is(finished, client):
    job, out, result = finished
    before = stamps(out, "*.parquet")
    assert solve(job, out=out, client=client).facilities == result.facilities
    assert stamps(out, "*.parquet") == before


def test_changed_inputs_are_refused_until_overwriting_is_asked_for(finished, client):
    job, out, result = finished
    (out / "notes.txt").write_text("mine")
    write_town(job.parent, seed=1)
    with pytest.raises(JobError, match=r"inputs.*--overwrite"):
        solve(job, out=out, client=client)
    assert solve(job, out=out, client=client, overwrite=True).radius != result.radius
    assert (out / "notes.txt").read_text() == "mine"
    assert len(list(out.glob("distances.zarr/distances-*"))) == 1


def test_another_method_is_another_run(finished, client):
    job, out, _ = finished
    with pytest.raises(JobError, match="method"):
        solve(job, out=out, client=client, method="seven")


def test_a_folder_of_the_users_is_left_alone(tmp_path, client):
    job = write_town(tmp_path)
    before = stamps(tmp_path, "*")
    with pytest.raises(JobError, match="other files"):
        solve(job, out=tmp_path, client=client)
    assert stamps(tmp_path, "*") == before


def test_a_named_store_is_reused_by_another_job(tmp_path, client):
    job = write_town(tmp_path, extra='store = "kept.zarr"')
    first = solve(job, client=client)
    chunks = {path: at for path, at in stamps(tmp_path, "*").items() if "distance/c" in str(path)}
    job.write_text(job.read_text().replace("budget = 9", "budget = 10"))
    assert solve(job, client=client).radius <= first.radius
    assert chunks and chunks.items() <= stamps(tmp_path, "*").items()


def test_a_damaged_journal_is_not_believed(finished, client):
    job, out, _ = finished
    state = json.loads((out / "journal/state.json").read_text())
    (out / "journal/state.json").write_text(json.dumps(state | {"lower_bound": 0.5}))
    with pytest.raises(RunError, match="damaged"):
        solve(job, out=out, client=client)


@pytest.mark.parametrize("pattern", ["state.json", "multipliers-*"])
def test_another_jobs_journal_is_not_believed(finished, client, tmp_path, pattern):
    job, out, _ = finished
    theirs = next((out / "journal").glob(pattern)).read_bytes()
    job.write_text(job.read_text().replace("budget = 9", "budget = 7"))
    solve(job, out=out, client=client, overwrite=True)
    next((out / "journal").glob(pattern)).write_bytes(theirs)
    with pytest.raises(RunError, match="another job"):
        solve(job, out=out, client=client)


def test_overwriting_removes_our_report_and_dead_drafts(finished, client):
    job, out, _ = finished
    assert main(["report", str(out)]) == 0
    chunks = next(out.glob("distances.zarr/distances-*"))
    drafts = [folder / f".0.{'a' * 32}.partial" for folder in (out, out / "journal", chunks)]
    for draft in drafts:
        draft.touch()
    solve(job, out=out, client=client, overwrite=True)
    assert not any(path.exists() for path in (out / "report.html", *drafts))
    (out / "report.html").write_text("mine")
    solve(job, out=out, client=client, overwrite=True)
    assert (out / "report.html").read_text() == "mine"


def test_a_newer_format_is_refused(finished, client):
    job, out, _ = finished
    (out / "journal/job.json").write_text('{"colorful_dist_format_version": 99}')
    with pytest.raises(JobError, match="Upgrade"):
        solve(job, out=out, client=client)


def test_a_folder_of_format_1_opens_verifies_and_carries_on(tmp_path, client):
    """`format_1` was written by the first release. Never write it again."""
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")
    assert main(["verify", f"{folder}/run", "--job", f"{folder}/town.toml"]) == 0
    earlier = pq.read_table(folder / "run/trials.parquet").to_pylist()
    result = solve(folder / "town.toml", out=folder / "run", client=client)
    assert result.status == "optimal"
    assert result.table("trials").select(list(earlier[0])).to_pylist()[: len(earlier)] == earlier


class AtMost:
    k = 0  # on the class, where no pickle sees it

    def permits(self, facilities):
        return len(facilities) <= self.k

    def cover_promise(self, parts):
        return [0] if self.k else None


def test_nothing_is_reused_for_a_custom_constraint(tmp_path, client, monkeypatch):
    job = matrix_job([[1], [1], [1]], constraint=AtMost())
    assert solve(job, out=tmp_path, client=client).status == "infeasible"
    monkeypatch.setattr(AtMost, "k", 1)
    assert solve(job, out=tmp_path, client=client).status == "optimal"


def matrix_job(distances, **changes):
    return {
        "clients": {"groups": {"a": np.array([5, 1, 0]), "b": np.array([0, 0, 2])}},
        "distance": {"matrix": np.array(distances, float)},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    } | changes


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (matrix_job([[1], [np.inf], [1]]), ['"a" falls 1 short', 'unreachable client "1"']),
        (matrix_job([[1, np.inf], [1, np.inf], [np.inf, 1]]), ["constraint is the cause", "short"]),
        (matrix_job([[1], [1], [1]], cover={"a": 1, "b": 5}), ['"b" has only 2', "3 short"]),
    ],
)
def test_an_infeasible_job_says_why(job, words, client):
    result = solve(job, client=client)
    assert result.status == "infeasible"
    assert all(word in result.summary() for word in words)
    assert result.verify(job)


def test_no_factor_is_claimed_on_a_table_that_is_no_metric(client):
    result = solve(matrix_job([[1, 1], [1, 1000], [1, 1]]), client=client, method="reduction")
    assert result.table("summary")["factor"][0].as_py() is None
    assert result.lower_bound <= 1
    assert "triangle inequality" in result.summary()
