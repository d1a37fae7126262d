"""Carrying on from a journal whose paths were sums of floats, off in their last digits."""

import math

import numpy as np

from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.distances.tables import Network
from colorful_dist.model.lengths import whole_lengths
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Edges
from colorful_dist.search.standing import Standing

MOST_ROUNDING = 1e-10  # relative; a sum of 900,000 floats is off by less
EXACT_SUMS = "-exact"  # ends the name of stored paths, which must not mix with sums of floats


def has_decimal_paths(problem: Problem) -> bool:
    return isinstance(problem.source, Edges) and whole_lengths(problem.source.length)[1] != 1


def remeasure(standing: Standing, problem: Problem) -> None:
    """Make the standing's radius and bound true of the paths as they are measured now."""
    if not isinstance(problem.source, Edges) or not has_decimal_paths(problem):
        return
    lengths, scale = whole_lengths(problem.source.length)

    def restated(bound: float) -> float:
        bound *= 1 - MOST_ROUNDING
        if bound < math.inf and np.array_equal(lengths, np.rint(lengths)):
            return math.ceil(bound * scale) / scale  # no path has a length in between
        return bound

    standing.lower_bound = restated(standing.lower_bound)
    standing.certified_bound = restated(standing.certified_bound)
    standing.trees = []  # a pair on the rim may have changed sides
    if standing.facilities is not None:
        network, everyone = Network.of(problem.source), np.arange(len(problem.clients))
        nearest = np.full(len(everyone), np.inf)
        for site in [*standing.facilities, *problem.already_open]:
            nearest = np.minimum(nearest, network.block(everyone, np.array([site]))[:, 0])
        radii = group_radii(nearest, problem.weights, problem.required)
        standing.radius = float(radii.max(initial=0))
