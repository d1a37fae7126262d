"""Local search for partial cover: close a facility, then draw what to open by its gain.

A group's *margin* is its surplus as a share of its requirement. Sets are scored by the mean
margin under an emphasis that drifts towards the groups left short, less a penalty on the groups
that fall behind that mean.
"""

from collections.abc import Callable

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import as_index, kernel

WORK_BETWEEN_POLLS = 2_000_000
COLDEST = 0.001
LAG_PENALTY = 0.1
N_OPEN, N_BEST, RANDOM = range(3)
BEST_MARGIN, PRICE = range(2)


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
    costs, spare = packing.costs(), rng.uniform(0.15, 0.6)
    count, surplus = np.zeros(graph.n_rows, np.int32), -graph.required
    opened, best = np.zeros((2, graph.n_columns), np.int64)
    counters, reals = np.array([0, 0, rng.integers(2**62)]), np.array([-np.inf, 0.0])
    scores = np.empty((len(gains) + 1, graph.n_columns))
    step_work = scores.size + 4 * len(rows.edges) * columns.sizes().mean() / graph.n_rows
    steps = int(np.clip(WORK_BETWEEN_POLLS / step_work, 2, 200))
    emphasis, done = emphasis / emphasis.sum(), 0.0
    while done < 1:
        unit = 1 / max(1, counters[N_OPEN], len(start))
        temperature = unit * heat * (COLDEST / heat) ** done
        margins, is_open = np.zeros((2, len(emphasis))), np.zeros(graph.n_columns)
        is_open[opened[: counters[N_OPEN]]] = 1
        used = packing.used_by(is_open)  # summed afresh, so that rounding cannot build up
        _sweep(
            rows.start, rows.edges, columns.start, columns.edges, graph.weights, 1 / graph.required,
            packing.start, packing.limit, packing.usage, packing.capacity, costs, used,
            emphasis, gain_steps, scores, count, surplus, margins, opened, best, counters, reals,
            start, temperature, steps, costs.max() > costs.min(), spare,
        )  # fmt: skip
        start = start[:0]
        lag = (margins[1] @ emphasis - margins[1]) / unit / steps
        emphasis = np.maximum(emphasis * np.exp(np.clip(0.3 * lag, -0.2, 0.2)), 0.002)
        emphasis /= emphasis.sum()
        done = progress()
    return best[: counters[N_BEST]].copy()


@kernel
def _toggle(
    column: int, sign: int, row_start: Ints, row_edges: Int32s, start: Ints, edges: Int32s,
    weights: Ints, gain_steps: Ints, count: Int32s, surplus: Ints,
) -> None:  # fmt: skip
    """Open (+1) or close (−1) a column. Gains are kept as differences, so a run costs two."""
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
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 12) & (2**52 - 1)) + 0.5) / 2**52


@kernel
def _draw(
    limit_start: Ints, limit: Ints, usage: Floats, capacity: Floats, costs: Floats, used: Floats,
    emphasis: Floats, gain_steps: Ints, scores: Floats, scale: Floats, margin: Floats,
    counters: Ints, price: float, temperature: float,
) -> int:  # fmt: skip
    """A column that fits, drawn by the Gumbel trick; −1 if none is worth its price."""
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
        if score < top - 6 * temperature or worth == 0 or costs[column] > left:
            continue
        for group in range(n_groups):
            lag = mean + worth - margin[group] - scores[group, column]
            if lag > 0:
                score -= LAG_PENALTY * lag
        fits = score >= top - 6 * temperature
        for j in range(limit_start[column], limit_start[column + 1]):
            fits = fits and used[limit[j]] + usage[j] <= capacity[limit[j]]
        if fits:
            score -= temperature * np.log(-np.log(_uniform(counters)))
            if score > top:
                chosen, top = column, score
    return chosen


@kernel
def _sweep(
    row_start: Ints, row_edges: Int32s, start: Ints, edges: Int32s, weights: Ints, scale: Floats,
    limit_start: Ints, limit: Ints, usage: Floats, capacity: Floats, costs: Floats, used: Floats,
    emphasis: Floats, gain_steps: Ints, scores: Floats, count: Int32s, surplus: Ints,
    margins: Floats, opened: Ints, best: Ints, counters: Ints, reals: Floats,
    initial: Ints, temperature: float, steps: int, priced: bool, spare: float,
) -> None:  # fmt: skip
    """Open the `initial` columns; then, `steps` times, close one and open what is worthwhile."""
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
                column = _draw(
                    limit_start, limit, usage, capacity, costs, used, emphasis, gain_steps,
                    scores, scale, margin, counters, reals[PRICE], temperature,
                )  # fmt: skip
                if column < 0:
                    break
                if priced and reals[PRICE] == 0:
                    reals[PRICE] = 0.3 / capacity[0]
            _toggle(
                column,
                sign,
                row_start,
                row_edges,
                start,
                edges,
                weights,
                gain_steps,
                count,
                surplus,
            )
            for j in range(limit_start[column], limit_start[column + 1]):
                used[limit[j]] += sign * usage[j]
            counters[N_OPEN] += sign
            opened[place] = column if sign > 0 else opened[counters[N_OPEN]]
        if priced:  # the price settles where `spare` times a typical cost is left unspent
            left = (capacity[0] - used[0]) * (counters[N_OPEN] + 1) / capacity[0]
            reals[PRICE] *= 1 + 0.1 * (spare - (left if left < 3 else 3)) / (counters[N_OPEN] + 1)
        worst = np.inf
        for group in range(len(surplus)):
            worst = margin[group] if margin[group] < worst else worst
            margins[1, group] += margin[group]
        if worst > reals[BEST_MARGIN]:
            reals[BEST_MARGIN], counters[N_BEST] = worst, counters[N_OPEN]
            for place in range(counters[N_OPEN]):
                best[place] = opened[place]
