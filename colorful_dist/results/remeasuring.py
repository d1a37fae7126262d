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


def remeasure(standing: Standing, problem: Problem) -> None:
    """Make the standing's radius and bound true of the paths as they are measured now."""
    if not isinstance(problem.source, Edges):
        return
    lengths, scale = whole_lengths(problem.source.length)
    if scale == 1:
        return
    bound = standing.lower_bound * (1 - MOST_ROUNDING)
    if bound < math.inf and np.array_equal(lengths, np.rint(lengths)):
        bound = math.ceil(bound * scale) / scale  # no path has a length in between
    standing.lower_bound = bound
    if standing.facilities is not None:
        network, everyone = Network.of(problem.source), np.arange(len(problem.clients))
        nearest = np.full(len(everyone), np.inf)
        for site in [*standing.facilities, *problem.already_open]:
            nearest = np.minimum(nearest, network.block(everyone, np.array([site]))[:, 0])
        radii = group_radii(nearest, problem.weights, problem.required)
        standing.radius = float(radii.max(initial=0))
