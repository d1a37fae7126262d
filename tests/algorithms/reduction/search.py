"""Probes on a full distance table, and the optimum by brute force."""

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.reduction import probe
from tests.model.independence import subsets


def probe_at(radius, distances, weights, required, rule, **options):
    options = {"seed": 0, "error_probability": 1e-9} | options
    incidence = sparse.csr_array(np.asarray(distances) <= radius)
    return probe(incidence, np.asarray(weights), np.asarray(required), rule, **options)


def radius_of(facilities, distances, weights, required):
    nearest = np.asarray(distances, float)[:, list(facilities)].min(axis=1, initial=np.inf)
    for radius in np.unique([0, *nearest]):
        if (np.asarray(weights)[nearest <= radius].sum(axis=0) >= required).all():
            return radius
    return np.inf


def optimum(distances, weights, required, rule):
    permitted = (s for s in subsets(len(distances[0])) if rule.permits(s))
    return min(radius_of(s, distances, weights, required) for s in permitted)
