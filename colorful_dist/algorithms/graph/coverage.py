"""From each client's distance to its nearest site, to the radius that the sites need."""

import numpy as np

from colorful_dist.arrays import Floats, Ints


def group_radii(distances: Floats, weights: Ints, required: Ints) -> Floats:
    """Per group, the least radius that covers what it requires; infinite if none does."""
    order = np.argsort(distances)
    ascending = np.append(distances[order], np.inf)
    reached = [
        np.searchsorted(np.cumsum(weights[order, group]), need)
        for group, need in enumerate(required)
    ]
    return np.where(required > 0, ascending[reached], 0.0)
