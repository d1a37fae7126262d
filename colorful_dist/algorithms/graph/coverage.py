"""From each client's distance to its nearest site, to the radius that the sites need."""

from typing import Literal

import numpy as np

from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import kernel

BANDS = 1024  # of distance; only the clients in a band that decides are sorted
AS_COMPILED: tuple[Literal["C", "W"], ...] = ("C", "W")  # or the kernel would be compiled again


def group_radii(distances: Floats, weights: Ints, required: Ints) -> Floats:
    """Per group, the least radius that covers what it requires; infinite if none does."""
    if weights.dtype == object:  # Python's integers, which no kernel can hold
        order = np.argsort(distances)
        lasts = (np.cumsum(weights[order], axis=0) < required).sum(axis=0)
        return np.where(required > 0, np.append(distances[order], np.inf)[lasts], 0.0)
    band, totals = (
        np.empty(len(distances), np.int32),
        np.zeros((BANDS + 2, len(required)), np.int64),
    )
    _count_by_band(
        np.require(distances, float, AS_COMPILED),
        np.require(weights, int, AS_COMPILED),
        band,
        totals,
    )
    within = np.cumsum(totals, axis=0)
    deciding = (within < required).sum(axis=0)
    radii = np.where(required > 0, np.inf, 0.0)
    for number in np.unique(deciding[(required > 0) & (deciding <= BANDS)]):
        members = np.flatnonzero(band == number)
        members = members[np.argsort(distances[members])]
        for group in np.flatnonzero((deciding == number) & (required > 0)):
            lacking = required[group] - within[number, group] + totals[number, group]
            last = members[np.searchsorted(np.cumsum(weights[members, group]), lacking)]
            radii[group] = distances[last]
    return radii


@kernel
def _count_by_band(distances: Floats, weights: Ints, band: Int32s, totals: Ints) -> None:
    """Bands ascend with the distance. The last has the infinite ones."""
    farthest = 0.0
    for distance in distances:
        farthest = distance if farthest < distance < np.inf else farthest
    for client, distance in enumerate(distances):
        band[client] = BANDS + 1
        if distance < np.inf:
            band[client] = int(distance / farthest * BANDS) if farthest else 0
        for group in range(weights.shape[1]):
            totals[band[client], group] += weights[client, group]
