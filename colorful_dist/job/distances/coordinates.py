"""Distances from coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.errors import JobError
from colorful_dist.job.places import Side
from colorful_dist.model.sources import Coordinates
from colorful_dist.tables.quoting import fold, listing


def read_coordinates(distance: Mapping[str, Any], clients: Side, facilities: Side) -> Coordinates:
    here, there = clients.places.coordinates, facilities.places.coordinates
    if here is None or there is None:
        raise JobError("distance.metric needs facilities.coordinates. Give one point per row.")
    axes, other_axes = clients.places.coordinate_names, facilities.places.coordinate_names
    folded, other_folded = list(map(fold, axes)), list(map(fold, other_axes))
    if len(axes) != len(other_axes) or (folded != other_folded and {*folded} == {*other_folded}):
        raise JobError(
            f"clients.coordinates is [{listing(axes)}], but facilities.coordinates is "
            f"[{listing(other_axes)}]. Give both the same axes, in the same order."
        )
    if distance.get("standardize"):
        mean = here.mean(axis=0)
        # Rounding can give a constant column a tiny deviation, which must not become the unit.
        spread = np.where(np.ptp(here, axis=0) > 0, here.std(axis=0), 0)
        spread[spread == 0] = 1
        here, there = (here - mean) / spread, (there - mean) / spread
    extent = (np.maximum(here.max(0), there.max(0)) - np.minimum(here.min(0), there.min(0))).max()
    if extent and not 1e-25 < extent < 1e25:  # stored distances are in single precision
        raise JobError(
            f"The coordinates span {extent:.3g}, outside 1e-25 to 1e25. Give them in another unit."
        )
    return Coordinates(distance["metric"], here, there)
