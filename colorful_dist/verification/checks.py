"""From an answer's tables to a verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import PairTable
from colorful_dist.verification.audit import Audit
from colorful_dist.verification.changes import check_changes
from colorful_dist.verification.columns import Columns, UntrueError, require
from colorful_dist.verification.evaluation_audit import EvaluationAudit
from colorful_dist.verification.goal_audit import GoalAudit
from colorful_dist.verification.rulers import ruler_for
from colorful_dist.verification.summary import Summary
from colorful_dist.verification.trust import Proof, Trust


@dataclass(frozen=True)
class Verification:
    """Whether an answer holds, and in words, what was checked. The last line is the verdict."""

    holds: bool
    lines: list[str]
    whole: bool = False  # nothing was taken on trust

    def __bool__(self) -> bool:
        return self.holds


def refusal(reason: object) -> Verification:
    return Verification(False, [f"The answer does not hold. {reason}"])


def needs_no_proof(problem: Problem, tables: Mapping[str, pa.Table], summary: Summary) -> bool:
    """Whether the certificate proves the summary's whole bound. Nothing else is checked."""
    ruler, unheard = ruler_for(problem, summary.format_version), list[str]().append
    audit = (Audit if problem.goal is None else GoalAudit)(problem, tables, summary, ruler, unheard)
    try:
        certified = audit.certificate_alone()
    except UntrueError:
        return False
    return Trust(problem, summary, ruler, certified, None, unheard).certificate_is_enough


def check(
    problem: Problem,
    tables: Mapping[str, pa.Table],
    same_release: bool = True,
    proof: Proof | None = None,
    whole: bool = False,
) -> Verification:
    """Recheck the output `tables`, by name, from the problem's inputs.

    With `whole`, the answer holds only if nothing is left on trust.
    """
    try:
        summary, lines = Summary.read(Columns(tables, "summary")), list[str]()
        if summary.status == "unknown":
            reason = "the run ended without a set of sites and without ruling one out"
            return Verification(False, [f"There is no answer to verify: {reason}."])
        goal = "radius" if problem.goal is None else problem.goal.name
        require(summary.goal == goal, f"The summary has the goal {summary.goal!r}, not {goal!r}.")
        ruler = ruler_for(problem, summary.format_version)
        about = problem, tables, summary, ruler, lines.append
        if summary.status == "evaluated":
            EvaluationAudit(*about).score()
            holds = is_whole = True
        else:
            audit = (Audit if problem.goal is None else GoalAudit)(*about)
            certified = audit.infeasibility() if summary.status == "infeasible" else audit.answer()
            trust = Trust(problem, summary, ruler, certified, proof, lines.append)
            holds, is_whole = trust.verdict(whole)
        check_changes(problem, Columns(tables, "summary"), Columns(tables, "facilities"))
        if isinstance(problem.source, PairTable):  # its remarks are known now that it has been read
            problem = problem.source.with_remarks(problem)
        summary.check_labels(problem, Columns(tables, "summary"), same_release)
        return Verification(holds, lines, is_whole)
    except UntrueError as error:
        return refusal(error)
