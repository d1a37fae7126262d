"""The tasks of the search. Each may be repeated."""

import math
import time
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.goals.views import GoalViews
from colorful_dist.algorithms.graph.graph import UNSERVED
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.algorithms.verdict import StoppedError, never
from colorful_dist.errors import RunError
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.runs.goal_methods import answer_about_level
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.methods import METHODS, Turn
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.worker import Worker
from colorful_dist.search.questions import Answer, Question

TASK_WORK = 0.01  # seconds, for sending a task and building its graph


def answer(worker: Worker, ticket: Ticket, question: Question, time_left: float) -> Answer:
    began, desk, bearings = time.monotonic(), worker.workspace.desk(ticket), ticket.bearings
    assert bearings is not None

    settings, was_cut_short = desk.instance.settings, False

    def abort() -> bool:
        nonlocal was_cut_short
        was_cut_short = was_cut_short or worker.cancelled() or time.monotonic() > began + time_left
        return was_cut_short

    warm_up(measure=desk.instance.measure)
    try:
        turn = Turn(_Slice(question.seconds), abort, worker.spread, settings)
        with clock.counting_work() if settings.reproducible else nullcontext():
            if isinstance(views := desk.views(bearings, abort), GoalViews):
                result = answer_about_level(views, question, turn)
            else:
                result = METHODS[question.method](views, question, turn)
            if settings.reproducible and not was_cut_short:
                result = replace(result, work=TASK_WORK + clock.now())
    except StoppedError:
        unknown = math.nextafter(question.radius, math.inf)
        result = Answer("undecided", question.radius, unknown, remaining=question.branches)
    if result.facilities is not None and not desk.instance.demand.constraint.permits(
        result.facilities
    ):
        raise RunError(f"The {question.method} search returned a set that is not permitted.")
    if (by_row := result.certificate) is not None:
        by_client = by_row.client_multipliers[desk.layout(bearings, never).row_of]
        result = replace(result, certificate=Certificate(by_row.group_multipliers, by_client))
    return replace(result, worker=worker.name, seconds=time.monotonic() - began)


def explain(worker: Worker, ticket: Ticket, radius: float) -> Shortfall:
    """Why no permitted set works at `radius`."""
    desk, bearings = worker.workspace.desk(ticket), ticket.bearings
    assert bearings is not None
    views = desk.views(bearings, never)
    job, graph = views.job, views.of(views.job.everyone, radius, never).graph
    attempt = graph.columns_of(top_up(graph, job.constraint))
    reached = np.append(graph.columns.touched_by(attempt), [False, True])[graph.row_of]
    if graph.works(attempt):
        raise RunError(f"A solver ruled out radius {radius!r}, but a set works there.")
    unreachable = graph.row_of == UNSERVED
    return Shortfall(
        covered=job.weights.totals(reached),
        reachable=job.weights.totals(~unreachable),
        unreachable_clients=desk.layout(bearings, never).clients[unreachable],
    )


class _Slice:
    """True once its seconds are over. They count from the first call, when the graph is there."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, math.nan

    def __call__(self) -> bool:
        if math.isnan(self._end):
            self._end = clock.now() + self._seconds
        return clock.now() > self._end
