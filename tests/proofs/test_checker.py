"""No step that the checker accepts loses the last solution, and no file upsets it."""

from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from colorful_dist.algorithms.proving.steps import NOBODY, Step, Sum
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Graphic, Laminar
from colorful_dist.results.proof import as_file, as_stretch
from colorful_dist.verification.columns import UntrueError
from colorful_dist.verification.proof import steps as checker
from colorful_dist.verification.proof.steps import check_proof
from tests.proofs.cases import case_of, file_of, grown, random_case, ring_case, solution

KINDS = ["waive", "merge", "merge", "replace", "replace", "fix", "fix", "fix", "branch", "leaf"]


def random_step(case, rng):
    """Small enough to be true now and then. Lists may repeat a number."""
    (n, m), kind = case.pairs.shape, rng.choice(KINDS)
    sets = [rng.integers(0, m, rng.integers(1, 2 * m)) for _ in range(rng.integers(0, 3))]
    rows = np.append(rng.integers(0, n, rng.integers(0, 5)), np.arange(n, n + 3 + len(sets)))
    rows = rows[rng.random(len(rows)) < 0.5]
    reason = Sum(rows, [str(x) for x in rng.integers(0, 4, len(rows))], sets)
    count, of_clients = rng.choice([1, 1, 2]), kind in ("waive", "merge")
    of_clients |= kind in ("fix", "branch") and rng.random() < 0.4
    subjects = rng.integers(0, n if of_clients else m, 1 if kind == "branch" else count)
    targets = rng.integers(0, {"merge": n, "replace": m}.get(kind, 2), len(subjects))
    if of_clients:
        return Step(kind, NOBODY, subjects, targets if kind == "merge" else NOBODY, reason)
    return Step(kind, subjects, NOBODY, targets, reason)


def after(case, steps):
    """What the checker makes of each step alone, or None where it refuses."""
    batch = as_stretch({"": steps}).to_batches()[0]
    for number in range(len(steps)):
        try:
            yield checker._follow(checker.Share(1, batch.slice(number, 1), [case]), checks=True)
        except UntrueError:
            yield None


def tightened(case):
    """With the first group's need so high that few solutions are left to lose."""
    while solution(harder := replace(case, need=case.need + np.array([2, 0]))) is not None:
        case = harder
    return case


def test_an_accepted_step_keeps_a_solution():
    rng, accepted, refused = np.random.default_rng(3), Counter(), Counter()
    for kind in ["cardinality", "knapsack", "laminar", "graphic", "budgeted"] * 6:
        while solution(case := random_case(kind, rng, 5)) is None or case.need[0] > 100:
            pass
        case = tightened(case)
        for _ in range(3):
            steps, kept = [random_step(case, rng) for _ in range(40)], [case]
            for step, cases in zip(steps, after(case, steps), strict=True):
                (refused if cases is None else accepted)[step.kind] += 1
                if cases is not None:
                    solvable = [each for each in cases if solution(each) is not None]
                    assert solvable, step
                    kept += solvable if step.kind != "waive" else []
            case = kept[-1]
    assert min(accepted[kind] for kind in set(KINDS) - {"leaf"}) > 10
    assert min(refused[kind] for kind in set(KINDS) - {"waive"}) > 10


def damaged(steps, case, rng):
    steps, at = list(steps), rng.integers(len(steps))
    step, reason = steps[at], steps[at].reason
    match rng.choice(["drop", "repeat", "insert", "swap", "kind", "multiplier", "side", "cut"]):
        case "drop":
            del steps[at : at + rng.integers(1, 4)]
        case "repeat":
            steps.insert(at, steps[rng.integers(len(steps))])
        case "insert":
            steps.insert(at, random_step(case, rng))
        case "swap":
            steps[at], steps[at - 1] = steps[at - 1], step
        case "kind":
            steps[at] = step._replace(kind=rng.choice(KINDS))
        case "multiplier":
            texts = [str(int(text) * int(rng.integers(0, 3))) for text in reason.multipliers]
            steps[at] = step._replace(reason=reason._replace(multipliers=texts))
        case "side":
            steps[at] = step._replace(targets=rng.permutation(step.targets) ^ 1)
        case "cut":
            steps[at:] = [step._replace(kind="leaf")] * rng.integers(1, 4)
    return steps


def test_no_damaged_proof_refutes_a_case_that_has_a_solution():
    """One more site makes the claim false, and its proof is as near to true as can be."""
    rng, true, false = np.random.default_rng(4), ring_case(2), ring_case(2, spare=1)
    assert solution(true) is None and solution(false) is not None
    nodes = grown(true).steps
    steps = [step for path in sorted(nodes) for step in nodes[path]]
    with patch.object(checker, "STEPS_PER_SHARE", 3):
        assert check_proof(file_of(steps), lambda _: true) == len(steps)
        for _ in range(200):
            with pytest.raises(UntrueError):
                check_proof(file_of(damaged(steps, false, rng)), lambda _: false)


@pytest.fixture(scope="module")
def proof():
    case = ring_case(2)
    return case, pq.read_table(pa.BufferReader(file_of(grown(case).steps)))


@pytest.mark.parametrize(
    ("column", "cell", "complaint"),
    [
        ("kind", None, "changes nothing"),
        ("facilities", [-1], "out of range"),
        ("clients", [2**62], "out of range"),
        ("clients", [None], "blank"),
        ("rows", [0], "differ in length"),
        ("multipliers", ["-1"], "not a whole number"),
        ("multipliers", ["1e9"], "not a whole number"),
        ("multipliers", ["9" * 10**5], "not a whole number"),
        ("multipliers", [None], "not a whole number"),
        ("sets", [[99], None], "out of range"),
    ],
)
def test_a_bad_cell_is_named(proof, column, cell, complaint):
    case, table = proof
    rows = table.to_pylist()
    rows[-1][column] = cell
    with pytest.raises(UntrueError, match=f"Step {len(rows) - 1} .*{complaint}"):
        check_proof(as_file(pa.Table.from_pylist(rows, table.schema)), lambda _: case)


def test_a_malformed_file_is_refused(proof):
    case, table = proof
    content, rng, sink = as_file(table), np.random.default_rng(5), pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata({"proof_format": "2"}), sink)
    branch = table.slice(table["kind"].to_pylist().index("branch"), 1)
    files = [
        b"",
        content[:-20],
        bytes(sink.getvalue()),
        as_file(table[:0]),
        as_file(table[:-1]),
        as_file(table.drop_columns("sets")),
        as_file(table.set_column(1, "facilities", table["kind"])),
        as_file(table.append_column("kind", table["kind"])),
        as_file(pa.concat_tables([table, table])),
        as_file(pa.concat_tables([branch] * 1000)),
        file_of([Step("waive", clients=np.array([0]))] * 3 + [Step("leaf")]),
    ]
    for file in files:
        with pytest.raises(UntrueError, match=r"proof\.parquet"):
            check_proof(file, lambda _: case)
    false = ring_case(2, spare=1)
    for _ in range(100):
        flipped = bytearray(content)
        flipped[rng.integers(len(content))] ^= 1 << rng.integers(8)
        with pytest.raises(UntrueError):
            check_proof(bytes(flipped), lambda _: false)


@pytest.mark.parametrize(
    "constraint",
    [
        Knapsack(np.array([1.0, 2.0, 1.0]), 2),
        Laminar(3, [np.array([1, 2])], [1]),
        Graphic(np.array([[0, 1], [1, 2], [1, 2]]), None),
    ],
)
def test_a_facility_gives_way_only_to_one_that_fits_in_its_place(constraint):
    """The second reaches whom the first does, but cannot open beside the third."""
    near = np.array([[True, True, False], [False, False, True]])
    case = case_of(near, np.ones((2, 1), np.int64), [2], constraint)
    step = Step("replace", np.array([0]), targets=np.array([1]))
    assert solution(case) == (0, 2) and next(after(case, [step])) is None
