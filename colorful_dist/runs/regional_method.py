"""The cost goal where groups are small regions: minimized outright, whatever level is asked."""

import math
from typing import TYPE_CHECKING

import numpy as np

from colorful_dist.algorithms.core.attempt import iterations_for, solution_of
from colorful_dist.algorithms.goals.bounding import Proof, prove
from colorful_dist.algorithms.goals.views import GoalViews
from colorful_dist.algorithms.verdict import Outcome, Stop
from colorful_dist.runs.methods import Turn
from colorful_dist.search.questions import Answer, Question

if TYPE_CHECKING:
    from colorful_dist.algorithms.regions.regional import Regional

SITES_PER_WINDOW = 6  # so that a task of local search passes over every site a few times
MOST_PASSES = 3  # times that, after misses; the rest of the effort goes to the bound
SITES_PER_WINDOW_BESIDE = 40  # in a task for the bound, whose districts start from the best set
FIRST_DISTRICTS = 6  # in a task. Later ones get more, as a worker may have to start afresh.


def answer_by_regions(
    views: GoalViews, regional: "Regional", question: Question, turn: Turn
) -> Answer:
    goal, level, stop = views.goal, question.radius, turn.abort
    rng = np.random.default_rng([turn.settings.seed % 2**64, question.number])
    regional.learn(question.best, rng)

    def proven() -> float:
        return goal.bracket(math.nextafter(regional.bound, 0))[1] if regional.bound > 0 else 0.0

    def is_done() -> bool:
        return stop() or proven() >= goal.within(regional.cost, turn.settings.gap)

    proof, n_sites = None, len(regional.best)
    if question.seeks_bound and question.ceiling < math.inf:
        proof = None if views.has_certificate else _by_multipliers(views, level, stop)
        regional.search(math.ceil(n_sites / SITES_PER_WINDOW_BESIDE), rng, is_done)
        n_districts = FIRST_DISTRICTS + question.number
    else:
        passes = min(question.effort, MOST_PASSES)
        regional.search(math.ceil(passes * n_sites / SITES_PER_WINDOW), rng, is_done)
        n_districts = int(question.effort - passes)
    for _ in range(n_districts):
        if not is_done():
            regional.raise_bound(1, stop)

    sites, bound = regional.best, proven()
    is_permitted = goal.given.rule.permits(sites)
    reached = views.level_of(sites) if is_permitted else math.inf
    outcome: Outcome = "found" if reached <= level else "undecided"
    holds_from, holds_below = goal.bracket(level)
    return Answer(
        "refuted" if max(bound, proof.bound if proof else 0) > level else outcome,
        holds_from,
        proof.bound if proof else holds_below,
        sites if is_permitted else None,
        reached,
        certificate=proof.certificate if proof else None,
        districts_bound=bound,
        suits_a_tree=regional.is_exhausted,
    )


def _by_multipliers(views: GoalViews, level: float, stop: Stop) -> Proof | None:
    """Weaker than the districts' bound, but `verify` can check it."""
    at_level = views.at(level)
    view = at_level.of(at_level.job.everyone, views.radius, stop)
    view.heuristic.bound(iterations_for(view.graph), stop)
    solution = solution_of(view)
    proof = solution and prove(views, solution.multipliers, views.goal.bracket(level)[0], stop)
    views.has_certificate = not stop()
    return proof
