"""Real answers are accepted, and each way of altering one is refused."""

import ast
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import colorful_dist
from colorful_dist import verification
from colorful_dist.cli import main
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands.solve import solve_job
from colorful_dist.commands.verify import inputs_of_folder, verify_folder
from colorful_dist.errors import JobError
from colorful_dist.job import build_problem, load_job
from colorful_dist.results.folder import TABLES, OutputFolder
from colorful_dist.verification import check

# The best plan opens a and c beside e, and leaves the client at 70 out; its radius is 3.
FILES = {
    "people.csv": "id,x,young,old\np,0,4,0\nq,4,3,1\nr,20,0,5\ns,26,2,2\nt,50,1,1\nu,70,1,0\n",
    "sites.csv": "id,x,cost,town\na,2,0.1,A\nb,8,0.1,B\nc,23,0.2,C\n"
    "d,71,0.2,D\ne,51,5,E\nf,200,0,F\n",
    "job.toml": """
clients = { path = "people.csv", id = "id", coordinates = ["x"], groups = ["young", "old"] }
facilities = { path = "sites.csv", id = "id", name = "town", already_open = ["e"] }
distance = { metric = "euclidean" }
cover = { young = 7, old = 8 }
constraint = { kind = "knapsack", cost = "cost", budget = 0.3 }
""",
}


def write_job(folder):
    for name, content in FILES.items():
        (folder / name).write_text(content)
    return folder / "job.toml"


@pytest.fixture(scope="module")
def run(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    assert colorful_dist.solve(write_job(folder), out=folder / "run", client=client).radius == 3
    return str(folder / "run")


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "run")


@pytest.fixture
def answer(run):
    return inputs_of_folder(run, None, []).problem, OutputFolder(run).read()


def altered(tables, name, **columns):
    """Lists replace a column, and other values its first entry."""
    table = tables[name]
    for column, value in columns.items():
        values = value if isinstance(value, list) else [value, *table[column].to_pylist()[1:]]
        table = table.set_column(table.column_names.index(column), column, pa.array(values))
    return tables | {name: table}


def assert_refused(problem, tables, words):
    verdict = check(problem, tables)
    assert not verdict.holds
    assert words in "\n".join(verdict.lines)


def test_the_command_accepts_a_true_answer(run, capsys):
    assert main(["verify", run]) == 0
    assert "The certificate proves all of it" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("ids", "words"),
    [
        (["b", "c"], "need a radius of 8"),
        (["a", "b", "c"], "does not permit"),
        (["a", "c", "f", "f"], "'f' twice"),
        (["a", "c", "e"], "already open"),
        (["a"], "1 sites"),
        ([], "0 sites"),
        (["a", "zz\x1b"], r"'zz\x1b', which the job does not have"),
        (["a", None], "which the job does not have"),
        ([1, 2], "'1', which the job does not have"),
    ],
)
def test_an_altered_site_list_is_refused(copy, capsys, ids, words):
    pq.write_table(pa.table({"id": ids}), copy / "facilities.parquet")
    assert main(["verify", str(copy)]) == 1
    assert words in capsys.readouterr().out


def test_the_same_answer_in_another_order_with_ids_alone_holds(answer):
    problem, tables = answer
    tables["facilities"] = tables["facilities"].select(["id"])
    for name in ("facilities", "assignments", "coverage"):
        tables[name] = tables[name][::-1]
    assert check(problem, tables).holds


@pytest.mark.parametrize(
    ("name", "columns", "words"),
    [
        ("summary", {"radius": 2.9999}, "need a radius of 3"),
        ("summary", {"radius": 3.0001}, "need a radius of 3"),
        ("summary", {"radius": None}, "need a radius of 3"),
        ("summary", {"radius": "wide"}, "no readable column 'radius'"),
        ("summary", {"lower_bound": 4.0}, "which is larger"),
        ("summary", {"gap": 0.5}, "gap of 0.5"),
        ("summary", {"lower_bound": 2.0, "certified_bound": 2.0, "gap": 0.5}, 'says "optimal"'),
        (
            "summary",
            {"status": "feasible", "lower_bound": 0.25, "certified_bound": 0.0, "gap": 11.0},
            "factor of 7",
        ),
        ("summary", {"asked_radius": 2.0}, "too large"),
        ("summary", {"deciding_group": "young"}, "'old' decides"),
        ("summary", {"status": "splendid"}, "means nothing"),
        ("summary", {"status": "infeasible"}, "there is a radius"),
        ("summary", {"status": "unknown"}, "no answer to verify"),
        ("coverage", {"covered": 11}, "'covered' as 11 for 'young', but it is 10"),
        ("coverage", {"required": 1}, "'required' as 1"),
        ("coverage", {"total": 12}, "'total' as 12"),
        ("coverage", {"radius": 1.0}, "'radius' as 1"),
        ("facilities", {"load.old": 99}, "'load.old' as 99"),
        ("already_open", {"id": "d"}, "open facilities"),
        ("assignments", {"facility": "c"}, "'p' to a nearest open site"),
        ("assignments", {"facility": "b"}, "'p' to a nearest open site"),
        ("assignments", {"facility": None}, "'p' to a nearest open site"),
        ("assignments", {"distance": 1.0}, "'distance' as 1"),
        ("assignments", {"covered": False}, "'covered' as 0"),
        ("assignments", {"client": "q"}, "'q' twice"),
        ("certificate", {"multiplier": [0.0] * 6}, "do not prove"),
    ],
)
def test_an_altered_figure_is_refused(answer, name, columns, words):
    assert_refused(answer[0], altered(answer[1], name, **columns), words)


# What happened in the run, or words about it. docs/output.md lists these.
NOT_DETERMINED = {"unproven", "seconds", "job", "message", "bound_method", "spare_sites"}


def another(value, kind):
    if pa.types.is_list(kind):
        return [*(value or ()), "more"]
    if pa.types.is_boolean(kind):
        return not value
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return 1 if value in (None, np.inf) else value + 1
    return f"{value}?"


@pytest.mark.parametrize(
    "changes",
    [
        [],
        ["solve.radius=2.5"],
        ['clients.path="fractions.csv"', "cover.young=70%"],
        ['constraint={kind="partition", by="town", at_most=1, k=2}'],
    ],
)
def test_each_altered_cell_is_refused(client, tmp_path, changes):
    (tmp_path / "fractions.csv").write_text(FILES["people.csv"].replace("p,0,4", "p,0,4.1"))
    out = tmp_path / "run"
    colorful_dist.solve(load_job(write_job(tmp_path), changes).spec, out=out, client=client)
    assert verify_folder(str(out), None, []).holds
    tables, accepted = OutputFolder(str(out)).read(), set()
    is_infeasible = tables["summary"]["status"][0].as_py() == "infeasible"
    for name in set(TABLES) - {"trials", "certificate"}:
        table = tables[name]
        for (index, field), row in product(enumerate(table.schema), {0, len(table) - 1}):
            if not (values := table[index].to_pylist()):
                continue
            values[row] = another(values[row], field.type)
            column = pa.array(values, field.type)
            pq.write_table(table.set_column(index, field, column), out / f"{name}.parquet")
            if verify_folder(str(out), None, []).holds:
                accepted.add(field.name)
        pq.write_table(table, out / f"{name}.parquet")
    unchecked = NOT_DETERMINED - ({"spare_sites"} if is_infeasible else set())
    # Without an answer, the best plan tried is not stored, and nothing caps the bound.
    assert accepted - ({"covered", "lower_bound"} if is_infeasible else set()) == unchecked


def test_a_column_for_a_group_that_the_job_lacks_is_refused(answer):
    problem, tables = answer
    tables["facilities"] = tables["facilities"].append_column("load.poor", [[1, 2]])
    assert_refused(problem, tables, "'load.poor', which the job does not have")


def test_another_release_may_have_had_other_cautions(copy):
    summary = altered({"s": pq.read_table(copy / "summary.parquet")}, "s", cautions=[["Hm."]])["s"]
    for metadata, holds in (({}, False), ({b"colorful_dist_release": b"0.0.1"}, True)):
        table = summary.replace_schema_metadata(summary.schema.metadata | metadata)
        pq.write_table(table, copy / "summary.parquet")
        assert verify_folder(str(copy), None, []).holds == holds


def with_bound(tables, bound):
    table = tables["certificate"]
    metadata = table.schema.metadata | {b"bound": str(bound)}
    return tables | {"certificate": table.replace_schema_metadata(metadata)}


def test_it_says_how_much_of_the_bound_is_certified(answer):
    problem, tables = answer
    assert_refused(problem, with_bound(tables, 3.001), "do not prove")
    assert_refused(problem, with_bound(tables, 2), "the certificate proves 2")
    part = altered(with_bound(tables, 2), "summary", certified_bound=2.0, bound_method="exact")
    none = altered(part, "summary", certified_bound=0.0) | {"certificate": part["certificate"][:0]}
    for claim, words in (
        (part, "alone proves 2, which leaves a gap of 50.00%"),
        (none, "None of it is certified"),
    ):
        verdict = check(problem, claim)
        assert verdict.holds
        assert words in verdict.lines[-2] and "complete search" in verdict.lines[-2]
        assert "optimal" not in verdict.lines[-1]


@pytest.mark.parametrize("name", TABLES)
def test_a_damaged_or_missing_file_does_not_hold(copy, name):
    path = copy / f"{name}.parquet"
    path.write_bytes(path.read_bytes()[:-20])
    damaged = verify_folder(str(copy), None, [])
    path.unlink()
    for verdict in (damaged, verify_folder(str(copy), None, [])):
        assert not verdict.holds
        assert path.name in verdict.lines[-1]


def test_moved_inputs_hold_and_changed_ones_do_not(run, tmp_path):
    job = str(write_job(tmp_path))
    assert verify_folder(run, job, []).holds
    assert not verify_folder(run, job, ["constraint.budget=0.4"]).holds
    (tmp_path / "people.csv").write_text(FILES["people.csv"].replace("u,70", "u,69"))
    assert "inputs have changed" in verify_folder(run, job, []).lines[-1]


def test_inputs_that_were_handed_over_with_the_folder_are_found(tmp_path, client, capsys):
    here, there = tmp_path / "here", tmp_path / "there"
    (here / "data").mkdir(parents=True)
    changes = ["--set", "clients.path=peop*.csv", "--print-job"]
    assert main(["solve", str(write_job(here / "data")), *changes]) == 0
    (here / "job.toml").write_text(capsys.readouterr().out)  # with absolute paths
    colorful_dist.solve(here / "job.toml", out=here / "runs/one", prove=True, client=client)
    here.rename(there)
    out, job = str(there / "runs/one"), there / "job.toml"
    for named in (None, job):
        verdict = verify_folder(out, named, [], whole=True)
        assert verdict and f"has moved to {there}/data/sites.csv" in verdict.lines[1]
    assert not verify_folder(out, job, ["constraint.budget=0.4"])
    with pytest.raises(JobError, match="no such file"):  # a path that the user gives stands
        verify_folder(out, job, ["facilities.path=elsewhere/sites.csv"])
    sites = (there / "data/sites.csv").rename(there / "sites.csv")
    assert verify_folder(out, job, [])
    with pytest.raises(JobError, match="beside the output folder"):
        verify_folder(out, None, [])
    sites = sites.rename(there / "runs/sites.csv")
    assert verify_folder(out, None, [])
    sites.write_text(FILES["sites.csv"].replace("f,200", "f,70"))
    verdict = verify_folder(out, None, [])
    assert not verdict and f"{sites}. The inputs have changed" in verdict.lines[-1]


def test_an_edited_job_file_is_noticed_if_it_asks_something_else(tmp_path, client):
    path, out = write_job(tmp_path), str(tmp_path / "run")
    job = load_job(path, ["cover.young=6"]).with_values({"solve.method": "exact"})
    solve_job(job, out, ClusterChoice(client))

    def verdict(old, new, *overrides):
        path.write_text(FILES["job.toml"].replace(old, new))
        return verify_folder(out, None, overrides)

    assert verdict("young = 7", "young = 1")  # which the run replaced
    assert verdict("cover =", "# A remark\nsolve = { time_limit = 9 }\ncover =")
    assert "changed keys: constraint.budget" in verdict("0.3 }", "0.4 }").lines[-1]
    assert verdict("0.3 }", "0.4 }", "constraint.budget=0.3")
    assert not verdict("cover =", "solve = { radius = 2 }\ncover =")
    assert "was edited" in verdict("cover =", "cover").lines[-1]
    moved = (tmp_path / "people.csv").rename(tmp_path / "moved.csv")
    assert verdict("people.csv", "moved.csv")
    assert verdict("", "", f'clients.path="{moved}"')
    path.unlink()
    assert verify_folder(out, None, [f'clients.path="{moved}"'])


def test_a_folder_that_is_not_ours_is_bad_input(tmp_path):
    with pytest.raises(JobError, match="not an output folder"):
        verify_folder(str(tmp_path), None, [])


@pytest.mark.parametrize("change", ["solve.radius=2.5", "cover.old=99"])
def test_infeasible_holds_only_with_its_certificate(change, client, tmp_path):
    job, out = load_job(write_job(tmp_path), [change]), str(tmp_path / "run")
    assert colorful_dist.solve(job.spec, out=out, client=client).status == "infeasible"
    assert "the certificate proves that no permitted set" in verify_folder(out, None, []).lines[-2]
    problem, tables = build_problem(job), OutputFolder(out).read()
    bare = altered(tables, "summary", certified_bound=0.0)
    bare["certificate"] = bare["certificate"][:0]
    assert_refused(problem, bare, "neither confirmed nor refuted")
    assert_refused(problem, altered(bare, "summary", lower_bound=1.0), "does not show")


def test_a_job_in_memory_needs_its_data_and_ties_may_go_either_way(client, tmp_path):
    inf = np.inf
    job = {
        "distance": {"matrix": np.array([[1, 1], [1, inf], [inf, 1], [inf, inf]])},
        "cover": {"default": 3},
        "constraint": {"kind": "cardinality", "k": 2},
    }
    colorful_dist.solve(job, out=tmp_path, client=client)
    with pytest.raises(JobError, match=r"--job.*job="):
        verify_folder(str(tmp_path), None, [])
    tables = OutputFolder(str(tmp_path)).read()
    tables["facilities"] = tables["facilities"].select(["id"])
    for site in "01":
        claim = altered(tables, "assignments", facility=site)
        assert check(build_problem(load_job(job)), claim).holds


def test_the_verifier_imports_nothing_of_the_solvers():
    imported = {
        name.split(".")[1]
        for path in Path(verification.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for name in (f"{node.module}.{alias.name}" for alias in node.names)
        if name.startswith("colorful_dist.")
    }
    assert imported == {"arrays", "compiled", "errors", "model", "storage", "verification"}
