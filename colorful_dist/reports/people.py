"""How many people each client stands for, where the groups tell."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colorful_dist.model.weights import Weights

_EVERYONE = r"(?i)all|everyone|(tot(al)?[\W_]?)?(pop(ulation)?|people|persons)[\W_]?\d*|total"


class People(NamedTuple):
    of_client: np.ndarray
    # If not, groups may overlap to an unknown extent, and this is the largest at each client.
    is_exact: bool


def people_of(weights: Weights, groups: Sequence[str], may_have_categories: bool) -> People:
    """Nobody counts twice: only groups that are known to be apart are added up."""
    rows, group, values = weights.entries()
    largest = np.zeros(len(weights), values.dtype)
    np.maximum.at(largest, rows, values)

    def is_everyone(chosen: Sequence[bool]) -> bool:
        """Whether each client has just one of these groups, and no other is larger."""
        among = np.array(chosen, bool)[group]
        is_apart = np.bincount(rows[among], minlength=1).max() <= 1
        return is_apart and np.array_equal(
            np.bincount(rows[among], values[among], len(largest)), largest
        )

    candidates = [[True] * len(groups), [bool(re.fullmatch(_EVERYONE, g)) for g in groups]]
    column, is_category, _ = groups[-1].partition("=")
    if is_category and may_have_categories:
        candidates.append([name.startswith(f"{column}=") for name in groups])
    return People(largest, any(map(is_everyone, candidates)))
