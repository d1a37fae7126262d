"""Names for the array types used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Int32s: TypeAlias = NDArray[np.int32]
Words: TypeAlias = NDArray[np.uint64]
Bools: TypeAlias = NDArray[np.bool_]


def as_slice(positions: Ints) -> Ints | slice:
    """A slice if they follow one another, which reads far faster."""
    if len(positions) and (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def corners(points: Floats) -> tuple[Floats, Floats]:
    """As `min` and `max` over the rows, which are slow where there are few columns."""
    axes = list(points.T)
    return np.array([axis.min() for axis in axes]), np.array([axis.max() for axis in axes])
