"""The radius searches, with workers that are truthful but often give no answer."""

import math
from dataclasses import replace
from random import Random

import pytest

from colorful_dist.model.problem import Settings
from colorful_dist.search.choice import choose_search
from colorful_dist.search.questions import Answer
from colorful_dist.search.standing import Standing
from tests.soundness.faults import trap_problem

OPTIMUM, SLOTS = 40.0, 3
METHODS = ["auto", "exact", "seven", "reduction"]


def distances_around(radius):
    """Every whole number up to 1,000 is a distance."""
    return (1000.0, math.inf) if radius >= 1000 else (radius // 1, radius // 1 + 1)


def truthful(question):
    """Local search finds nothing. A tree has four leaves, and a set only in the last."""
    span, works = distances_around(question.radius), question.radius >= OPTIMUM
    if question.method == "heuristic":
        return Answer("refuted" if question.radius < OPTIMUM / 8 else "undecided", *span)
    leaves = [[i, i + 1, 7] for i in range(4)]
    if question.method != "reduction" and question.branches[0] not in leaves:
        return Answer("undecided", *span, remaining=leaves, seconds=0.1)
    if works and (question.method == "reduction" or leaves[0] in question.branches):
        return Answer("found", *span, (0,), true_radius=span[0], seconds=0.1)
    return Answer("refuted", *span, seconds=0.1)


def timed_out(question, seconds):
    span = distances_around(question.radius)
    return Answer("undecided", *span, remaining=question.branches, seconds=seconds)


def new_search(method, radius):
    standing = Standing()
    search = choose_search(trap_problem(), Settings(method, radius=radius), standing)
    search.guess = 100.0
    if method in ("auto", "exact"):
        standing.offer_set((1,), 900.0)
    return search


def drive(search, reply, rng, steps):
    """Answers come in any order. A `reply` of None is a task that was lost."""
    flying = []
    for _ in range(steps):
        if search.done:
            return
        while len(flying) < SLOTS and (asked := search.next_question(SLOTS - len(flying), SLOTS)):
            flying.append(asked)
        question = flying.pop(rng.randrange(len(flying)))
        if (answer := reply(question)) is None:
            search.withdraw(question)
        else:
            search.absorb(question, answer)
        assert search.standing.lower_bound <= OPTIMUM
        assert not search.infeasible


@pytest.mark.parametrize("radius", [None, OPTIMUM])
@pytest.mark.parametrize("method", METHODS)
def test_time_outs_and_lost_tasks_only_delay_the_answer(method, radius):
    for rng in map(Random, range(20)):

        def reply(question, rng=rng):
            brief, long = timed_out(question, 0.1), timed_out(question, 1000)
            return rng.choices([truthful(question), None, brief, long], [12, 3, 3, 1])[0]

        search = new_search(method, radius)
        drive(search, reply, rng, 20_000)
        assert search.done
        assert search.standing.radius <= (1 if method in METHODS[:2] else search.factor) * OPTIMUM


@pytest.mark.parametrize("radius", [None, OPTIMUM])
@pytest.mark.parametrize("method", METHODS)
def test_a_radius_that_is_given_up_as_too_slow_raises_no_bound(method, radius):
    search = new_search(method, radius)
    drive(search, lambda question: timed_out(question, 1000), Random(0), 100)
    assert search.standing.lower_bound == 0
    assert not search.done


@pytest.mark.parametrize("method", METHODS[2:])
def test_an_undecided_answer_without_branches_refutes_nothing(method):
    search = new_search(method, OPTIMUM)
    drive(search, lambda question: replace(timed_out(question, 1), remaining=[]), Random(0), 5)
    assert search.standing.lower_bound == 0
