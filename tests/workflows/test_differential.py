"""The first jobs of the differential run, and proof that it sees a false claim."""

import ast
import math
from contextlib import nullcontext
from dataclasses import replace
from itertools import combinations, count
from pathlib import Path
from unittest.mock import patch

import pytest

from colorful_dist.runs import methods
from workflows.differential import __main__ as command
from workflows.differential import running
from workflows.differential.cases import PATIENCE, draw_case
from workflows.differential.goal_cases import GoalCase, case_for
from workflows.differential.goal_claims import false_claims
from workflows.differential.rules import RULES
from workflows.differential.sources import SOURCES

JOBS, JOBS_PER_TEST = 250, 50


@pytest.fixture(autouse=True)
def one_client(client, monkeypatch):
    monkeypatch.setattr(command, "cluster_of", lambda *_, **__: nullcontext((None, client)))


@pytest.mark.parametrize("seed", range(0, JOBS, JOBS_PER_TEST))
def test_no_claim_is_false(seed, capsys):
    code = command.main(["--jobs", str(JOBS_PER_TEST), "--seed", str(seed)])
    assert code == 0, capsys.readouterr().out


@pytest.mark.parametrize(
    ("seed", "setup"),
    [
        pytest.param(401714, "tiny cores, streamed", id="a streamed pass over no clients"),
        pytest.param(301401, "many sites", id="shifting with nobody in reach"),
    ],
)
def test_rare_jobs(seed, setup, capsys):
    code = command.main(["--jobs", "1", "--seed", str(seed), "--setup", setup])
    assert code == 0, capsys.readouterr().out


def test_those_jobs_are_of_every_kind():
    cases = [case_for(seed) for seed in range(JOBS)]
    for goal in ("cost", "coverage"):
        own = [case for case in cases if case.settings.get("goal") == goal]
        assert {case.rule_kind for case in own} >= {"budgeted", "knapsack", "graphic"}
        assert any(case.source.standards for case in own)
    assert {(c.source_kind, c.as_files) for c in cases} == {
        (kind, as_files) for kind in SOURCES for as_files in (False, True)
    }
    assert {case.rule_kind for case in cases} == set(RULES)
    assert {case.settings.get("cover_solver") for case in cases} >= {"mip", "dp", "algebraic"}
    for key in ("radius", "gap"):
        asked = {case.settings["method"] for case in cases if key in case.settings}
        assert asked == {"auto", "exact", "seven", "reduction"}


def test_those_jobs_use_every_key_that_settles_a_reading():
    specs = [draw_case(seed).spec for seed in range(JOBS)]
    assert {key for spec in specs for key in spec["distance"]} >= {
        *("directed", "oneway", "reverse_length", "travel"),
        *("symmetric", "diagonal", "transposed", "no_route", "blank", "all_zero"),
    }
    assert {key for spec in specs for key in spec["clients"]} >= {"round", "round_anyway"}


def test_brute_force_skips_no_better_set():
    for truth in (draw_case(seed).truth for seed in range(60)):
        sites = sorted(set(range(truth.distances.shape[1])) - set(truth.already_open))
        if len(sites) <= 8:
            sets = (s for size in range(len(sites) + 1) for s in combinations(sites, size))
            assert truth.optimum == min(truth.radius(s) for s in sets if truth.permits(s))


def test_the_truth_owes_nothing_to_the_product():
    def imports_it(path):
        nodes = ast.walk(ast.parse(path.read_text()))
        imports = (node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom))
        return any("colorful_dist" in ast.unparse(node) for node in imports)

    modules = Path(running.__file__).parent.glob("*.py")
    assert {path.stem for path in modules if imports_it(path)} == {"running", "shrinking"}


@pytest.fixture(scope="module")
def solved(client):
    """An ordinary job whose constraint binds, and its true answer."""
    for case in map(case_for, count()):
        truth, settings = case.truth, case.settings
        plain = settings["time_limit"] == PATIENCE and not {"radius", "gap"} & settings.keys()
        if plain and (case.rule_kind, settings["method"]) == ("cardinality", "auto"):
            floor = truth.radius(range(len(case.facilities)))
            if case.source.is_metric and 0 < floor < truth.optimum < math.inf:
                answer = running.answer_to(case, client)
                assert not false_claims(case, answer)
                return case, answer


def said(answer, **summary):
    return replace(answer, summary=answer.summary | summary)


def doubled(answer, *columns):
    return said(answer, **{column: 2 * answer.summary[column] for column in columns})


LIES = {
    "above the optimum": lambda _, a: doubled(a, "lower_bound"),
    "above lower_bound": lambda _, a: said(a, certified_bound=math.inf),
    "error_probability": lambda _, a: said(a, error_probability=1e-12),
    "but a set works": lambda _, a: said(a, status="infeasible"),
    "but the optimum is": lambda _, a: doubled(a, "radius", "lower_bound"),
    "but the sites": lambda _, a: replace(a, sites=[]),
    "not permitted": lambda case, a: replace(a, sites=case.facilities),
    "repeated": lambda _, a: replace(a, sites=2 * a.sites),
    "not all candidates": lambda _, a: replace(a, sites=["nowhere"]),
    "optimal with radius": lambda _, a: said(a, lower_bound=0.0),
    "the radius and the bound give": lambda _, a: said(a, gap=0.5),
    "the method's is 7": lambda _, a: said(a, factor=3),
    "does not follow": lambda _, a: said(a, lower_bound=a.summary["radius"] / 8),
    "triangle": lambda _, a: said(a, message="The distances break the triangle inequality"),
    "short of the gap": lambda _, a: said(doubled(a, "radius"), status="feasible"),
    "without a factor": lambda _, a: said(a, factor=None),
    "though the method decides": lambda _, a: said(a, status="unknown"),
    "stopped by": lambda _, a: said(a, stopped_by="time_limit"),
    "idle caution": lambda _, a: said(a, cautions=["If so, set distance.plane = true."]),
    "verify rejects": lambda _, a: replace(a, verifies=False),
    "requirements": lambda _, a: replace(a, coverage=[r | {"required": -1} for r in a.coverage]),
    "too low": lambda _, a: replace(a, coverage=[r | {"covered": 0} for r in a.coverage]),
    "the assignment": lambda _, a: replace(
        a, assignments=[row | {"facility": None} for row in a.assignments]
    ),
}


@pytest.mark.parametrize("complaint", LIES)
def test_each_false_claim_is_seen(complaint, solved):
    case, answer = solved
    assert complaint in "\n".join(false_claims(case, LIES[complaint](case, answer)))


@pytest.mark.parametrize("goal", ["cost", "coverage"])
def test_each_false_claim_about_a_goal_is_seen(goal, client):
    case = next(
        case
        for case in map(case_for, count())
        if isinstance(case, GoalCase)
        and (case.settings["goal"], case.settings["time_limit"]) == (goal, PATIENCE)
        and "gap" not in case.settings
        and case.optimum not in (None, 0, 1)
    )
    answer, ratio = running.answer_to(case, client), 1.001 if goal == "cost" else 0.999
    worse = ratio * answer.summary["objective"]
    lies = {
        "beyond the optimum": said(answer, objective_bound=worse),
        "beyond objective_bound": said(answer, certified_bound=worse),
        "but a set has": said(answer, status="infeasible"),
        "but the sites": said(answer, objective=worse),
        "not the asked one": said(answer, radius=-1.0),
        "short of the gap": said(answer, gap=0.5, objective_bound=worse / ratio**2),
        "verify rejects": replace(answer, verifies=False),
    }
    assert not false_claims(case, answer)
    for complaint, lie in lies.items():
        assert complaint in "\n".join(false_claims(case, lie))


def test_a_faulty_product_fails_the_run_with_a_seed_to_repeat(solved, monkeypatch, capsys):
    def broken(*_):
        raise ArithmeticError("planted")

    setup = {"planted": lambda: patch.dict(methods.METHODS, heuristic=broken)}
    monkeypatch.setattr(running, "SETUPS", setup)
    seed = solved[0].seed
    assert command.main(["--jobs", "1", "--seed", str(seed)]) == 1
    output = capsys.readouterr().out
    assert "ArithmeticError: planted" in output
    assert f"--jobs 1 --seed {seed} --setup planted" in output
