"""The covering LP, solved roughly by a first-order method whose every iterate gives a valid bound.

Open y of each column and leave z of each row out. The LP asks for the least s such that every
row has y + z ≥ 1, no group loses more than s times its slack, and no limit is used more than s
times over. A set that works has s ≤ 1, so multipliers that prove s > 1 refute the radius.

Further inequalities that every working set meets, its `needs`, may be added to the rows.

The method is the primal-dual hybrid gradient with Halpern's anchoring. At each restart the step
sizes are rescaled to the current iterate, which spends the steps on the columns in use.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.graph.runs import Lines, multiply
from colorful_dist.algorithms.graph.stretches import Stretches, add_to_groups, add_to_positions
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.constraint import Rule
from colorful_dist.model.weights import Weights

SAFETY = 1e-8  # far above the rounding errors in a bound, relative to its size
FIRST_PERIOD, PERIOD_GROWTH = 50, 1.4  # restarts come early while the scales are still guesses
WARM_PERIOD = 70.0
PRIMAL_WEIGHT = 0.7  # below 1, primal steps are longer and dual ones shorter
WORK_BETWEEN_POLLS = 20_000_000  # edges walked, so that a stop is noticed soon
PERIOD_SECONDS, EDGE_SECONDS = 9e-4, 8e-10  # as measured
EDGES_PER_ROW_STEP = 10  # what a row's own update costs, counted in edges

# Sifting: on a dense graph, a period moves only one column of each window.
ACTIVE_EDGES_PER_ROW = 30  # windows are sized to leave about this many
FEWEST_ACTIVE = 300  # windows; with fewer, too little is left to choose from
NARROWEST_WINDOW = 3  # a narrower one saves less than the copy of the graph costs
LONGEST_SIFTED_PERIOD = 100  # so that the columns left out soon get their turn

# The first iterate. The dual's groups and limits sum to about 1, as they do at the optimum.
GROUPS_SHARE, FIRST_LIMIT_SHARE, OTHER_LIMITS_SHARE = 0.5, 0.5, 0.1
FIRST_LEFT_OUT = 0.1  # of a row that may be left out
# Of the first iterate, added to each scale so that a variable at zero can still move.
FLOOR, GROUP_FLOOR, NEED_FLOOR = 0.5, 0.2, 0.1

# When to give up iterating.
PATIENCE = 4  # gains like the last one that may still come
FEWEST_ITERATIONS = 200  # before that, a small gain says little
EARLY_HOPE, HOPE_DECAY = 3, 1.2  # the gain that may come anyway: this over iterations to that power
PROMISING, HOPELESS = 1.003, 0.99  # settled estimates that overrule the strength's own pace
PLAINLY_REFUTED = 1.5  # a strength whose exact value no longer guides the search

# These only keep quotients finite and signs clear.
LEAST_COST, LEAST_VALUE, LEAST_LOAD, TINY = 1e-6, 1e-12, 1e-18, 1e-100

CURRENT, ANCHOR, STEPPED, WORK = range(4)


class _Matrix(NamedTuple):
    """The LP's coefficients on the active columns, with each slack and limit scaled to 1."""

    rows: Lines
    columns: Lines
    shares: Stretches  # groups × rows
    n_groups: int
    needs: Stretches  # needs × columns
    n_needs: int
    limit_start: Ints
    limit: Ints
    usage: Floats


class _Side(NamedTuple):
    """The primal or the dual variables."""

    state: Floats  # lines CURRENT to WORK
    step_sizes: Floats


@dataclass(frozen=True, eq=False)
class Relaxation:
    strength: float  # a proven lower bound on s
    estimate: float  # of s, from the primal side; it settles much sooner, but proves nothing
    row_multipliers: Floats
    group_multipliers: Floats  # per unit of weight; 0 for groups without slack
    opening: Floats  # y
    appeal: Floats  # per column; above about 0.98, the LP would gladly open it
    hopeless: Bools  # the columns that no working set contains
    need_multipliers: Floats

    @property
    def refutes(self) -> bool:
        return self.strength > 1 + SAFETY


class Start(NamedTuple):
    """About where the LP's solution lies, from that of a similar graph."""

    row_multipliers: Floats
    group_multipliers: Floats
    opening: Floats
    need_multipliers: Floats | None = None


class Relaxer:
    """The LP of a graph that has rows, no negative slack, and only columns that fit.

    `needs` is columns × needs. Each sums to at least 1 over the columns of any set that works.
    """

    def __init__(
        self, graph: Graph, rule: Rule, packing: Packing, needs: Weights | None = None
    ) -> None:
        self.graph, self.rule, self.packing = graph, rule, packing
        self._needs = Weights.of(np.empty((graph.n_columns, 0))) if needs is None else needs
        self.iterations, self._period = 0, float(FIRST_PERIOD)
        self._is_warm = self._holds_prices = False
        self._appeal = graph.columns.sizes().astype(np.float64)
        self._loose = graph.slack > 0
        shares = Stretches.of(graph.weights.select(np.flatnonzero(self._loose)))
        slack = np.repeat(graph.slack[self._loose][shares.group], np.diff(shares.start))
        self._shares = shares._replace(values=shares.values / slack)
        self._usage = packing.usage / packing.capacity[packing.limit]
        self._costs = packing.per_column(self._usage * (packing.limit == 0))
        self._n_groups = n_groups = int(self._loose.sum())
        n_limits = len(packing.capacity)

        groups = np.full(n_groups, GROUPS_SHARE / max(n_groups, 1))
        limits = np.append(FIRST_LIMIT_SHARE, np.full(n_limits - 1, OTHER_LIMITS_SHARE / n_limits))
        worth = self._worth(groups) + graph.mandatory / graph.n_rows
        crowd = graph.rows.times(graph.columns.times(worth)) / graph.rows.sizes()
        toll = FIRST_LIMIT_SHARE * (self._costs.mean() + LEAST_COST)
        rows = worth * np.minimum(1, toll / np.maximum(crowd, LEAST_VALUE))
        opening = np.full(graph.n_columns, 1 / max(1, self._costs.sum()))
        left_out = FIRST_LEFT_OUT * ~graph.mandatory
        self._primal = np.concatenate([opening, left_out, [1.0]])
        largest = np.full(self._needs.n_groups, LEAST_VALUE)
        np.maximum.at(largest, *self._needs.entries()[1:])
        self._dual = np.concatenate([rows, np.zeros(len(largest)), groups, limits])
        self._primal_scale, self._dual_scale = self._primal, self._dual
        self._primal_floor = np.concatenate([opening * FLOOR, left_out, [0.0]])
        self._dual_floor = np.concatenate(
            [
                rows * FLOOR,
                NEED_FLOOR * toll / largest,
                groups * GROUP_FLOOR,
                np.full(n_limits, OTHER_LIMITS_SHARE / n_limits),
            ]
        )

    def start_from(self, start: Start, price: float | None = None) -> None:
        """`price` is the multiplier of the first limit, if it is known."""
        graph = self.graph
        groups = (start.group_multipliers * graph.slack)[self._loose]
        rows = np.where(graph.mandatory, start.row_multipliers, 0)
        rows = np.maximum(rows, np.minimum(start.row_multipliers, self._worth(groups)))
        needs = np.zeros(self._needs.n_groups)
        if start.need_multipliers is not None:
            needs = start.need_multipliers
        values = graph.columns.times(rows) + self._needs.per_row(needs)
        limits = self._split(self._dual)[-1].copy()
        limits[0] = values @ start.opening / max(float(self._costs @ start.opening), LEAST_COST)
        limits[0] = limits[0] if price is None else price
        if not (total := groups.sum() + limits[0]) > TINY:
            return
        limits[0] /= total
        left_out = np.maximum(1 - graph.rows.times(start.opening), 0) * ~graph.mandatory
        self._primal = np.concatenate([start.opening, left_out, [1.0]])
        self._dual = np.concatenate([rows / total, needs / total, groups / total, limits])
        self._primal_scale, self._dual_scale = self._primal, self._dual
        self._appeal = values / np.maximum(self._costs, LEAST_COST)
        self._period, self._is_warm = WARM_PERIOD, True

    def solve(self, most_iterations: int, stop: Stop, patience: float = PATIENCE) -> Relaxation:
        """Iterate until the last gain is small beside the distance from 1, on either side.

        Below 1, `patience` such gains must fall short of it. Above, the radius is refuted
        already, and a settled strength only tells the search how far to go next.
        """
        best = current = self.advance(stop)
        while self.iterations < most_iterations and not stop():
            last, current = current, self.advance(stop)
            best = current if current.strength > best.strength else best
            gain = abs(current.strength - last.strength)
            if best.refutes and (
                (last.refutes and gain < best.strength - 1) or best.strength > PLAINLY_REFUTED
            ):
                break
            hope = best.strength + patience * gain + EARLY_HOPE / self.iterations**HOPE_DECAY
            drift = abs(current.estimate - last.estimate)
            is_promising = current.estimate - drift > PROMISING
            is_hopeless = hope < 1 or current.estimate + patience * drift < HOPELESS
            if is_hopeless and self.iterations >= FEWEST_ITERATIONS and not is_promising:
                break
        return replace(best, estimate=max(current.estimate, best.strength))

    def solve_at_price(self, start: Start, price: float, iterations: int, stop: Stop) -> Relaxation:
        """With the multipliers of the groups and limits held, and in the units of `start`."""
        self.start_from(start, price)
        self._holds_prices = True
        relaxation = self.advance(stop)
        while self.iterations < iterations and not stop():
            relaxation = self.advance(stop)
        unit = price / self._split(self._dual)[-1][0]
        rows, groups = relaxation.row_multipliers * unit, start.group_multipliers
        return replace(relaxation, row_multipliers=rows, group_multipliers=groups)

    def advance(self, stop: Stop) -> Relaxation:
        """Run one more period between restarts."""
        graph, packing = self.graph, self.packing
        primal_steps, dual_steps = self._step_sizes()
        if self._holds_prices:
            dual_steps[graph.n_rows :] = 0
        active = self._active_columns()
        rows, columns = graph.rows, graph.columns
        if not active.all():
            columns = columns.take(np.flatnonzero(active))
            rows = columns.transpose()
            self._period = min(self._period, LONGEST_SIFTED_PERIOD)
        entries = active[packing.column]
        start = np.append(0, np.cumsum(np.diff(packing.start)[active]))
        moving = np.append(active, np.ones(graph.n_rows + 1, np.bool_))
        limit, usage = packing.limit[entries], self._usage[entries]
        needs = Stretches.of(self._needs.take(np.flatnonzero(active))), self._needs.n_groups
        shares = self._shares, self._n_groups
        matrix = _Matrix(rows.lines, columns.lines, *shares, *needs, start, limit, usage)
        primal = _Side(np.tile(self._primal[moving], (WORK + 1, 1)), primal_steps[moving])
        dual = _Side(np.tile(self._dual, (WORK + 1, 1)), dual_steps)
        prefix = np.empty(max(len(rows), len(columns)) + 1)
        work = len(rows.edges) + EDGES_PER_ROW_STEP * len(rows)
        batch = max(1, WORK_BETWEEN_POLLS // work)
        clock.spend(PERIOD_SECONDS + int(self._period) * work * EDGE_SECONDS)
        for first in range(0, int(self._period), batch):
            last = min(first + batch, int(self._period))
            _iterate(matrix, primal, dual, prefix, first, last)
            self.iterations += last - first
            if stop():
                break
        self._primal, self._dual = np.zeros(len(moving)), dual.state[STEPPED]
        self._primal[moving] = primal.state[STEPPED]
        self._period *= PERIOD_GROWTH
        relaxation = self._evaluate()
        self._appeal = relaxation.appeal
        return relaxation

    def _active_columns(self) -> Bools:
        """The columns that the next period moves; the others stay closed, but count in the bound.

        On a dense graph they are those in use, and the most appealing of each neighborhood.
        """
        graph = self.graph
        window = min(
            len(graph.columns.edges) // (ACTIVE_EDGES_PER_ROW * graph.n_rows),
            graph.n_columns // FEWEST_ACTIVE,
        )
        if window < NARROWEST_WINDOW:
            return np.ones(graph.n_columns, np.bool_)
        active = (self._primal[: graph.n_columns] > 0) & (self._is_warm or self.iterations > 0)
        return active | most_appealing(np.where(active, -1.0, self._appeal), window, 0.5)

    def _split(self, dual: Floats) -> list[Floats]:
        """The multipliers of rows, needs, groups and limits."""
        return np.split(dual, np.cumsum([self.graph.n_rows, self._needs.n_groups, self._n_groups]))

    def _worth(self, groups: Floats) -> Floats:
        return self._shares.per_position(groups, self.graph.n_rows)

    def _step_sizes(self) -> tuple[Floats, Floats]:
        """Pock and Chambolle's diagonal steps, for variables in units of their recent size."""
        graph, packing = self.graph, self.packing
        self._primal_scale = (self._primal_scale + self._primal) / 2
        self._dual_scale = (self._dual_scale + self._dual) / 2
        primal = self._primal_scale + self._primal_floor
        primal[-1] = 1
        dual = self._dual_scale + self._dual_floor
        opening, left_out = primal[: graph.n_columns], primal[graph.n_columns : -1]
        rows, needs, groups, limits = self._split(dual)
        tolls = packing.per_column(self._usage * limits[packing.limit])
        primal_load = [
            graph.columns.times(rows) + self._needs.per_row(needs) + tolls,
            rows + self._worth(groups),
            np.array([groups.sum() + limits.sum()]),
        ]
        dual_load = [
            graph.rows.times(opening) + left_out,
            self._needs.per_group(opening),
            self._shares.per_group(left_out, self._n_groups) + 1,
            np.bincount(packing.limit, self._usage * opening[packing.column], len(limits)) + 1,
        ]
        return (
            primal / np.maximum(np.concatenate(primal_load), LEAST_LOAD) / PRIMAL_WEIGHT,
            dual / np.maximum(np.concatenate(dual_load), LEAST_LOAD) * PRIMAL_WEIGHT,
        )

    def _evaluate(self) -> Relaxation:
        graph, packing = self.graph, self.packing
        rows, needs, groups, limits = self._split(self._dual)
        rows = np.where(graph.mandatory, rows, np.minimum(rows, self._worth(groups)))
        values = np.maximum(graph.columns.times(rows), 0) + self._needs.per_row(needs)
        # The first limit's multiplier is replaced by the best one for the others.
        tolls = packing.per_column(self._usage * limits[packing.limit] * (packing.limit > 0))
        price = critical_price(values - tolls, self._costs)
        tolls += price * self._costs
        priced_bound = price + limits[1:].sum() + np.maximum(values - tolls, 0).sum()
        by_facility = np.zeros(self.rule.n_facilities)
        by_facility[graph.facilities] = values
        supply = groups.sum() + min(priced_bound, self.rule.most_value(by_facility))
        demand = rows.sum() + needs.sum()
        room = (groups.sum() + priced_bound) * (1 + SAFETY) - demand * (1 - SAFETY)
        per_weight = np.zeros(len(graph.required))
        per_weight[self._loose] = groups / graph.slack[self._loose]
        opening = self._primal[: graph.n_columns]
        return Relaxation(
            strength=float(demand / supply) if demand > TINY and supply > 0 else 0.0,
            estimate=float(self._primal[-1]),
            row_multipliers=rows,
            group_multipliers=per_weight,
            opening=opening,
            appeal=(values + LEAST_VALUE) / (tolls + LEAST_VALUE) + opening,
            hopeless=tolls - values > room + TINY,
            need_multipliers=needs,
        )


def most_appealing(appeal: Floats, window: int, extra: float) -> Bools:
    """The best column of each window, and `extra` times as many of the best of all.

    No appeal is below −1.
    """
    windows = np.pad(appeal, (0, -len(appeal) % window), constant_values=-2).reshape(-1, window)
    chosen, count = np.zeros(len(appeal), np.bool_), int(extra * len(windows))
    chosen[windows.argmax(axis=1) + window * np.arange(len(windows))] = True
    chosen[np.argpartition(-appeal, min(count, len(appeal) - 1))[:count]] = True
    return chosen


def critical_price(values: Floats, costs: Floats) -> float:
    """The value per cost at which a fractional knapsack of size 1 fills up."""
    paid = (costs > 0) & (values > 0)
    ratios = values[paid] / costs[paid]
    order = np.argsort(-ratios)
    full = np.searchsorted(np.cumsum(costs[paid][order]), 1.0)
    return float(ratios[order[full]]) if full < len(order) else 0.0


@kernel
def _step(state: Floats, sizes: Floats, weight: float) -> None:
    """Step along the gradient in WORK, leave the reflected point there, and pull to the anchor."""
    current, anchor, stepped, work = state[CURRENT], state[ANCHOR], state[STEPPED], state[WORK]
    for i in range(len(sizes)):
        point = current[i] + sizes[i] * work[i]
        point = point if point > 0 else 0.0
        stepped[i], work[i] = point, 2 * point - current[i]
        current[i] = weight * work[i] + (1 - weight) * anchor[i]


@kernel
def _iterate(
    matrix: _Matrix, primal_side: _Side, dual_side: _Side, prefix: Floats, first: int, last: int
) -> None:
    rows, columns, shares, n_groups, needs, n_needs, limit_start, limit, usage = matrix
    (primal, primal_steps), (dual, dual_steps) = primal_side, dual_side
    n_rows, n_columns = len(rows.start) - 1, len(columns.start) - 1
    n_primal, n_dual, first_group = len(primal_steps), len(dual_steps), n_rows + n_needs
    first_limit = first_group + n_groups
    multipliers, up, down = dual[CURRENT], dual[WORK], primal[WORK]
    opening, left_out = down[:n_columns], down[n_columns : n_primal - 1]
    for iteration in range(first, last):
        weight = (iteration + 1) / (iteration + 2)
        multiply(columns, multipliers[:n_rows], prefix, opening)
        for column in range(n_columns):
            for j in range(limit_start[column], limit_start[column + 1]):
                opening[column] -= usage[j] * multipliers[first_limit + limit[j]]
        for row in range(n_rows):
            left_out[row] = multipliers[row]
        add_to_positions(needs, multipliers[n_rows:first_group], 1.0, opening)
        add_to_positions(shares, multipliers[first_group:first_limit], -1.0, left_out)
        down[n_primal - 1] = -1.0
        for i in range(first_group, n_dual):
            down[n_primal - 1] += multipliers[i]
        _step(primal, primal_steps, weight)

        multiply(rows, opening, prefix, up[:n_rows])
        for row in range(n_rows):
            up[row] = 1 - up[row] - left_out[row]
        for i in range(first_group, n_dual):
            up[i] = -down[n_primal - 1]
        add_to_groups(shares, left_out, up[first_group:first_limit])
        up[n_rows:first_group] = -1.0
        add_to_groups(needs, opening, up[n_rows:first_group])
        for i in range(n_rows, first_group):
            up[i] = -up[i]
        for column in range(n_columns):
            for j in range(limit_start[column], limit_start[column + 1]):
                up[first_limit + limit[j]] += usage[j] * opening[column]
        _step(dual, dual_steps, weight)
