"""The knapsack dynamic program over clusters, which keeps only its Pareto-optimal states."""

from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.compiled import kernel

# Past these the MIP is quicker.
MAX_STATES = 4096  # ever on the frontier
MAX_COMPARISONS = 2_000_000


class Frontier(NamedTuple):
    """A row per state."""

    chosen: Bools  # states × items
    lacking: Ints  # states × groups: what is left of each need
    spent: Floats


def pareto_frontier(weights: Ints, costs: Floats, need: Ints, budget: float) -> Frontier | None:
    """The affordable item sets that no other beats in cost and in every group; None if too many."""
    lacking = np.empty((MAX_STATES, len(need)), dtype=np.int64)
    spent = np.empty(MAX_STATES)
    links = np.empty((3, MAX_STATES), dtype=np.int64)
    lacking[0], spent[0] = need, 0
    count = _grow(weights, costs, budget, lacking, spent, links)
    if count < 0:
        return None
    states = links[0, :count]
    chosen = np.zeros((count, len(costs)), dtype=np.bool_)
    _trace(links, chosen)
    return Frontier(chosen, lacking.take(states, axis=0), spent[states])


@kernel
def _grow(
    weights: Ints, costs: Floats, budget: float, lacking: Ints, spent: Floats, links: Ints
) -> int:
    """The rows of `links`: the frontier's states; each state's parent; the item that it adds."""
    count, n_states, comparisons = 1, 1, 0
    links[0, 0] = 0
    for item in range(len(costs)):
        comparisons += count * count
        if n_states + count > len(spent) or comparisons > MAX_COMPARISONS:
            return -1
        # Parents are listed apart, because the frontier changes while they are extended.
        first = n_states
        for at in range(count):
            links[1, first + at] = links[0, at]
        for slot in range(first, first + count):
            parent, new = links[1, slot], n_states
            spent[new] = spent[parent] + costs[item]
            if spent[new] > budget:
                continue
            for group in range(lacking.shape[1]):
                left = lacking[parent, group] - weights[item, group]
                lacking[new, group] = left if left > 0 else 0
            # No state beats another, so none has been dropped by the time one beats the new one.
            kept, beaten = 0, False
            for at in range(count):
                old = links[0, at]
                beaten, beats = spent[old] <= spent[new], spent[new] <= spent[old]
                for group in range(lacking.shape[1]):
                    beaten &= lacking[old, group] <= lacking[new, group]
                    beats &= lacking[new, group] <= lacking[old, group]
                if beaten:
                    break
                if not beats:
                    links[0, kept] = old
                    kept += 1
            if not beaten:
                links[0, kept], links[1, new], links[2, new] = new, parent, item
                count = kept + 1
                n_states += 1
    return count


@kernel
def _trace(links: Ints, chosen: Bools) -> None:
    for row in range(len(chosen)):
        state = links[0, row]
        while state > 0:
            chosen[row, links[2, state]] = True
            state = links[1, state]
