"""The 7-approximation under a budget: a tree of guesses at one radius.

See docs/background/seven.md.
"""

from typing import TYPE_CHECKING, Any

from colorful_dist.algorithms.seven.size import tree_size_bound

if TYPE_CHECKING:
    from colorful_dist.algorithms.seven.tree import GuessTree

__all__ = ["GuessTree", "tree_size_bound"]


def __getattr__(name: str) -> Any:
    # `plan` needs only the tree's size, and should not wait for the rest to load.
    if name == "GuessTree":
        from colorful_dist.algorithms.seven.tree import GuessTree

        return GuessTree
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
