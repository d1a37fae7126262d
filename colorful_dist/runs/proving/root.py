"""The checker's case in the prover's form, so that both reason about the very same pairs."""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.proving.deductions import simplify
from colorful_dist.algorithms.proving.remainder import Remainder, Rules
from colorful_dist.algorithms.proving.steps import Step
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Ints
from colorful_dist.model.weights import Weights
from colorful_dist.verification.proof.case import Case


class Root(NamedTuple):
    """Where the tree starts. Each attempt comes to the same one."""

    prelude: list[Step]
    left: Remainder


def root_of(case: Case, waived: Ints, stop: Stop) -> Root:
    prelude = [Step("waive", clients=waived)] if len(waived) else []
    return Root(prelude, simplify(remainder_of(case), prelude, stop))


def remainder_of(case: Case) -> Remainder:
    (n_clients, n_facilities), rule = case.pairs.shape, case.rule
    clients, groups, people = case.people
    people = people.astype(np.int64) if people.sum() < 2**63 else people
    return Remainder(
        Rules(n_clients, len(case.need), rule.costs, rule.budget, rule.matroid),
        Runs.from_positions(case.pairs.indptr, case.pairs.indices, n_facilities),
        Weights.from_entries((n_clients, len(case.need)), clients, groups, people),
        case.need,
        case.must,
        np.arange(n_clients),
        np.arange(n_facilities),
        np.flatnonzero(case.opened),
    ).without()
