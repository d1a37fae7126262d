"""Local search for partial cover: close a facility, then draw what to open by its gain.

A group's *margin* is its surplus as a share of its requirement. A set's score is a weighted sum of
the margins, less a penalty on each group that falls short of a target. Between sweeps, a
`Steering` moves the weights, the penalties and the target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Limits, Packing
from colorful_dist.algorithms.graph.runs import Lines
from colorful_dist.algorithms.graph.stretches import Stretches
from colorful_dist.algorithms.improve.steering import Steering
from colorful_dist.arrays import Bools, Floats, Int32s, Ints
from colorful_dist.compiled import as_index, kernel

WORK_BETWEEN_POLLS = 2_000_000  # array entries touched, so that a stop is noticed soon
SWEEP_SECONDS, STEP_SECONDS, ENTRY_SECONDS = 1e-4, 2e-6, 5e-10  # as measured
FEWEST_STEPS, MOST_STEPS = 2, 400  # per sweep: the first closes nothing, and cooling must go on
EDGE_VISITS = 4  # per step: two toggles, each of which reads an edge and writes a gain
REACH = 6  # temperatures below the leader, beyond which a column hardly ever wins the draw
BLOCK = 32  # columns whose highest score is kept, so that a draw can skip them together
MOST_PADDING = 2**20  # idle steps of gains, which spare the search for a run's window
NO_GAIN = 1e-11  # a score that is only the residue of rounding

SPARE = (0.15, 0.6)  # typical costs to leave unspent; drawn anew, so that attempts differ
FIRST_PRICE = 0.3  # of the whole budget, in margin; low, so that the budget is spent at first
PRICE_STEP = 0.1  # its relative change while each open column is replaced about once
MOST_UNSPENT = 3  # typical costs; more counts as this, so that the price cannot collapse

N_OPEN, N_BEST, RANDOM = range(3)
BEST_MARGIN, PRICE = range(2)


class _Members(NamedTuple):
    """Row r has `weight[j]` of `group[j]`, for j from `start[r]` to `start[r + 1]`."""

    start: Ints
    group: Ints
    weight: Ints


class _Instance(NamedTuple):
    rows: Lines
    columns: Lines
    members: _Members
    scale: Floats  # per group, the margin of one unit of weight
    limits: Limits
    costs: Floats
    cheapest: Floats  # per block
    priced: bool  # whether costs differ
    spare: float


class _Windows(NamedTuple):
    """Where the steps of gains are kept: a group's windows hold every column that reaches it.

    Group g's begin at `first[g]`. Window w goes up to column `last[w]`, and has the step of
    column c at `shift[w] + c`.
    """

    first: Ints
    last: Ints
    shift: Ints


class _Scores(NamedTuple):
    """Only the groups that are `stale` are scored anew, so a region costs its own columns."""

    gain_steps: Ints  # per group and column: its gain, less that of the column before
    windows: _Windows
    parts: Stretches  # groups × columns: what each group adds to the score
    steps_at: Ints  # per stretch, where its steps begin
    total: Floats  # per column, and −∞ to fill the last block
    highest: Floats  # per block; NaN where it must be found again
    stale: Bools


class _State(NamedTuple):
    """What lasts from one sweep to the next."""

    reached: Int32s  # per row, the open columns that reach it
    surplus: Ints
    opened: Ints
    best: Ints
    counters: Ints
    reals: Floats


class _Sweep(NamedTuple):
    steps: int
    temperature: float
    weights: Floats
    penalties: Floats
    target: float
    used: Floats  # of each limit
    margins: Floats  # per group, summed over the steps
    short: Floats  # per group, the steps that left it below the target


def anneal(
    graph: Graph,
    packing: Packing,
    start: Ints,
    steering: Steering,
    rng: np.random.Generator,
    progress: Callable[[], float],
    counts_from: float = 0.0,
) -> Ints:
    """The columns, among those seen while cooling, that did most for their worst-served group.

    `progress` runs from 0 to 1. Sets seen before it is at `counts_from` are forgotten.
    """
    instance, scores = _instance(graph, packing, rng), _scores(graph)
    opened, best = np.zeros((2, graph.n_columns), np.int64)
    counters, reals = np.array([0, 0, rng.integers(2**62)]), np.array([-np.inf, 0.0])
    state = _State(np.zeros(graph.n_rows, np.int32), -graph.required, opened, best, counters, reals)
    edges_per_column = len(graph.rows.edges) * graph.columns.sizes().mean() / graph.n_rows
    scored = len(scores.parts.values) ** 2 / (len(graph.required) * graph.n_columns)
    step_work = 1 + scored + len(scores.steps_at) + EDGE_VISITS * edges_per_column
    steps, done = int(np.clip(WORK_BETWEEN_POLLS / step_work, FEWEST_STEPS, MOST_STEPS)), 0.0
    while done < 1 and not (steering.ends_when_met and reals[BEST_MARGIN] >= 0):
        if done < counts_from:
            reals[BEST_MARGIN] = -np.inf
        unit = 1 / max(1, counters[N_OPEN], len(start))
        is_open = np.zeros(graph.n_columns)
        is_open[opened[: counters[N_OPEN]]] = 1
        # Sums start afresh, so that rounding cannot build up.
        used = packing.used_by(is_open)
        scores.parts.values[:], scores.total[: graph.n_columns], scores.stale[:] = 0, 0, True
        margins, short = np.zeros((2, len(graph.required)))
        course = steering.weights, steering.penalties, steering.target
        sweep = _Sweep(steps, unit * steering.heat(done), *course, used, margins, short)
        _sweep(instance, scores, state, sweep, start)
        steering.adapt(margins / steps, short / steps, unit)
        clock.spend(SWEEP_SECONDS + steps * (STEP_SECONDS + step_work * ENTRY_SECONDS))
        start, done = start[:0], progress()
    return np.unique(best[: counters[N_BEST]])


def _instance(graph: Graph, packing: Packing, rng: np.random.Generator) -> _Instance:
    rows, groups, weights = graph.weights.entries()
    start = np.searchsorted(rows, np.arange(graph.n_rows + 1))
    costs = packing.costs()
    return _Instance(
        graph.rows.lines,
        graph.columns.lines,
        _Members(start, groups, weights),
        1 / graph.required,
        packing.limits,
        costs,
        np.minimum.reduceat(costs, np.arange(0, len(costs), BLOCK)),
        bool(costs.max() > costs.min()),
        rng.uniform(*SPARE),
    )


def _scores(graph: Graph) -> _Scores:
    gains = graph.within_reach
    ends = gains.first + np.diff(gains.start)
    begins = gains.first - np.roll(ends, 1) > MOST_PADDING // max(len(ends), 1)
    begins |= np.diff(gains.group, prepend=-1) > 0
    last = ends[np.roll(begins, -1)]
    sizes = last + 1 - gains.first[begins]
    shift = np.cumsum(sizes) - sizes - gains.first[begins]
    steps_at = shift[np.cumsum(begins) - 1] + gains.first
    padded = np.zeros(sizes.sum(), np.int64)
    places = np.repeat(steps_at - gains.start[:-1], np.diff(gains.start))
    padded[places + np.arange(len(places))] = gains.values
    n_blocks, groups = -(-graph.n_columns // BLOCK), np.arange(len(graph.required))
    return _Scores(
        np.diff(padded, prepend=0),
        _Windows(np.searchsorted(gains.group[begins], groups), last, shift),
        gains._replace(values=gains.values.copy()),
        steps_at,
        np.full(n_blocks * BLOCK, -np.inf),
        np.full(n_blocks, np.nan),
        np.ones(len(groups), np.bool_),
    )


@kernel
def _toggle(instance: _Instance, scores: _Scores, state: _State, column: int, sign: int) -> None:
    """Open (+1) or close (−1) a column. Gains are kept as differences, so a run costs two."""
    (row_start, row_edges), (start, edges) = instance.rows, instance.columns
    first, groups, weights = instance.members
    gain_steps, stale = scores.gain_steps, scores.stale
    first_window, window_last, window_shift = scores.windows
    count, surplus = state.reached, state.surplus
    one, two, changes_at = np.uint64(1), np.uint64(2), 0 if sign > 0 else 1
    for j in range(start[column], start[column + 1], 2):
        for row in range(np.uint64(edges[j]), np.uint64(edges[j + 1])):
            if count[row] == changes_at:
                for member in range(np.uint64(first[row]), np.uint64(first[row + one])):
                    group, change = np.uint64(groups[member]), sign * weights[member]
                    surplus[group] += change
                    stale[group] = True
                    window = np.uint64(first_window[group])
                    i, end = np.uint64(row_start[row]), np.uint64(row_start[row + one])
                    while i < end:  # window by window; the first mostly holds every run
                        last, shift, after = (
                            window_last[window],
                            np.uint64(window_shift[window]),
                            end,
                        )
                        while after > i and row_edges[after - one] > last:
                            after -= two
                        while i < after:
                            gain_steps[shift + np.uint32(row_edges[i])] -= change
                            gain_steps[shift + np.uint32(row_edges[i + one])] += change
                            i += two
                        window += one
            count[row] += sign


@kernel
def _rescore(scale: Floats, scores: _Scores, surplus: Ints, sweep: _Sweep) -> None:
    gain_steps, _, (groups, first, start, parts), steps_at, total, highest, stale = scores
    weights, penalties = sweep.weights, sweep.penalties
    for i in range(len(groups)):
        group = np.uint64(groups[i])
        if not stale[group]:
            continue
        lack = max(sweep.target / scale[group] - surplus[group], 0.0)
        weight, penalty = weights[group] * scale[group], penalties[group] * scale[group]
        here, there, step = np.uint64(start[i]), np.uint64(first[i]), np.uint64(steps_at[i])
        gain, length = 0, start[i + 1] - start[i]
        for j in range(np.uint64(length)):
            gain += gain_steps[step + j]
            part = weight * gain + penalty * (gain if gain < lack else lack)
            total[there + j] += part - parts[here + j]
            parts[here + j] = part
        highest[first[i] // BLOCK : (first[i] + length - 1) // BLOCK + 1] = np.nan
    stale[:] = False
    for block in range(len(highest)):
        if np.isnan(highest[block]):
            most, here = -np.inf, np.uint64(block * BLOCK)
            for j in range(np.uint64(BLOCK)):
                most = total[here + j] if total[here + j] > most else most
            highest[block] = most


@kernel
def _uniform(counters: Ints) -> float:
    """Knuth's linear congruential generator, whose top 52 bits make a number in (0, 1)."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 12) & (2**52 - 1)) + 0.5) / 2**52


@kernel
def _draw(instance: _Instance, scores: _Scores, state: _State, sweep: _Sweep) -> int:
    """A column that fits, drawn by the Gumbel trick; −1 if none is worth its price."""
    limit_start, limit, usage, capacity = instance.limits
    costs, cheapest, price = instance.costs, instance.cheapest, state.reals[PRICE]
    total, highest, counters, used = scores.total, scores.highest, state.counters, sweep.used
    temperature, leader = sweep.temperature, 0
    for block in range(len(highest)):
        leader = block if highest[block] > highest[leader] else leader
    chosen, top = -1, 0.0 if price else -np.inf
    for turn in range(leader, leader + len(highest)):
        block = turn if turn < len(highest) else turn - len(highest)
        if highest[block] - price * cheapest[block] < top - REACH * temperature:
            continue
        for column in range(block * BLOCK, min((block + 1) * BLOCK, len(costs))):
            score = total[column] - price * costs[column]
            if score < top - REACH * temperature or total[column] < NO_GAIN:
                continue
            fits = True
            for j in range(limit_start[column], limit_start[column + 1]):
                fits = fits and used[limit[j]] + usage[j] <= capacity[limit[j]]
            if fits:
                score -= temperature * np.log(-np.log(_uniform(counters)))
                if score > top:
                    chosen, top = column, score
    return chosen


@kernel
def _sweep(
    instance: _Instance, scores: _Scores, state: _State, sweep: _Sweep, initial: Ints
) -> None:
    """Open the `initial` columns; then, `steps` times, close one and open what is worthwhile."""
    limit_start, limit, usage, capacity = instance.limits
    costs, scale, priced = instance.costs, instance.scale, instance.priced
    _, surplus, opened, best, counters, reals = state
    used, margins, short = sweep.used, sweep.margins, sweep.short
    least_cost, given = np.inf, 0
    for cost in costs:
        least_cost = cost if cost < least_cost else least_cost
    for step in range(sweep.steps):
        closing = step > 0
        while True:
            place, sign = counters[N_OPEN], as_index(1)
            if closing and counters[N_OPEN]:
                place, sign, closing = int(_uniform(counters) * counters[N_OPEN]), -sign, False
                column = opened[place]
            elif given < len(initial):
                column, given = initial[given], given + 1
            elif used[0] + least_cost > capacity[0] or place == len(opened):
                break
            else:
                closing = False
                _rescore(scale, scores, surplus, sweep)
                column = _draw(instance, scores, state, sweep)
                if column < 0:
                    break
                if priced and reals[PRICE] == 0:
                    reals[PRICE] = FIRST_PRICE / capacity[0]
            _toggle(instance, scores, state, column, sign)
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
            margin = surplus[group] * scale[group]
            worst = margin if margin < worst else worst
            margins[group] += margin
            short[group] += margin < sweep.target
        if worst > reals[BEST_MARGIN]:
            reals[BEST_MARGIN], counters[N_BEST] = worst, counters[N_OPEN]
            for place in range(counters[N_OPEN]):
                best[place] = opened[place]
