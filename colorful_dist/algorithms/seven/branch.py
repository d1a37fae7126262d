"""Parts of a guess tree as plain data, for whoever hands out the work."""

from math import comb
from typing import NamedTuple, TypeAlias

# [start, stop, *path]: the children start <= i < stop of the node at `path`, with their subtrees.
# A path spells |A|, the members of A, the rank of σ among the costs, then the members of W.
Branch: TypeAlias = list[int]

# The empty guess. Its bound can refute the radius, so every other root waits for it.
WHOLE_TREE: Branch = [0, 1, 0]


class Exploration(NamedTuple):
    """With no `facilities` and nothing `remaining`, the branches are exhausted."""

    facilities: tuple[int, ...] | None
    remaining: list[Branch]  # the last is next in depth-first order
    visited: int  # guesses finished, the pruned ones included
    pruned: int  # guesses whose descendants the covering LP cut off


def split(branch: Branch) -> list[Branch]:
    """Two halves, the earlier one last; or the branch alone if it has a single child."""
    start, stop, *path = branch
    if stop - start < 2:
        return [list(branch)]
    middle = (start + stop) // 2
    return [[middle, stop, *path], [start, middle, *path]]


def tree_size_bound(n_facilities: int, n_groups: int, n_distinct_costs: int) -> int:
    """The most guesses that one radius can have. It may be too large for a float."""
    n, groups = int(n_facilities), int(n_groups)
    roots = sum(comb(n, size) for size in range(groups)) + int(n_distinct_costs) * comb(n, groups)
    return max(roots, 1) * sum(comb(n, size) for size in range(min(n, 3 * groups**2) + 1))
