"""Putting a case to the product, through its public interface alone."""

import os
import tempfile
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from distributed import Client

import colorful_dist
from workflows.differential.cases import Case
from workflows.differential.claims import Answer
from workflows.differential.goal_claims import false_claims
from workflows.differential.inputs import as_files, in_memory
from workflows.differential.plans import false_about_plan, false_evaluation, list_to_score
from workflows.differential.shrinking import many_sites, small_regions, tiny_cores, tiny_pieces

# In memory where there is such a place: on a disk, a small job mostly waits for its files.
SCRATCH = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None

IN_PIECES = "tiny pieces"

Setup = Callable[[], AbstractContextManager[object]]

# One of these is entered around each job, in turn by seed. The workers are threads of this
# process, so a setup may patch the product, say to make a small job take a large job's path.
SETUPS: dict[str, Setup] = {
    "plain": nullcontext,
    "tiny cores": tiny_cores,
    "tiny cores, streamed": partial(tiny_cores, streamed=True),
    "many sites": many_sites,
    "small regions": small_regions,
    IN_PIECES: tiny_pieces,
}


def setup_for(seed: int) -> str:
    return list(SETUPS)[seed % len(SETUPS)]


def answer_to(case: Case, client: Client) -> Answer:
    with tempfile.TemporaryDirectory(prefix="colorful-dist-", dir=SCRATCH) as folder:
        job = as_files(case.spec, Path(folder)) if case.as_files else in_memory(case.spec)
        result = colorful_dist.solve(job, out=Path(folder, "run"), client=client, prove=True)
        whole = result.verify(job, whole=True)
        answer = _as_answer(result, result.verify(job) if case.verified and not whole else None)
        return replace(answer, whole=whole)


def evaluation_of(case: Case, sites: list[str]) -> Answer:
    with tempfile.TemporaryDirectory(prefix="colorful-dist-", dir=SCRATCH) as folder:
        job = as_files(case.spec, Path(folder)) if case.as_files else in_memory(case.spec)
        result = colorful_dist.evaluate(job, sites, out=Path(folder, "run"))
        return _as_answer(result, result.verify(job))


def _as_answer(result: colorful_dist.Result, verifies: bool | None) -> Answer:
    return Answer(
        result.table("summary").to_pylist()[0],
        result.facilities,
        result.table("coverage").to_pylist(),
        result.table("assignments").to_pylist(),
        verifies,
    )


def examine(case: Case, client: Client, setup: str | None = None) -> tuple[str, list[str]]:
    """The answer's status, and what is false in it. Every job is valid, so an error is a fault."""
    setup = setup or setup_for(case.seed)
    if setup == IN_PIECES and "pairs" in case.spec["distance"] and case.rule_kind != "custom":
        case = replace(case, as_files=True, verified=True)  # both read in pieces, but only files
    try:
        with SETUPS[setup]():
            answer, listed = answer_to(case, client), list_to_score(case)
            scored = None if listed is None else evaluation_of(case, listed)
    except Exception as error:
        foreseen = isinstance(error, colorful_dist.JobError | colorful_dist.RunError)
        return "error", [repr(error) if foreseen else traceback.format_exc()]
    complaints = false_claims(case, answer) or list(false_about_plan(case, answer))
    if listed is not None and scored is not None:
        complaints += false_evaluation(case, listed, scored)
    return answer.summary["status"], complaints
