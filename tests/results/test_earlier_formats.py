"""What earlier releases stored opens and carries on. Each archive's `write.py` lists it."""

import json
import math
import shutil
import tarfile
from itertools import product
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from colorful_dist import solve
from colorful_dist.cli import main
from colorful_dist.results import lease
from colorful_dist.results.proof import Draft

SOURCES = ("plane", "globe", "pairs", "network", "matrix")
LATER = ("format-2", "format-3")
# Format 4 stores all but proofs as format 3 does, so a few cases will do.
LATEST = "format-4"
GOALS = [*product(["format-3"], ["cost", "coverage"]), (LATEST, "cost")]
# Later journals are read as they are, so two sources will do. Their pairs were read in pieces.
RUNS = [*product(["format-1"], SOURCES), *product(LATER, ["plane", "pairs"]), (LATEST, "pairs")]
FINISHED = [*RUNS, *product(["format-3"], ["globe", "network", "matrix"])]  # each has a fingerprint
SWEEP = ("inputs/plane/job.toml", "inputs/network/job.toml", "--sweep", "constraint.budget=6,9,12")
NO_TIME = 1e-9  # so that the answer holds only what was stored
ROUNDING = 1e-12  # the first release's sums along a network are this far from the true lengths


@pytest.fixture(params=["format-1", *LATER])
def stored(request, tmp_path, monkeypatch):
    """The working directory, as if everything had been written there."""
    folder = Path(__file__).with_name(f"{request.param.replace('-', '_')}_archive")
    with tarfile.open(folder / "stored.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    for record in tmp_path.rglob("job.json"):
        record.write_text(record.read_text().replace(f"/tmp/{request.param}", tmp_path.as_posix()))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.1)  # the killed runs were on another machine
    monkeypatch.setattr(lease, "SILENCE_SECONDS", 0.1)
    return tmp_path


@pytest.fixture
def command(client, capsys):
    """Runs a command that must exit with `code`, and returns what it printed."""

    def run(name, *arguments, code=0):
        cluster = ["--scheduler", client.scheduler.address] if name in ("solve", "batch") else []
        ended = main([name, *map(str, arguments), *cluster])
        printed = capsys.readouterr()
        assert ended == code, printed
        return printed.out

    return run


def rows(path):
    return pq.read_table(path).to_pylist()


def summary(folder):
    return rows(f"{folder}/summary.parquet")[0]


def journal(folder):
    return json.loads(Path(folder, "journal/state.json").read_text())


def contents(folder):
    """Hidden files are a run's scratch."""
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


def same(length):
    return pytest.approx(length, rel=ROUNDING, abs=0)


def assert_nothing_is_lost(before, after):
    assert after["radius"] <= before["radius"] * (1 + ROUNDING)
    for bound in ("lower_bound", "certified_bound"):
        assert after[bound] >= before[bound] * (1 - ROUNDING) > 0


def assert_optimal(after, optimum):
    assert (after["status"], after["radius"]) == ("optimal", same(optimum))
    assert after["lower_bound"] == after["radius"]


@pytest.mark.parametrize(("stored", "source"), FINISHED, indirect=["stored"])
def test_a_finished_run_opens_and_is_returned_as_it_is(source, stored, command, client):
    folder, job = f"finished/{source}", f"inputs/{source}/job.toml"
    before, trials = summary(folder), rows(f"{folder}/trials.parquet")
    sites = [row["id"] for row in rows(f"{folder}/facilities.parquet")]
    assert "finished" in command("status", folder)
    command("verify", folder)
    command("report", folder)
    page = Path(folder, "report.html").read_text()
    assert all(site in page for site in sites)

    result = solve(job, out=folder, client=client)
    assert (result.facilities, result.goal, result.objective) == (sites, "radius", result.radius)
    assert len(result.table("trials")) == len(trials)
    assert_optimal(summary(folder), before["radius"])
    assert_nothing_is_lost(before, summary(folder))
    assert result.verify(job)
    assert result.status.capitalize() in result.summary()


@pytest.mark.parametrize(("stored", "source"), RUNS, indirect=["stored"])
def test_a_killed_run_keeps_its_set_its_bound_and_its_certificate(source, stored, command):
    folder = f"killed/{source}"
    before = journal(folder)
    assert "is dead" in command("status", folder)
    command("solve", f"inputs/{source}/job.toml", "--out", folder, "--time-limit", NO_TIME)
    assert summary(folder)["status"] == "feasible"
    assert_nothing_is_lost(before, summary(folder))
    command("verify", folder)


@pytest.mark.parametrize(("stored", "source"), RUNS, indirect=["stored"])
def test_a_killed_run_carries_on_to_the_optimum(source, stored, command):
    """The optimum lies in the unfinished branches of its exact search."""
    folder, optimum = f"killed/{source}", summary(f"finished/{source}")["radius"]
    before = journal(folder)
    assert before["radius"] > optimum and before["trees"]
    command("solve", f"inputs/{source}/job.toml", "--out", folder)
    assert_optimal(summary(folder), optimum)
    assert_nothing_is_lost(before, summary(folder))
    earlier = [(trial[1], trial[5]) for trial in before["trials"]]
    trials = [(row["method"], row["seconds"]) for row in rows(f"{folder}/trials.parquet")]
    assert trials[: len(earlier)] == earlier
    command("verify", folder)


def test_a_killed_guess_tree_skips_no_guess(stored, command):
    folder, question = "killed/guesses", ("--method", "seven", "--radius", 1)
    assert "branches unfinished" in command("status", folder)
    command("solve", "inputs/guesses/job.toml", *question, "--out", folder, code=3)
    assert summary(folder)["lower_bound"] == 3
    assert summary(folder)["certified_bound"] >= 1
    guesses = sum(row["guesses"] for row in rows(f"{folder}/trials.parquet"))
    assert guesses >= sum(math.comb(12, size) for size in range(4))


def test_a_named_store_serves_old_and_new_runs_and_is_left_intact(stored, command):
    store, before = ("--set", f"distance.store={stored}/kept.zarr"), contents("kept.zarr")
    assert "time limit" in command("status", "named/plane")
    command("verify", "named/plane")
    for source in ("plane", "network"):
        job, optimum = f"inputs/{source}/job.toml", summary(f"finished/{source}")["radius"]
        for folder, *flags in ([f"named/{source}"], [f"new/{source}", "--overwrite"]):
            command("solve", job, *store, "--out", folder, *flags)
            assert_optimal(summary(folder), optimum)
            command("verify", folder)
    assert before.items() <= contents("kept.zarr").items()


def test_a_finished_batch_opens_and_solves_nothing_again(stored, command):
    def outline():
        return [
            (row["folder"], row["status"], len(rows(f"batch/{row['folder']}/trials.parquet")))
            for row in rows("batch/latest.parquet")
        ]

    before, runs, sites = rows("batch/latest.parquet"), outline(), rows("batch/sites")
    assert command("status", "batch").count("optimal") == len(before) == 6
    command("report", "batch")
    assert Path("batch/report.html").exists()
    command("batch", *SWEEP, "--out", "batch")
    assert outline() == runs
    assert all(row["objective"] == row["radius"] for row in rows("batch/results"))
    assert [row["id"] for row in rows("batch/sites")] == [row["id"] for row in sites]
    for old, new in zip(before, rows("batch/latest.parquet"), strict=True):
        assert_optimal(new, old["radius"])
        command("verify", f"batch/{new['folder']}")


def test_a_batch_takes_new_scenarios_beside_the_old(stored, command):
    before = {row["folder"]: row["radius"] for row in rows("batch/results")}
    command("batch", *SWEEP[:-1], "constraint.budget=9,14.5", "--out", "batch")
    after = {row["folder"]: row["radius"] for row in rows("batch/results")}
    assert {folder: after[folder] for folder in before} == same(before)
    optima = [summary(f"finished/{source}")["radius"] for source in ("plane", "network")]
    assert sorted(after[folder] for folder in after.keys() - before.keys()) == same(optima)


@pytest.mark.parametrize("stored", ["format-1", *LATER, LATEST], indirect=True)
def test_a_killed_batch_carries_on(stored, command):
    journals = {path.parents[1] for path in stored.glob("batch-killed/runs/*/journal/state.json")}
    before = {folder: state for folder in journals if (state := journal(folder))["certificate"]}
    assert before
    assert "is dead" in command("status", "batch-killed")
    command("batch", *SWEEP, "--out", "batch-killed")
    optima = {row["folder"]: row["radius"] for row in rows("batch/latest.parquet")}
    results = rows("batch-killed/results")
    assert sorted(row["folder"] for row in results) == sorted(optima)
    for row in results:
        assert_optimal(row, optima[row["folder"]])
        command("verify", f"batch-killed/{row['folder']}")
    for folder, state in before.items():
        assert_nothing_is_lost(state, summary(folder))


@pytest.mark.parametrize("stored", ["format-1"], indirect=True)
@pytest.mark.parametrize("kind", ["finished", "killed"])
def test_a_run_whose_distances_were_deleted_claims_only_what_verify_accepts(kind, stored, command):
    """The journal's multipliers are in the order of that store."""
    folder = f"{kind}/plane"
    shutil.rmtree(f"{folder}/distances.zarr")
    command("solve", "inputs/plane/job.toml", "--out", folder, "--time-limit", NO_TIME)
    command("verify", folder)
    command("solve", "inputs/plane/job.toml", "--out", folder)
    assert_optimal(summary(folder), summary("finished/plane")["radius"])
    command("verify", folder)


@pytest.mark.parametrize("stored", LATER, indirect=True)
def test_a_run_with_fractions_of_people_is_still_the_same_run(stored, command):
    before = contents("finished/fractions")[Path("finished/fractions/summary.parquet")]
    command("verify", "finished/fractions")
    command("solve", "inputs/fractions/job.toml", "--out", "finished/fractions")
    assert Path("finished/fractions/summary.parquet").read_bytes() == before


@pytest.mark.parametrize(("stored", "goal"), GOALS, indirect=["stored"])
def test_a_finished_goal_opens_and_is_returned_as_it_is(goal, stored, command):
    """That of coverage has standards, and a budget beside quotas."""
    folder = f"finished/{goal}"
    before, sites = summary(folder), rows(f"{folder}/facilities.parquet")
    assert (before["goal"], before["status"]) == (goal, "optimal")
    command("verify", folder)
    command("report", folder)
    command("solve", f"inputs/{goal}/job.toml", "--out", folder)
    assert (summary(folder), rows(f"{folder}/facilities.parquet")) == (before, sites)


@pytest.mark.parametrize(("stored", "goal"), GOALS, indirect=["stored"])
def test_a_killed_goal_keeps_its_levels_and_carries_on_to_the_optimum(goal, stored, command):
    folder, optimum = f"killed/{goal}", summary(f"finished/{goal}")["objective"]
    before, job = journal(folder), f"inputs/{goal}/job.toml"
    assert before["radius"] > journal(f"finished/{goal}")["radius"] and before["trees"]
    assert "is dead" in command("status", folder)
    command("solve", job, "--out", folder, "--time-limit", NO_TIME)
    assert_nothing_is_lost(before, journal(folder))
    command("verify", folder)
    command("solve", job, "--out", folder)
    assert (summary(folder)["status"], summary(folder)["objective"]) == ("optimal", optimum)
    command("verify", folder)


@pytest.mark.parametrize("stored", ["format-3", LATEST], indirect=True)
def test_an_evaluation_and_a_plan_that_started_from_it_open_and_are_the_same_runs(stored, command):
    job, score, plan = "inputs/plane/job.toml", summary("evaluated"), summary("replanned")
    assert plan["went"] and plan["came"]
    for folder in ("evaluated", "replanned"):
        assert "finished" in command("status", folder)
        command("verify", folder)
        command("report", folder)
    assert all(site in Path("replanned/report.html").read_text() for site in plan["went"])
    command("solve", job, "--start", "evaluated", "--spare", "save", "--out", "replanned")
    assert summary("replanned") == plan
    command("evaluate", job, "--sites", "s1,s2,s5", "--out", "evaluated")
    again = summary("evaluated")
    assert {name for name in score if again[name] != score[name]} <= {"seconds", "format_version"}


@pytest.mark.parametrize("stored", [LATEST], indirect=True)
@pytest.mark.parametrize("name", ["plane", "cost", "coverage"])
def test_a_proof_is_accepted_whole_and_is_not_made_again(name, stored, command, monkeypatch):
    folder = f"proven/{name}"
    before, proof = summary(folder), Path(folder, "proof.parquet").read_bytes()
    assert "steps of proof.parquet prove all of it" in command("verify", folder, "--whole")
    monkeypatch.delattr(Draft, "open_nodes")
    command("solve", f"inputs/{name}/job.toml", "--out", folder, "--prove")
    assert (summary(folder), Path(folder, "proof.parquet").read_bytes()) == (before, proof)


@pytest.mark.parametrize("stored", [LATEST], indirect=True)
@pytest.mark.parametrize("name", ["plane", "coverage"])
def test_a_killed_proof_carries_on_from_its_stretches(name, stored, command, monkeypatch):
    folder, grown, add = f"proof-killed/{name}", [], Draft.add
    saved = {row["node"] for path in Path(folder).glob("journal/proof-*") for row in rows(path)}
    command("verify", folder)
    command("verify", folder, "--whole", code=1)
    monkeypatch.setattr(Draft, "add", lambda draft, new: grown.append(new) or add(draft, new))
    command("solve", f"inputs/{name}/job.toml", "--out", folder, "--prove")
    nodes = {node for stretch in grown for node in stretch["node"].to_pylist()}
    assert saved and nodes and not saved & nodes
    command("verify", folder, "--whole")
