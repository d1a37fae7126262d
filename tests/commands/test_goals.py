"""The goals cost and coverage through each command. The differential run checks their optima."""

import json
import math

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from colorful_dist import JobError, evaluate, solve
from colorful_dist.cli import main
from colorful_dist.commands.verify import inputs_of_folder
from colorful_dist.results.folder import OutputFolder
from colorful_dist.verification import check
from tests.commands.test_verify import altered
from tests.reports.samples import Page

# Each site serves its own place and no other. Half of each group costs 0.3, with a and c.
TABLE = (
    "id,x,young,old,nobody,price\na,0,5,0,0,0.1\nb,10,3,1,0,0.4\nc,20,0,5,0,0.2\nd,30,2,2,0,0.7\n"
)
FLAGS = ["--id", "id", "--coordinates", "x", "--groups", "young,old,nobody", "--radius", "1"]
ASKED = {"cost": ["--share", "50%", "--cost", "price"], "coverage": ["--k", "2"]}


@pytest.fixture(scope="module")
def runs(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("goals")
    (folder / "places.csv").write_text(TABLE)
    for goal, flags in ASKED.items():
        job = [str(folder / "places.csv"), *FLAGS, *flags, "--goal", goal]
        cluster = ["--scheduler", client.scheduler.address]
        assert main(["solve", *job, "--out", str(folder / goal), *cluster]) == 0
    return folder


def job_of(runs, **tables):
    clients = {"path": str(runs / "places.csv"), "id": "id", "coordinates": ["x"]}
    clients["groups"] = ["young", "old", "nobody"]
    return {"clients": clients, "distance": {"metric": "euclidean"}, **tables}


@pytest.mark.parametrize(
    ("goal", "objective", "shown", "headline"),
    [
        ("cost", 0.3, "cost 0.3", "With 2 sites at a cost of 0.3, 50% of each group have"),
        (
            "coverage",
            0.5,
            "coverage 50%",
            "With 2 sites, 50% of “young” have a site within a distance of 1",
        ),
    ],
)
def test_each_command_tells_the_objective(goal, objective, shown, headline, runs, capsys):
    out = str(runs / goal)
    summary = pq.read_table(f"{out}/summary.parquet").to_pylist()[0]
    expected = {"goal": goal, "objective": objective, "objective_bound": objective, "gap": 0}
    assert summary.items() >= (expected | {"radius": 1, "lower_bound": None}).items()
    assert main(["verify", out]) == main(["report", out]) == main(["status", out]) == 0
    assert f"optimal, {shown}" in capsys.readouterr().out
    assert headline in Page((runs / goal / "report.html").read_bytes()).text

    job = [str(runs / "places.csv"), *FLAGS, *ASKED[goal], "--goal", goal]
    before = (runs / goal / "summary.parquet").read_bytes()
    assert main(["plan", *job]) == main(["solve", *job, "--out", out]) == 0
    printed = capsys.readouterr().out
    assert "Goal: the " in printed and f"Optimal: 2 sites, {shown} within 1." in printed
    assert (runs / goal / "summary.parquet").read_bytes() == before


@pytest.mark.parametrize(
    ("cover", "objective", "sites"),
    [
        ({"old": "80%"}, 0.2, ["c", "d"]),
        ({"default": "80%", "old": 0}, 1 / 8, ["a", "b"]),
        ({"young": 6, "old": 1, "nobody": "50%"}, 2 / 8, ["a", "d"]),
    ],
)
def test_requirements_are_floors_under_the_others_share(cover, objective, sites, runs, client):
    job = job_of(runs, cover=cover, constraint={"kind": "cardinality", "k": 2})
    result = solve(job, goal="coverage", radius=1, client=client)
    assert (result.status, result.objective, result.facilities) == ("optimal", objective, sites)
    assert result.lower_bound is None and result.verify(job)


@pytest.mark.parametrize(("goal", "bound"), [("cost", math.inf), ("coverage", 0)])
def test_floors_beyond_the_constraint_are_proven_infeasible(goal, bound, runs, client):
    job = job_of(
        runs, cover={"young": "90%", "default": 0}, constraint={"kind": "cardinality", "k": 2}
    )
    result = solve(job, goal=goal, radius=1, client=client)
    assert (result.status, result.objective_bound) == ("infeasible", bound)
    assert "The constraint is the cause" in result.summary() and result.verify(job)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"goal": "cost"}, "--radius"),
        ({"goal": "cost", "radius": 1, "method": "seven"}, "approximates the radius"),
        ({"goal": "coverage", "radius": 1}, r"\[constraint\] is missing"),
        ({"goal": "cheapest", "radius": 1}, "solve.goal"),
    ],
)
def test_what_a_goal_lacks_is_named(settings, words, runs):
    with pytest.raises(JobError, match=words):
        solve(job_of(runs, cover={"default": "50%"}), **settings)


@pytest.mark.parametrize(
    ("goal", "words"),
    [("cost", "Fairness costs nothing"), ("coverage", "reaches 55.5% of all groups")],
)
def test_the_price_of_fairness_is_in_the_goal(goal, words, runs, client, tmp_path):
    flags = ["--price-of-fairness", "--scheduler", client.scheduler.address]
    assert main(["report", str(runs / goal), "--out", str(tmp_path / "page.html"), *flags]) == 0
    assert words in Page((tmp_path / "page.html").read_bytes()).text


def test_a_folder_is_not_carried_on_for_another_goal(runs):
    job = job_of(runs, cover={"default": 0}, constraint={"kind": "cardinality", "k": 2})
    with pytest.raises(JobError, match="holds another run"):
        solve(job, radius=1, out=runs / "coverage")


@pytest.mark.parametrize("goal", ASKED)
@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"objective": 0.4}, "the summary says 0.4"),
        ({"goal": "radius", "lower_bound": 1.0}, "has the goal 'radius'"),
        ({"radius": 2.0}, "not the asked one"),
        ({"lower_bound": 1.0}, "has a lower_bound"),
        ({"certified_bound": 0.4}, "but the certificate proves"),
        ({"gap": 0.5}, "gap of 0.5"),
        ({"status": "feasible"}, 'says "feasible"'),
        ({"status": "infeasible"}, "does not show"),
        ({"deciding_group": "old"}, "deciding_group"),
    ],
)
def test_verify_refuses_an_altered_summary(goal, columns, words, runs):
    problem = inputs_of_folder(str(runs / goal), None, []).problem
    verdict = check(problem, altered(OutputFolder(str(runs / goal)).read(), "summary", **columns))
    assert not verdict.holds and words in verdict.lines[-1]


@pytest.mark.parametrize(
    ("goal", "groups", "clients", "true", "false"),
    [
        # Each young or old person is worth 0.02 or 0.04, and no site is worth more than its price.
        ("cost", [0.02, 0.04, 0], [0.1, 0.1, 0.2, 0.12], 0.3, 0.31),
        # Two sites leave out at least two of the young.
        ("coverage", [1, 0, 0], [2, 2, 0, 2], 0.8, math.nextafter(0.8, 0)),
    ],
)
def test_verify_takes_from_multipliers_just_what_they_prove(
    goal, groups, clients, true, false, runs
):
    problem = inputs_of_folder(str(runs / goal), None, []).problem

    def verdict(bound):
        metadata = {"bound": repr(bound), "group_multipliers": json.dumps(groups)}
        tables = OutputFolder(str(runs / goal)).read()
        tables["certificate"] = pa.table(
            {"multiplier": list(map(float, clients))}, metadata=metadata
        )
        figures = {"certified_bound": bound} | ({"objective_bound": bound} if bound == 0.31 else {})
        return check(problem, altered(tables, "summary", **figures))

    assert verdict(true).holds
    assert "do not prove" in verdict(false).lines[-1]


def test_a_batch_sweeps_the_radius_of_a_goal(runs, tmp_path, client, capsys):
    job = [str(runs / "places.csv"), *FLAGS, *ASKED["cost"], "--goal", "cost", "--print-job"]
    assert main(["solve", *job]) == 0
    (tmp_path / "job.toml").write_text(capsys.readouterr().out)
    batch = ["batch", str(tmp_path / "job.toml"), "--sweep", "solve.radius=1,20"]
    for _ in range(2):
        assert (
            main([*batch, "--out", str(tmp_path / "b"), "--scheduler", client.scheduler.address])
            == 0
        )
    assert "Cost" in capsys.readouterr().out and main(["report", str(tmp_path / "b")]) == 0
    assert pq.read_table(tmp_path / "b/latest.parquet")["objective"].to_pylist() == [0.3, 0.1]
    assert "the cost falls from 0.3 to 0.1" in Page((tmp_path / "b/report.html").read_bytes()).text


@pytest.mark.parametrize(
    ("metric", "places", "radius"),
    [
        ("euclidean", "a,0,0\nb,3,4\n", 5),
        ("euclidean", "a,1e-20,0\nb,3,4\n", 5),
        ("haversine", "a,1,2\nb,1,2\n", 0),
    ],
)
def test_verify_takes_no_proof_that_leaves_out_the_rim(metric, places, radius, tmp_path, client):
    """One site serves both. These multipliers call for two, unless the rim counts."""
    (tmp_path / "places.csv").write_text("id,lat,lon\n" + places)
    clients = {"path": str(tmp_path / "places.csv"), "id": "id", "coordinates": ["lat", "lon"]}
    job = {"clients": clients, "distance": {"metric": metric}, "cover": {"default": "100%"}}
    out, constraint = str(tmp_path / "out"), {"kind": "cardinality", "k": 2}
    solve(job | {"constraint": constraint}, goal="cost", radius=radius, out=out, client=client)
    problem = inputs_of_folder(out, None, []).problem
    tables = evaluate(job, ["a", "b"], goal="cost", radius=radius)._tables
    metadata = {"bound": "2.0", "group_multipliers": "[1]"}
    tables["certificate"] = pa.table({"multiplier": [1.0, 1.0]}, metadata=metadata)
    tables["summary"] = OutputFolder(out).read()["summary"]
    figures = dict.fromkeys(["objective", "objective_bound", "certified_bound"], 2.0)
    verdict = check(problem, altered(tables, "summary", sites=2, **figures))
    assert ("wholly on trust" if "e-20" in places else "do not prove") in verdict.lines[-1]
