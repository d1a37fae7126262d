"""How each method answers one question about one radius."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.algorithms.exact.search import ExactSearch
from colorful_dist.algorithms.exploration import WHOLE_TREE, Exploration
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.algorithms.verdict import Stop, Verdict
from colorful_dist.model.constraint import Rule
from colorful_dist.runs.worker import Spread
from colorful_dist.runs.workspace import View
from colorful_dist.search.questions import Answer, Question

# Work on a graph is measured in the runs that store it.
LP_WORK, FEWEST_ITERATIONS, MOST_ITERATIONS = 3e9, 800, 6000
SEARCH_SECONDS_PER_RUN, SHORTEST_SEARCH, LONGEST_SEARCH = 6e-6, 0.01, 6.0


class Turn(NamedTuple):
    """A task's share of a worker."""

    pause: Stop  # time to hand back what remains of a tree
    abort: Stop  # nobody waits for the answer any more
    spread: Spread


def _of_verdict(view: View, verdict: Verdict, **details: Any) -> Answer:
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
        constraint = view.instance.constraint
        verdict = Verdict("found", top_up(view.graph, constraint, found.facilities, abort))
    return _of_verdict(
        view, verdict, remaining=found.remaining, guesses=found.visited, pruned=found.pruned
    )


def _bound(view: View, abort: Stop) -> Verdict:
    work = len(view.graph.rows.edges) + 10 * view.graph.n_rows + 1
    return view.heuristic.bound(
        int(np.clip(LP_WORK / work, FEWEST_ITERATIONS, MOST_ITERATIONS)), abort
    )


def _seed(view: View, question: Question) -> np.random.Generator:
    return np.random.default_rng([view.instance.settings.seed % 2**64, question.number])


def _heuristic(view: View, question: Question, turn: Turn) -> Answer:
    heuristic, verdict = view.heuristic, _bound(view, turn.abort)
    if verdict.outcome == "undecided" and not turn.abort():
        seconds = SEARCH_SECONDS_PER_RUN * len(heuristic.small.rows.edges) / 2
        seconds = question.effort * min(max(seconds, SHORTEST_SEARCH), LONGEST_SEARCH)
        verdict = heuristic.search(question.best, seconds, _seed(view, question), turn.abort)
    strength = heuristic.relaxation.strength if heuristic.relaxation else 0.0
    return _of_verdict(view, verdict, certificate=heuristic.certificate, strength=strength)


def _exact(view: View, question: Question, turn: Turn) -> Answer:
    search = ExactSearch(view.heuristic.small, view.heuristic.rule)
    return _of_exploration(
        view, search.explore(question.branches, turn.pause, turn.abort), turn.abort
    )


def _seven(view: View, question: Question, turn: Turn) -> Answer:
    # The empty guess is pruned by the covering LP, for which multipliers are much quicker.
    if (
        question.branches == [WHOLE_TREE]
        and (verdict := _bound(view, turn.abort)).outcome == "refuted"
    ):
        certificate = view.heuristic.certificate
        return _of_verdict(view, verdict, certificate=certificate, guesses=1, pruned=1)
    return _of_exploration(
        view, view.guess_tree.explore(question.branches, turn.pause, turn.abort), turn.abort
    )


def _reduction(view: View, question: Question, turn: Turn) -> Answer:
    from colorful_dist.algorithms.reduction import probe

    instance, graph = view.instance, view.graph
    verdict = probe(
        graph.incidence(len(instance.store.layout.facilities)),
        graph.weights,
        graph.required,
        instance.constraint,
        solver=instance.settings.cover_solver,
        seed=int(_seed(view, question).integers(2**31)),
        # These shares add up to less than 1 over any number of questions.
        error_probability=instance.settings.error_probability
        / ((question.number + 1) * (question.number + 2)),
        stop=lambda: turn.pause() or turn.abort(),
        spread=turn.spread,
    )
    if verdict.facilities is not None:
        facilities = top_up(graph, instance.constraint, verdict.facilities, turn.abort)
        return _of_verdict(view, replace(verdict, facilities=facilities))
    if verdict.outcome == "undecided":
        return _of_verdict(view, verdict, remaining=question.branches)
    if not isinstance(instance.constraint, Rule):
        return _of_verdict(view, verdict)
    _bound(view, turn.abort)  # only so that `verify` has something to check
    return _of_verdict(view, verdict, certificate=view.heuristic.certificate)


METHODS = {"heuristic": _heuristic, "exact": _exact, "seven": _seven, "reduction": _reduction}
