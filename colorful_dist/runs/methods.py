"""How each method answers one question about one radius. Certificates are by the layout's rows."""

import math
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.algorithms.core.attempt import Request, certificate_of, iterations_for
from colorful_dist.algorithms.core.leads import follow, lead_at
from colorful_dist.algorithms.core.patches import Check, Patch, check, solve_patch, start_patchwork
from colorful_dist.algorithms.core.polishing import Polish, fuse, polish
from colorful_dist.algorithms.core.pricing import attempt_by_pricing
from colorful_dist.algorithms.core.views import View, Views
from colorful_dist.algorithms.core.witnesses import attempt_by_witnesses, worst_served
from colorful_dist.algorithms.exact.search import ExactSearch
from colorful_dist.algorithms.exploration import WHOLE_TREE, Exploration
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.algorithms.verdict import Stop, Verdict
from colorful_dist.errors import RunError
from colorful_dist.model.constraint import Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Settings
from colorful_dist.runs.worker import Spread
from colorful_dist.search.questions import Answer, Question


class Turn(NamedTuple):
    """A task's share of a worker."""

    pause: Stop  # time to hand back what remains of a tree
    abort: Stop  # nobody waits for the answer any more
    spread: Spread
    settings: Settings


def _of_verdict(view: View, verdict: Verdict, **details: Any) -> Answer:
    assert view.proves
    if verdict.facilities is not None:
        details["true_radius"] = view.job.measure(verdict.facilities, view.radius).radius
    return Answer(
        verdict.outcome,
        view.holds_from,
        view.holds_below,
        verdict.facilities,
        error_probability=verdict.error_probability,
        **details,
    )


def _of_exploration(view: View, found: Exploration, abort: Stop) -> Answer:
    verdict = Verdict("undecided" if found.remaining else "refuted")
    if found.facilities is not None:
        verdict = Verdict("found", top_up(view.graph, view.job.constraint, found.facilities, abort))
    return _of_verdict(
        view, verdict, remaining=found.remaining, guesses=found.visited, pruned=found.pruned
    )


def _bound(view: View, abort: Stop) -> Verdict:
    return view.heuristic.bound(iterations_for(view.graph), abort)


def _seed(question: Question, turn: Turn) -> np.random.Generator:
    return np.random.default_rng([turn.settings.seed % 2**64, question.number])


def _request(question: Question, turn: Turn) -> Request:
    return Request(
        question.radius,
        question.effort,
        question.best,
        question.ceiling,
        question.witnesses,
        _seed(question, turn),
        turn.abort,
        question.seeks_bound,
    )


def _heuristic(views: Views, question: Question, turn: Turn) -> Answer:
    job, request, step = views.job, _request(question, turn), question.step
    if isinstance(step, Patch):
        above = math.nextafter(question.radius, math.inf)
        patched = solve_patch(job, step, turn.abort)
        return Answer("undecided", question.radius, above, patched=patched)
    if isinstance(step, Check):
        return Answer(**vars(check(job, step.lead, turn.abort)))
    if step is not None:
        found = (
            polish(views, step, request) if isinstance(step, Polish) else fuse(views, step, request)
        )
        return Answer(**vars(found))
    if question.lead is not None:
        follow(views, question.lead)
    only_starts = question.only_starts and job.most_patches
    attempt = attempt_by_witnesses if job.takes_witnesses else attempt_by_pricing
    finding = (start_patchwork(views, request) if only_starts else None) or attempt(views, request)
    return Answer(
        **vars(finding), lead=lead_at(views, question.radius) if question.wants_lead else None
    )


def _exact(views: Views, question: Question, turn: Turn) -> Answer:
    job, witnesses = views.job, np.array(question.witnesses, np.int64)
    core = job.witnesses(witnesses) if len(witnesses) else job.everyone
    view = views.of(core, question.radius, turn.abort)
    search = ExactSearch(view.heuristic.small, view.heuristic.rule)
    answer = _of_exploration(
        view, search.explore(question.branches, turn.pause, turn.abort), turn.abort
    )
    if answer.facilities is None or answer.true_radius <= question.radius:
        return answer
    if core is job.everyone:
        raise RunError(f"A set found at radius {question.radius!r} needs {answer.true_radius!r}.")
    lacking = worst_served(job, job.measure(answer.facilities, question.radius), question.radius)
    return replace(
        answer, outcome="undecided", remaining=question.branches, witnesses=tuple(lacking.tolist())
    )


def _seven(views: Views, question: Question, turn: Turn) -> Answer:
    from colorful_dist.algorithms.seven import GuessTree

    view = views.of(views.job.everyone, question.radius, turn.abort)
    # The empty guess is pruned by the covering LP, for which multipliers are much quicker.
    if (
        question.branches == [WHOLE_TREE]
        and (verdict := _bound(view, turn.abort)).outcome == "refuted"
    ):
        return _of_verdict(view, verdict, certificate=certificate_of(view), guesses=1, pruned=1)
    graph, knapsack, thread = view.graph, views.job.constraint, threading.get_ident()
    assert isinstance(knapsack, Knapsack)
    if thread not in view.per_thread:
        incidence = graph.incidence(knapsack.n_facilities)
        view.per_thread[thread] = GuessTree(
            incidence, graph.weights.dense(), graph.required, knapsack
        )
    found = view.per_thread[thread].explore(question.branches, turn.pause, turn.abort)
    return _of_exploration(view, found, turn.abort)


def _reduction(views: Views, question: Question, turn: Turn) -> Answer:
    from colorful_dist.algorithms.reduction import probe

    job, settings = views.job, turn.settings
    view = views.of(job.everyone, question.radius, turn.abort)
    graph = view.graph
    verdict = probe(
        graph.incidence(len(job.facilities)),
        graph.weights.dense(),
        graph.required,
        job.constraint,
        solver=settings.cover_solver,
        seed=int(_seed(question, turn).integers(2**31)),
        # These shares add up to less than 1 over any number of questions.
        error_probability=settings.error_probability
        / ((question.number + 1) * (question.number + 2)),
        stop=lambda: turn.pause() or turn.abort(),
        spread=turn.spread,
    )
    if verdict.facilities is not None:
        facilities = top_up(graph, job.constraint, verdict.facilities, turn.abort)
        return _of_verdict(view, replace(verdict, facilities=facilities))
    if verdict.outcome == "undecided":
        return _of_verdict(view, verdict, remaining=question.branches)
    if not isinstance(job.constraint, Rule):
        return _of_verdict(view, verdict)
    _bound(view, turn.abort)  # only so that `verify` has something to check
    return _of_verdict(view, verdict, certificate=certificate_of(view))


METHODS = {"heuristic": _heuristic, "exact": _exact, "seven": _seven, "reduction": _reduction}
