"""Among the sets that work on a graph, one that keeps as many as it can of an earlier plan's sites.

That is one more group, with a member for each of those sites whom no other site reaches. So the
bound, local search and exact search answer it as they are.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.exact.search import WHOLE_SEARCH, ExactSearch
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.heuristic import Heuristic
from colorful_dist.arrays import Ints
from colorful_dist.errors import RunError
from colorful_dist.model.constraint import Constraint, Rule
from colorful_dist.model.weights import Weights

LP_ITERATIONS = 2000  # its answer only has to guide the searches that follow
SEARCH_SHARES = (0.02, 0.1, 0.3)  # of a question's work, for local search; the rest is exact


def swap_in(
    graph: Graph, constraint: Constraint, facilities: Sequence[int], start: Sequence[int]
) -> tuple[int, ...]:
    """Open each site of `start` that fits, as it is or in place of one new site."""
    plan, earlier, changed = set(facilities), set(start), True
    while changed:
        changed = False
        for site in sorted(earlier - plan):
            more = sorted(plan | {site})
            new = [other for other in _needless(graph, more).tolist() if other not in earlier]
            for closed in [None, *new]:
                if constraint.permits(swapped := [other for other in more if other != closed]):
                    plan, changed = set(swapped), True
                    break
    return tuple(sorted(plan))


def keep_most(
    graph: Graph, rule: Rule, facilities: Sequence[int], start: Sequence[int],
    work: float, rng: np.random.Generator,
) -> tuple[int, ...]:  # fmt: skip
    """Bisects on the number kept. It is the most there is, unless a question takes over `work`."""
    plan, earlier, most = tuple(facilities), set(start), len(start)
    while (kept := len(earlier.intersection(plan))) < most:
        count = (kept + most + 1) // 2
        found = None
        with clock.counting_work(), suppress(RunError):  # a solver's failure must not lose the plan
            found = _decide(_heuristic(graph, rule, start, count), plan, work, rng)
        if found is None:
            most = count - 1
        else:
            plan = swap_in(graph, rule, found, start)
    return plan


def _needless(graph: Graph, facilities: Sequence[int]) -> Ints:
    """Of `facilities`, which work, each that can close by itself; the least missed first."""
    columns = graph.columns_of(list(facilities))
    is_open = np.zeros(graph.n_columns)
    is_open[columns] = 1
    reached = graph.rows.times(is_open)
    owner = graph.rows.times(is_open * np.arange(graph.n_columns)).astype(np.int64)
    losses = graph.weights.merged(np.where(reached == 1, owner, -1), graph.n_columns)
    surplus = graph.weights.totals(reached > 0) - graph.required
    losers, groups, lost = losses.entries()
    columns = np.setdiff1d(columns, losers[lost > surplus[groups]])
    missed = losses.per_row(1 / graph.required)[columns]
    return graph.facilities[columns[np.argsort(missed, kind="stable")]]


def _heuristic(graph: Graph, rule: Rule, start: Sequence[int], count: int) -> Heuristic:
    columns, (n_rows, n_groups) = graph.columns_of(list(start)), graph.weights.shape
    pointer = np.arange(len(columns) + 1)
    own_rows = Runs.from_positions(pointer, columns.astype(np.int32), graph.n_columns)
    members = n_rows + np.arange(len(columns)), np.full_like(columns, n_groups), 0 * columns + 1
    entries = map(np.concatenate, zip(graph.weights.entries(), members, strict=True))
    weights = Weights.from_entries((n_rows + len(columns), n_groups + 1), *entries)
    rows, required = Runs.stack([graph.rows, own_rows]), np.append(graph.required, count)
    extended = Graph.of(rows, weights, required, graph.facilities, columns[:0])
    return Heuristic(extended, rule, weights, required, final=False)


def _decide(
    heuristic: Heuristic, best: Sequence[int], work: float, rng: np.random.Generator
) -> tuple[int, ...] | None:
    def stop() -> bool:
        return clock.now() > work

    if (verdict := heuristic.bound(LP_ITERATIONS, stop)).outcome != "undecided":
        return verdict.facilities
    exact = ExactSearch(heuristic.small, heuristic.rule)
    root = exact.explore([WHOLE_SEARCH], lambda: True, stop)  # which settles most small graphs
    if not root.remaining:
        return root.facilities
    for share in SEARCH_SHARES:
        if (tried := heuristic.search(best, share * work, rng, stop)).outcome == "found":
            return tried.facilities
    return exact.explore(root.remaining, stop, stop).facilities
