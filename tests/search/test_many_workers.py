"""What the portfolio asks when many workers are idle."""

import numpy as np
import pytest

from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.model.problem import Settings
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.portfolio import MOST_BLIND, Portfolio
from colorful_dist.search.questions import Answer
from colorful_dist.search.standing import Standing


def portfolio(gap=0.0, lower_bound=50.0):
    standing = Standing(facilities=(0,), radius=120.0, lower_bound=lower_bound)
    search = Portfolio(standing, Settings(gap=gap), "seven", 7)
    search.guess = 120.0
    return search


def fill(search, slots):
    questions = (search.next_question(idle, slots) for idle in range(slots, 0, -1))
    return [question for question in questions if question is not None]


def lead(radius, n_rows):
    none = np.empty(0)
    return Lead(radius, n_rows, none, none, none, none, [], None)


@pytest.mark.parametrize("slots", [3, 8, 64])
@pytest.mark.parametrize("gap", [0, 0.02, 0.2, 1])
def test_no_question_is_pointless_when_it_is_asked_and_no_bound_is_sought_twice(gap, slots):
    search = portfolio(gap)
    questions = fill(search, slots)
    assert len(questions) >= min(slots, MOST_BLIND)
    assert not any(map(search.is_pointless, questions))
    bounds = [question.radius for question in questions if question.seeks_bound]
    assert len(set(bounds)) == len(bounds) > 0


def test_a_question_carries_the_nearest_lead_of_the_finest_core():
    search = portfolio()
    leads = [lead(60.0, 1000), lead(104.0, 1000), lead(106.0, 10)]
    for question, found in zip(fill(search, 3), leads, strict=True):
        search.absorb(question, Answer("undecided", question.radius, 121.0, lead=found))
    asked = [question for question in fill(search, 8) if question.method == "heuristic"]
    assert asked
    assert all(question.lead is leads[question.radius > 82] for question in asked)


@pytest.mark.parametrize("power", [0.5, 1.5, 3])
def test_the_threshold_follows_the_power_of_the_strengths_from_patches(power):
    findings = Findings(portfolio())
    for radius in (80.0, 90.0, 90.1):
        findings.refine(radius, (100 / radius) ** power)
    assert findings.threshold_estimate() == pytest.approx(100)


def test_one_slot_takes_turns_between_patches_and_sets():
    search, none = portfolio(lower_bound=100.0), np.empty(0)
    near = Lead(105.0, 0, none, none, none, none, [], None, takes_polish=True, most_patches=8)
    search.absorb(fill(search, 1)[0], Answer("undecided", 105.0, 121.0, lead=near))
    steps = []
    for _ in range(6):
        question = search.next_question(1, 64)  # as in a batch of as many jobs
        search.absorb(question, Answer("undecided", question.radius, 121.0, seconds=1.0))
        steps.append(type(question.step).__name__)
    assert steps.count("Patch") == 4
    assert steps.count("Polish") == 2


def test_one_slot_seeks_a_first_set_before_it_turns_to_patches():
    search, none = Portfolio(Standing(), Settings(), "seven", 7), np.empty(0)
    near = Lead(105.0, 0, none, none, none, none, [], None, takes_polish=True, most_patches=8)
    search.absorb(fill(search, 1)[0], Answer("undecided", 105.0, 121.0, lead=near))
    question = search.next_question(1, 1)
    assert (question.step, question.only_starts) == (None, False)
