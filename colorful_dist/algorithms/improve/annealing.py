"""Local search for partial cover: close a facility, then draw what to open by its gain.

A group's *margin* is its surplus as a share of its requirement. Sets are scored by the mean
margin under an emphasis that drifts towards the groups left short, less a penalty on the groups
that fall behind that mean.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Limits, Packing
from colorful_dist.algorithms.graph.runs import Lines
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import as_index, kernel

WORK_BETWEEN_POLLS = 2_000_000  # array entries touched, so that a stop is noticed soon
FEWEST_STEPS, MOST_STEPS = 2, 200  # per sweep: the first closes nothing, and cooling must go on
EDGE_VISITS = 4  # per step: two toggles, each of which reads an edge and writes a gain
COLDEST = 0.001  # the last temperature, as a share of what one open facility covers
REACH = 6  # temperatures below the leader, beyond which a column hardly ever wins the draw
LAG_PENALTY = 0.1  # small, so that the mean margin leads and balance only steers

DRIFT, MOST_DRIFT = 0.3, 0.2  # of log emphasis: per unit of lag, and per sweep, lest it swing
LEAST_EMPHASIS = 0.002  # so that a group that is well ahead can regain weight quickly

SPARE = (0.15, 0.6)  # typical costs to leave unspent; drawn anew, so that attempts differ
FIRST_PRICE = 0.3  # of the whole budget, in margin; low, so that the budget is spent at first
PRICE_STEP = 0.1  # its relative change while each open column is replaced about once
MOST_UNSPENT = 3  # typical costs; more counts as this, so that the price cannot collapse

N_OPEN, N_BEST, RANDOM = range(3)
BEST_MARGIN, PRICE = range(2)


class _Instance(NamedTuple):
    rows: Lines
    columns: Lines
    weights: Ints
    scale: Floats  # per group, the margin of one unit of weight
    limits: Limits
    costs: Floats
    priced: bool  # whether costs differ
    spare: float


class _State(NamedTuple):
    """What lasts from one sweep to the next."""

    gain_steps: Ints  # groups × columns: each column's gain, less that of the one before
    scores: Floats  # scratch: the gains as margins, and a last line for their mean
    reached: Int32s  # per row, the open columns that reach it
    surplus: Ints
    opened: Ints
    best: Ints
    counters: Ints
    reals: Floats


class _Sweep(NamedTuple):
    steps: int
    temperature: float
    emphasis: Floats
    used: Floats  # of each limit
    margins: Floats  # per group: now, and summed over the steps


def anneal(
    graph: Graph,
    packing: Packing,
    start: Ints,
    emphasis: Floats,
    rng: np.random.Generator,
    progress: Callable[[], float],
    heat: float,
) -> Ints:
    """The columns, among those seen while cooling, that did most for their worst-served group.

    `progress` runs from 0 to 1. `heat`, the first temperature, is a share of what one open
    facility covers.
    """
    rows, columns = graph.rows, graph.columns
    gains = np.array([columns.times(weights.astype(np.float64)) for weights in graph.weights.T])
    gain_steps = np.diff(gains, prepend=0, append=0).astype(np.int64)
    costs, spare = packing.costs(), rng.uniform(*SPARE)
    count, surplus = np.zeros(graph.n_rows, np.int32), -graph.required
    opened, best = np.zeros((2, graph.n_columns), np.int64)
    counters, reals = np.array([0, 0, rng.integers(2**62)]), np.array([-np.inf, 0.0])
    scores = np.empty((len(gains) + 1, graph.n_columns))
    scale, priced = 1 / graph.required, bool(costs.max() > costs.min())
    instance = _Instance(
        rows.lines, columns.lines, graph.weights, scale, packing.limits, costs, priced, spare
    )
    state = _State(gain_steps, scores, count, surplus, opened, best, counters, reals)
    step_work = scores.size + EDGE_VISITS * len(rows.edges) * columns.sizes().mean() / graph.n_rows
    steps = int(np.clip(WORK_BETWEEN_POLLS / step_work, FEWEST_STEPS, MOST_STEPS))
    emphasis, done = emphasis / emphasis.sum(), 0.0
    while done < 1:
        unit = 1 / max(1, counters[N_OPEN], len(start))
        temperature = unit * heat * (COLDEST / heat) ** done
        margins, is_open = np.zeros((2, len(emphasis))), np.zeros(graph.n_columns)
        is_open[opened[: counters[N_OPEN]]] = 1
        used = packing.used_by(is_open)  # summed afresh, so that rounding cannot build up
        _sweep(instance, state, _Sweep(steps, temperature, emphasis, used, margins), start)
        start = start[:0]
        lag = (margins[1] @ emphasis - margins[1]) / unit / steps
        drift = np.clip(DRIFT * lag, -MOST_DRIFT, MOST_DRIFT)
        emphasis = np.maximum(emphasis * np.exp(drift), LEAST_EMPHASIS)
        emphasis /= emphasis.sum()
        done = progress()
    return best[: counters[N_BEST]].copy()


@kernel
def _toggle(instance: _Instance, state: _State, column: int, sign: int) -> None:
    """Open (+1) or close (−1) a column. Gains are kept as differences, so a run costs two."""
    (row_start, row_edges), (start, edges) = instance.rows, instance.columns
    weights, gain_steps = instance.weights, state.gain_steps
    count, surplus = state.reached, state.surplus
    one, two, changes_at = np.uint64(1), np.uint64(2), 0 if sign > 0 else 1
    for j in range(start[column], start[column + 1], 2):
        for row in range(np.uint32(edges[j]), np.uint32(edges[j + 1])):
            if count[row] == changes_at:
                for group in range(len(surplus)):
                    change = sign * weights[row, group]
                    if change:
                        surplus[group] += change
                        for i in range(
                            np.uint64(row_start[row]), np.uint64(row_start[row + 1]), two
                        ):
                            gain_steps[group, np.uint32(row_edges[i])] -= change
                            gain_steps[group, np.uint32(row_edges[i + one])] += change
            count[row] += sign


@kernel
def _uniform(counters: Ints) -> float:
    """Knuth's linear congruential generator, whose top 52 bits make a number in (0, 1)."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 12) & (2**52 - 1)) + 0.5) / 2**52


@kernel
def _draw(instance: _Instance, state: _State, sweep: _Sweep) -> int:
    """A column that fits, drawn by the Gumbel trick; −1 if none is worth its price."""
    limit_start, limit, usage, capacity = instance.limits
    costs, scale, price = instance.costs, instance.scale, state.reals[PRICE]
    gain_steps, scores, counters = state.gain_steps, state.scores, state.counters
    _, temperature, emphasis, used, margins = sweep
    margin = margins[0]
    n_groups = len(emphasis)
    mean = 0.0
    scores[n_groups, :] = 0.0
    for group in range(n_groups):
        mean += emphasis[group] * margin[group]
        gain, unit, share = 0, scale[group], emphasis[group]
        for column in range(len(costs)):
            gain += gain_steps[group, column]
            scores[group, column] = gain * unit
            scores[n_groups, column] += gain * unit * share
    top = 0.0 if price else -np.inf
    for group in range(n_groups):
        if margin[group] < mean:
            top -= LAG_PENALTY * (mean - margin[group])
    chosen, left = -1, capacity[0] - used[0]
    for column in range(len(costs)):
        worth = scores[n_groups, column]
        score = worth - price * costs[column]
        if score < top - REACH * temperature or worth == 0 or costs[column] > left:
            continue
        for group in range(n_groups):
            lag = mean + worth - margin[group] - scores[group, column]
            if lag > 0:
                score -= LAG_PENALTY * lag
        fits = score >= top - REACH * temperature
        for j in range(limit_start[column], limit_start[column + 1]):
            fits = fits and used[limit[j]] + usage[j] <= capacity[limit[j]]
        if fits:
            score -= temperature * np.log(-np.log(_uniform(counters)))
            if score > top:
                chosen, top = column, score
    return chosen


@kernel
def _sweep(instance: _Instance, state: _State, sweep: _Sweep, initial: Ints) -> None:
    """Open the `initial` columns; then, `steps` times, close one and open what is worthwhile."""
    limit_start, limit, usage, capacity = instance.limits
    costs, scale, priced = instance.costs, instance.scale, instance.priced
    surplus, opened, best = state.surplus, state.opened, state.best
    counters, reals = state.counters, state.reals
    steps, _, _, used, margins = sweep
    margin, least_cost, given = margins[0], np.inf, 0
    for cost in costs:
        least_cost = cost if cost < least_cost else least_cost
    for step in range(steps):
        closing = step > 0
        while True:
            for group in range(len(surplus)):
                margin[group] = surplus[group] * scale[group]
            place, sign = counters[N_OPEN], as_index(1)
            if closing and counters[N_OPEN]:
                place, sign, closing = int(_uniform(counters) * counters[N_OPEN]), -sign, False
                column = opened[place]
            elif given < len(initial):
                column, given = initial[given], given + 1
            elif used[0] + least_cost > capacity[0]:
                break
            else:
                closing = False
                column = _draw(instance, state, sweep)
                if column < 0:
                    break
                if priced and reals[PRICE] == 0:
                    reals[PRICE] = FIRST_PRICE / capacity[0]
            _toggle(instance, state, column, sign)
            for j in range(limit_start[column], limit_start[column + 1]):
                used[limit[j]] += sign * usage[j]
            counters[N_OPEN] += sign
            opened[place] = column if sign > 0 else opened[counters[N_OPEN]]
        if priced:  # the price settles where `spare` times a typical cost is left unspent
            left = (capacity[0] - used[0]) * (counters[N_OPEN] + 1) / capacity[0]
            left = left if left < MOST_UNSPENT else MOST_UNSPENT
            reals[PRICE] *= 1 + PRICE_STEP * (instance.spare - left) / (counters[N_OPEN] + 1)
        worst = np.inf
        for group in range(len(surplus)):
            worst = margin[group] if margin[group] < worst else worst
            margins[1, group] += margin[group]
        if worst > reals[BEST_MARGIN]:
            reals[BEST_MARGIN], counters[N_BEST] = worst, counters[N_OPEN]
            for place in range(counters[N_OPEN]):
                best[place] = opened[place]
