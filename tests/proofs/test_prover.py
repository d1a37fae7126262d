"""The prover refutes just the cases that have no solution, whatever befalls it."""

from collections import Counter
from unittest.mock import patch

import highspy
import numpy as np
import pyarrow as pa
import pytest

from colorful_dist.algorithms.proving import guide
from colorful_dist.algorithms.proving.prover import refute
from colorful_dist.algorithms.proving.steps import Node
from colorful_dist.algorithms.verdict import never
from colorful_dist.results.proof import as_file, as_stretch, open_after
from colorful_dist.runs.proving.root import remainder_of
from colorful_dist.verification.proof.steps import check_proof
from tests.proofs.cases import file_of, grown, random_case, ring_case, solution, solves
from tests.random_rules import KINDS
from tests.soundness.faults import Fault


def assert_decided(case, stretch):
    if solution(case) is None:
        assert stretch.counterexample is None
        assert check_proof(file_of(stretch.steps), lambda _: case)
    else:
        assert solves(case, stretch.counterexample)


def test_it_agrees_with_brute_force_for_every_kind_of_constraint():
    rng, kinds = np.random.default_rng(1), Counter()
    for turn, kind in enumerate([*KINDS, "budgeted"] * 10):
        with patch.multiple(guide, FEW_PAIRS=turn % 2 * 1000, NEW_COLUMNS=2):
            assert_decided(case := random_case(kind, rng), stretch := grown(case))
        kinds.update(step.kind for steps in stretch.steps.values() for step in steps)
    assert set(kinds) == {"waive", "merge", "replace", "fix", "branch", "leaf"}


@pytest.mark.parametrize("noise", [1e-3, 1e9, np.nan])
def test_wrong_duals_cost_time_but_not_the_proof(noise):
    rng, real = np.random.default_rng(2), highspy.Highs.getSolution

    def wrong(highs):
        found = real(highs)
        found.row_dual = found.row_dual + noise * rng.normal(size=len(found.row_dual))
        return found

    with patch.object(highspy.Highs, "getSolution", wrong):
        for case in [ring_case(2), *(random_case(kind, rng) for kind in KINDS[:6])]:
            assert_decided(case, grown(case))


@pytest.mark.parametrize("moment", [0, 3, 7, 15])
def test_stretches_that_were_cut_short_fit_together(moment):
    root, waiting, stretches = remainder_of(case := ring_case(3)), [Node("")], []
    while waiting:
        nodes = [waiting.pop()]
        abort = Fault(moment) if len(stretches) % 2 else never
        stretches.append(as_stretch(refute(root, nodes, Fault(0), abort).steps))
        waiting += open_after(nodes, stretches[-1])
        everything = pa.concat_tables(stretches)
        paths = [
            sorted(n.path for n in some) for some in (waiting, open_after([Node("")], everything))
        ]
        assert paths[0] == paths[1]
    assert len(stretches) > 4
    assert check_proof(as_file(everything.sort_by("node").drop_columns("node")), lambda _: case)
