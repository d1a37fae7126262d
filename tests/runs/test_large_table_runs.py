"""Whole runs on a table that the workers read."""

import logging
import shutil

import pandas as pd
import pytest

from colorful_dist import JobError, RunError, solve
from colorful_dist.cli import main
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands.batch.running import run_batch
from colorful_dist.commands.plan import plan
from colorful_dist.commands.verify import verify_folder
from colorful_dist.job import load_job, preview
from colorful_dist.job.distances import large_table
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.results.folder import OutputFolder
from colorful_dist.runs.table import reading
from colorful_dist.tables.pieces import survey
from tests.runs.pair_tables import town, write_job, write_pairs
from workflows.differential.shrinking import tiny_pieces

TOWN = town()
IN_DOUBT = [*TOWN[:-1], (*TOWN[-1][:2], 99999.0)]
N_SHARES = 4


@pytest.fixture(autouse=True)
def parsed(monkeypatch):
    """The shares that this process has parsed."""
    shares, batches = [], LargeTable.batches
    monkeypatch.setattr(LargeTable, "batches", lambda t, i: shares.append(i) or batches(t, i))
    monkeypatch.setattr(survey, "_SAMPLE_ROWS", 3)
    with tiny_pieces(21):
        yield shares


def whole(monkeypatch):
    monkeypatch.setattr(large_table, "LARGE_ROWS", 10**6)


def sweep(job, out, client):
    report = run_batch([str(job)], ["constraint.k=1,2,3"], [], {}, str(out), ClusterChoice(client))
    assert report.exit_code == 0
    return pd.read_parquet(out / "latest.parquet")


def test_worker_processes_reach_the_answer_of_the_whole_table(
    tmp_path, monkeypatch, client, parsed
):
    job = write_job(tmp_path, IN_DOUBT, "parquet")
    result = solve(job, out=tmp_path / "out", workers=1)
    assert not parsed
    verdict = verify_folder(str(tmp_path / "out"), None, [])
    assert verdict.holds
    assert any("99999" in line for line in verdict.lines)
    whole(monkeypatch)
    expected = solve(job, client=client)
    assert (result.status, result.radius) == ("optimal", expected.radius)
    assert result.cautions == expected.cautions != []
    assert verify_folder(str(tmp_path / "out"), None, []).holds


def test_a_named_store_is_reused_until_the_table_changes(tmp_path, client, parsed, caplog):
    caplog.set_level(logging.INFO, "colorful_dist")
    first = solve(write_job(tmp_path, IN_DOUBT, "parquet", store="kept"), client=client)
    assert sorted(parsed) == list(range(N_SHARES))
    assert "Reading 84 rows of pairs" in caplog.text
    job = write_job(tmp_path, IN_DOUBT, "parquet", k=3, store="kept")
    assert solve(job, client=client).cautions == first.cautions != []
    with pytest.raises(JobError, match="99999"):
        solve(job, client=client, strict=True)
    assert len(parsed) == N_SHARES
    job = write_job(tmp_path, [(a, b, 2 * d) for a, b, d in IN_DOUBT], "parquet", store="kept")
    assert solve(job, client=client).radius == 2 * first.radius


def test_a_failed_run_carries_on_from_its_finished_shares(tmp_path, monkeypatch, client, parsed):
    def fail_at_the_last(table, share):
        if share == N_SHARES - 1:
            raise RunError("The disk is full.")

    job, out = write_job(tmp_path, TOWN, "parquet"), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(LargeTable, "check_unchanged", fail_at_the_last)
        with pytest.raises(RunError):
            solve(job, out=out, client=client)
    done = {int(p.parent.name[6:]) for p in out.glob("distances.zarr/*/*/share-*/zarr.json")}
    parsed.clear()
    assert solve(job, out=out, client=client).status == "optimal"
    assert done
    assert N_SHARES - 1 in parsed
    assert not done & set(parsed)


def test_a_finished_folder_keeps_its_cautions_up_to_date(tmp_path, client, parsed):
    job, out = write_job(tmp_path, IN_DOUBT, "parquet"), tmp_path / "out"
    cautions = solve(job, out=out, client=client).cautions
    assert solve(job, out=out, client=client).cautions == cautions != []
    assert len(parsed) == N_SHARES
    shutil.rmtree(out / "distances.zarr")
    with pytest.raises(JobError, match="strict"):
        solve(job, out=out, client=client, strict=True)
    assert solve(job, out=out, client=client).cautions == cautions
    settled = write_job(tmp_path, IN_DOUBT, "parquet", no_route=[])
    assert solve(settled, out=out, client=client).cautions == []


def test_the_first_bad_row_is_named_and_the_folder_stays_free(tmp_path, client, capsys):
    rows = [(a, b, -d if i >= 40 else d) for i, (a, b, d) in enumerate(TOWN)]
    job, out = write_job(tmp_path, rows), tmp_path / "out"
    assert main(["solve", str(job), "--out", str(out)]) == 2
    assert "pairs, row 42," in capsys.readouterr().err
    with pytest.raises(JobError, match="strict"):
        solve(write_job(tmp_path, IN_DOUBT), out=out, client=client, strict=True)
    job = write_job(tmp_path, IN_DOUBT, no_route=[99999])
    assert solve(job, out=out, client=client, strict=True).status == "optimal"


def test_the_driver_reads_a_table_that_the_workers_cannot_see(
    tmp_path, monkeypatch, client, caplog
):
    def on_another_machine(worker, ticket, share):
        (tmp_path / "pairs").rename(tmp_path / "hidden")
        try:
            return read_pairs(worker, ticket, share)
        finally:
            (tmp_path / "hidden").rename(tmp_path / "pairs")

    caplog.set_level(logging.INFO, "colorful_dist")
    read_pairs = reading.read_pairs
    monkeypatch.setattr(reading, "read_pairs", on_another_machine)
    monkeypatch.setattr(large_table, "SHARE_ROWS", 1000)
    job = write_job(tmp_path, TOWN, "parquet")
    assert solve(job, client=client).verify(job)
    assert "the driver reads it" in caplog.text


def test_a_sweep_reads_its_table_once(tmp_path, client, parsed):
    job = write_job(tmp_path, IN_DOUBT, "parquet")
    first, again = (sweep(job, tmp_path / "out", client) for _ in range(2))
    assert len(parsed) == N_SHARES
    assert first.radius.is_monotonic_decreasing
    assert list(first.seconds) == list(again.seconds)
    assert all(len(cautions) == 1 for cautions in again.cautions)


def test_folders_of_a_table_that_was_read_whole_carry_on(tmp_path, monkeypatch, client, parsed):
    """Format 1 knew every table by its pairs."""
    job, out = write_job(tmp_path, TOWN), tmp_path / "out"
    with monkeypatch.context() as patch:
        whole(patch)
        solve(job, out=out, client=client, gap=10)
        folders = sweep(job, tmp_path / "batch", client).folder
    identity = OutputFolder(str(out)).identity()
    assert verify_folder(str(out), None, []).holds
    assert solve(job, out=out, client=client).status == "optimal"
    assert OutputFolder(str(out)).identity() == identity
    assert list(sweep(job, tmp_path / "batch", client).folder) == list(folders)
    assert not parsed
    write_pairs(tmp_path / "pairs", IN_DOUBT)
    assert set(sweep(job, tmp_path / "batch", client).folder).isdisjoint(folders)
    assert parsed


def test_plan_reads_a_long_table_in_full_only_if_it_is_strict(tmp_path, monkeypatch):
    job = load_job(write_job(tmp_path, IN_DOUBT, "parquet"))
    assert "99999" in str(plan(job))
    monkeypatch.setattr(preview, "MOST_ROWS_READ", 10)
    text = str(plan(job))
    assert "84 rows" in text
    assert "Only a sample" in text
    assert "99999" not in text
    with pytest.raises(JobError, match="99999"):
        plan(job.with_values({"solve.strict": True}))


def test_the_price_of_fairness_uses_the_folders_store(tmp_path, client, parsed):
    solve(write_job(tmp_path, TOWN, "parquet"), out=tmp_path / "out", client=client)
    assert main(["report", str(tmp_path / "out"), "--price-of-fairness"]) == 0
    assert len(parsed) == N_SHARES
