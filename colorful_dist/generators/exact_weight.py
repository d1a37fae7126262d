"""The paper's hardness construction: exact-weight basis as a two-color siting problem."""

from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Floats, Ints


class ExactWeightInstance(NamedTuple):
    distances: Floats  # clients × facilities, one of each per element of the matroid
    weights: Ints  # clients × 2
    required: Ints


def exact_weight_instance(element_weights: Ints, rank: int, target: int) -> ExactWeightInstance:
    """Under a matroid of this rank, radius 0 works exactly when some basis weighs `target`.

    Otherwise the optimum is 1, if `target` lies between the lightest and the heaviest basis.
    """
    weights = np.asarray(element_weights, dtype=np.int64)
    if (weights < 0).any() or (weights != element_weights).any():
        raise ValueError("element weights must be whole numbers, none negative")
    heaviest = int(weights.max(initial=1))
    if not 0 <= target <= rank * heaviest:
        raise ValueError(f"the target is {target}; it must lie between 0 and {rank * heaviest}")
    return ExactWeightInstance(
        distances=1 - np.eye(len(weights)),
        weights=np.column_stack([weights, heaviest - weights]),
        required=np.array([target, rank * heaviest - target], dtype=np.int64),
    )
