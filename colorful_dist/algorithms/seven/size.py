"""How large the guess tree can be."""

from math import comb


def tree_size_bound(n_facilities: int, n_groups: int, n_distinct_costs: int) -> int:
    """The most guesses that one radius can have. It may be too large for a float."""
    n, groups = int(n_facilities), int(n_groups)
    roots = sum(comb(n, size) for size in range(groups)) + int(n_distinct_costs) * comb(n, groups)
    return max(roots, 1) * sum(comb(n, size) for size in range(min(n, 3 * groups**2) + 1))
