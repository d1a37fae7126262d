"""--prove and verify --whole, on output folders and real workers."""

import shutil
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import colorful_dist
from colorful_dist.algorithms.core import sizes
from colorful_dist.cli import main
from colorful_dist.errors import RunError
from colorful_dist.results.lease import Lease
from colorful_dist.results.proof import Draft, as_file
from colorful_dist.runs.proving import attempt, root, tree
from colorful_dist.verification.audit import Audit
from colorful_dist.verification.proof import claim
from colorful_dist.verification.proof import steps as checker
from tests.proofs.cases import odd_rings

GOALS = {  # each has a bound that the LP does not reach
    "radius": {},
    "infeasible": {"radius": 1},
    "cost": {"goal": "cost", "radius": 1, "overrides": {"constraint.k": 20}},
    "coverage": {"goal": "coverage", "radius": 1, "overrides": {"cover.default": 0}},
}


def write_job(folder, n_rings=2, spare=0):
    """Its radius is 2, or with a site to `spare`, 1."""
    near, k = odd_rings(n_rings, spare)
    folder.mkdir(exist_ok=True)
    np.save(folder / "distances.npy", np.where(near, 1.0, 2.0))
    (folder / "job.toml").write_text(
        'distance = { matrix = "distances.npy" }\ncover = { default = "100%" }\n'
        f'constraint = {{ kind = "cardinality", k = {k} }}'
    )
    return folder / "job.toml"


def whole(out, capsys):
    code = main(["verify", str(out), "--whole"])
    return code, capsys.readouterr().out


def restate(out, **columns):
    summary = pq.read_table(out / "summary.parquet")
    edited = pa.Table.from_pylist([summary.to_pylist()[0] | columns], summary.schema)
    pq.write_table(edited, out / "summary.parquet")


@pytest.mark.parametrize("goal", GOALS)
def test_a_finished_folder_is_proven_whole(goal, client, tmp_path, capsys):
    job, out = write_job(tmp_path), tmp_path / "run"
    plain = colorful_dist.solve(job, out=out, client=client, **GOALS[goal])
    assert plain.certified_bound != plain.objective_bound and "from the search" in plain.summary()
    assert whole(out, capsys)[0] == 1
    proven = colorful_dist.solve(job, out=out, client=client, prove=True, **GOALS[goal])
    assert proven.certified_bound == proven.objective_bound == plain.objective_bound
    assert proven.facilities == plain.facilities and "Proven whole" in proven.summary()
    code, text = whole(out, capsys)
    assert code == 0 and "proven whole" in text
    assert colorful_dist.verify(out).holds
    assert colorful_dist.verify(out).whole == (goal == "infeasible")  # else it is left unread
    assert not list((out / "journal").glob("proof-*"))


@pytest.fixture(scope="module")
def proven(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("proven")
    colorful_dist.solve(write_job(folder), out=folder / "run", client=client, prove=True)
    return folder


def test_a_false_optimum_passes_plain_verify_but_no_proof_saves_it(
    proven, client, tmp_path, capsys
):
    job, out = write_job(tmp_path, spare=1), tmp_path / "run"
    assert colorful_dist.solve(job, out=out, client=client).radius == 1
    for name in ("facilities", "assignments", "coverage", "certificate", "proof"):
        shutil.copy(proven / f"run/{name}.parquet", out)
    theirs = pq.read_table(proven / "run/summary.parquet").to_pylist()[0]
    restate(out, **{key: theirs[key] for key in theirs if key != "fingerprint"})
    assert colorful_dist.verify(out).holds
    code, text = whole(out, capsys)
    assert code == 1 and "of proof.parquet fails" in text
    (out / "proof.parquet").unlink()
    assert "calls a bound of 2 certified" in colorful_dist.verify(out).lines[-1]


def test_a_damaged_proof_is_refused_and_then_made_again(proven, client, tmp_path, capsys):
    out = shutil.copytree(proven / "run", tmp_path / "run")
    (out / "proof.parquet").write_bytes(as_file(pq.read_table(out / "proof.parquet")[:-1]))
    code, text = whole(out, capsys)
    assert code == 1 and "ends before every branch" in text
    colorful_dist.solve(proven / "job.toml", out=out, client=client, prove=True)
    assert whole(out, capsys)[0] == 0


def test_a_fault_in_another_table_does_not_cost_a_valid_proof(proven, client, tmp_path):
    job, out = proven / "job.toml", shutil.copytree(proven / "run", tmp_path / "run")
    pq.write_table(pq.read_table(out / "assignments.parquet")[1:], out / "assignments.parquet")
    assert not colorful_dist.verify(out)
    with patch.object(attempt, "SHORTEST_TIME_LIMIT", 0):
        colorful_dist.solve(job, out=out, client=client, prove=True, time_limit=1e-9)
    shutil.copy(proven / "run/assignments.parquet", out)
    assert colorful_dist.verify(out, whole=True)


def test_a_whole_certificate_is_checked_alone_and_a_false_one_is_not_enough(client, tmp_path):
    job, out = write_job(tmp_path, spare=-1), tmp_path / "run"
    with patch.object(Audit, "answer", side_effect=AssertionError):
        result = colorful_dist.solve(job, out=out, client=client, prove=True)
    assert result.verify(job, whole=True) and not (out / "proof.parquet").exists()
    certificate = pq.read_table(out / "certificate.parquet")
    column = certificate.schema.get_field_index("multiplier")
    zeros = certificate.set_column(column, "multiplier", [np.zeros(len(certificate))])
    pq.write_table(zeros, out / "certificate.parquet")
    colorful_dist.solve(job, out=out, client=client, prove=True)
    assert (out / "proof.parquet").exists()


@pytest.mark.parametrize(
    ("owner", "slow", "never_reached"),
    [(claim, "_below", (root, "remainder_of")), (root, "remainder_of", (attempt, "Draft"))],
)
@pytest.mark.parametrize("cause", ["on request", "before its first step"])
def test_building_the_first_case_can_be_stopped(
    owner, slow, never_reached, cause, proven, client, tmp_path
):
    """While its pairs are measured, and while it is simplified. A damaged proof goes even so."""
    job, out = proven / "job.toml", shutil.copytree(proven / "run", tmp_path / "run")
    (out / "proof.parquet").write_bytes(b"damaged")
    real, calls = getattr(owner, slow), []
    clock = SimpleNamespace(monotonic=lambda: 1e6 * len(calls) * (cause != "on request"))
    with (
        patch.object(owner, slow, lambda *given: calls.append(given) or real(*given)),
        patch.object(Lease, "is_cancelled", lambda _: bool(calls) and cause == "on request"),
        patch.object(attempt, "time", clock),
        patch.object(*never_reached, side_effect=AssertionError),
    ):
        result = colorful_dist.solve(job, out=out, client=client, prove=True)
    assert result.status == "optimal" and cause in result.summary()
    assert colorful_dist.verify(out) and not (out / "proof.parquet").exists()


def test_a_proof_outlasts_a_new_plan_but_not_a_new_start(proven, client, tmp_path):
    job, out = proven / "job.toml", shutil.copytree(proven / "run", tmp_path / "run")
    colorful_dist.solve(job, out=out, client=client, spare="save")
    assert colorful_dist.verify(out, whole=True)
    colorful_dist.solve(job, out=out, client=client, overwrite=True)
    assert not (out / "proof.parquet").exists() and colorful_dist.verify(out)


def test_proving_carries_on_after_a_crash_and_checking_is_shared(client, tmp_path):
    job, out, added, add = write_job(tmp_path, 3), tmp_path / "run", [], Draft.add

    def crash_at_the_third(draft, stretch):
        if len(added) == 3:
            added.append([])
            raise MemoryError
        added.append(sorted(set(stretch["node"].to_pylist())))
        add(draft, stretch)

    with (
        patch.multiple(tree, SHORT_SLICE=0, LONG_SLICE=0),
        patch.object(Draft, "add", crash_at_the_third),
    ):
        with pytest.raises(MemoryError):
            colorful_dist.solve(job, out=out, client=client, prove=True)
        assert colorful_dist.verify(out) and not colorful_dist.verify(out, whole=True)
        colorful_dist.solve(job, out=out, client=client, prove=True)
    nodes = [node for some in added for node in some]
    assert len(nodes) == len(set(nodes)) > 4
    with patch.object(checker, "STEPS_PER_SHARE", 4):
        assert colorful_dist.verify(out, whole=True, client=client)
        rows = (table := pq.read_table(out / "proof.parquet")).to_pylist()
        rows[-1]["multipliers"] = ["0"] * len(rows[-1]["rows"])
        (out / "proof.parquet").write_bytes(as_file(pa.Table.from_pylist(rows, table.schema)))
        assert "refute nothing" in colorful_dist.verify(out, whole=True, client=client).lines[-1]


@pytest.mark.parametrize(
    ("owner", "name", "reason"),
    [(attempt, "SHORTEST_TIME_LIMIT", "time limit"), (claim, "MOST_PAIRS", "too large")],
)
def test_without_a_proof_the_answer_stays_and_says_why(owner, name, reason, client, tmp_path):
    job, out = write_job(tmp_path), tmp_path / "run"
    colorful_dist.solve(job, out=out, client=client)
    with patch.object(owner, name, 0):
        result = colorful_dist.solve(job, out=out, client=client, prove=True, time_limit=1e-9)
    assert result.status == "optimal" and reason in result.summary()
    assert result.certified_bound < 2 and colorful_dist.verify(out)


def test_the_time_limit_ends_a_tree_that_a_rerun_finishes(proven, client, tmp_path):
    job, out = proven / "job.toml", shutil.copytree(proven / "run", tmp_path / "run")
    (out / "proof.parquet").unlink()
    with patch.object(attempt, "time", SimpleNamespace(monotonic=lambda: -1e9)):
        result = colorful_dist.solve(job, out=out, client=client, prove=True)
    assert "proving stopped at the time limit" in result.summary() and colorful_dist.verify(out)
    assert colorful_dist.solve(job, out=out, client=client, prove=True).verify(job, whole=True)


def test_a_false_bound_is_an_error(client, tmp_path):
    """As if the search had claimed a bound of 3."""
    with patch.object(claim, "_below", lambda *_: 3), pytest.raises(RunError, match="is false"):
        colorful_dist.solve(write_job(tmp_path), out=tmp_path / "run", client=client, prove=True)
    assert "the bound is false" in colorful_dist.Result.open(tmp_path / "run").summary()


def test_a_result_without_a_folder_keeps_its_proof(proven, client):
    job = proven / "job.toml"
    assert colorful_dist.solve(job, client=client, prove=True).verify(job, whole=True)
    assert not colorful_dist.solve(job, client=client).verify(job, whole=True)


def test_a_batch_proves_each_scenario(proven, client, tmp_path):
    sweep = {"constraint.k": [5, 6]}
    batch = colorful_dist.batch(
        proven / "job.toml", out=tmp_path, sweep=sweep, client=client, prove=True
    )
    rows = batch.table().to_pylist()
    assert [row["certified_bound"] for row in rows] == [2, 1]
    assert all(colorful_dist.verify(tmp_path / row["folder"], whole=True) for row in rows)


def test_only_the_witnesses_of_a_full_cover_are_measured(client, tmp_path):
    near, k = odd_rings(2)
    near = np.vstack([near, np.ones((200, 10), bool)])
    job = {
        "distance": {"matrix": np.where(near, 1.0, 2.0)},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": k},
    }
    few = patch.multiple(sizes, WITNESSES_FROM=1, WITNESSES_FROM_PER_SITE=1)
    with few, patch.object(claim, "MOST_PAIRS", 1500):
        assert colorful_dist.solve(job, client=client, prove=True).verify(job, whole=True)


@pytest.mark.parametrize(
    ("metric", "far"),
    [("euclidean", "0.3,0.4"), ("euclidean", "0.3333333333333333,4"), ("haversine", "3.1,4")],
)
def test_infeasible_is_exact_to_the_last_digit(metric, far, client, tmp_path):
    """A proof that holds a hair below the optimum does not pass for the optimum itself."""
    (tmp_path / "places.csv").write_text(f"lat,lon\n0,0\n{far}\n")
    job = {
        "clients": {"path": str(tmp_path / "places.csv"), "coordinates": ["lat", "lon"]},
        "distance": {"metric": metric},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    best = colorful_dist.solve(job, client=client).radius
    result = colorful_dist.solve(job, client=client, radius=np.nextafter(best, 0), prove=True)
    assert result.status == "infeasible" and result.verify(job, whole=True)
    raised = dict.fromkeys(
        ["lower_bound", "objective_bound", "certified_bound"], best * (1 + 1e-12)
    )
    summary = result.table("summary")
    row = summary.to_pylist()[0] | raised | {"asked_radius": best}
    metadata = result.table("certificate").schema.metadata | {b"bound": repr(row["lower_bound"])}
    tables = result._tables | {
        "summary": pa.Table.from_pylist([row], summary.schema),
        "certificate": result.table("certificate").replace_schema_metadata(metadata),
    }
    assert not colorful_dist.Result(tables).verify(job, whole=True)


def test_the_answer_must_be_about_the_radius_of_the_job(client, tmp_path):
    job, out = write_job(tmp_path), tmp_path / "run"
    job.write_text(job.read_text() + "\nsolve = { radius = 2 }")
    assert (
        colorful_dist.solve(job, out=out, client=client, radius=1, prove=True).status
        == "infeasible"
    )
    assert colorful_dist.verify(out, whole=True)
    assert "has the radius 2" in colorful_dist.verify(out, whole=True, job=job).lines[-1]
    assert colorful_dist.verify(out, whole=True, job=job, overrides={"solve.radius": 1})


def test_an_interrupt_leaves_a_proof_alone_and_a_lost_one_is_not_cited(proven, client, tmp_path):
    job, out = proven / "job.toml", shutil.copytree(proven / "run", tmp_path / "run")
    with patch.object(Lease, "is_cancelled", lambda _: True):
        colorful_dist.solve(job, out=out, client=client, prove=True)
    assert colorful_dist.verify(out, whole=True)
    (out / "proof.parquet").unlink()
    assert "was removed" in colorful_dist.solve(job, out=out, client=client).summary()
    assert colorful_dist.verify(out)
