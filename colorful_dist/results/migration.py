"""Carrying on from a journal of format 1."""

import json
import math
from collections.abc import Callable

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.network import Network
from colorful_dist.model.lengths import whole_lengths
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Coordinates, Edges
from colorful_dist.results.folder import OutputFolder
from colorful_dist.search.standing import Standing

MOST_ROUNDING = 1e-10  # relative; a sum of 900,000 floats is off by less


def upgrade(
    standing: Standing, problem: Problem, layout: Layout | None, folder: OutputFolder
) -> None:
    """`layout` is the journal's, if its store is still there."""
    if (by_row := standing.certificate) is not None and layout is not None:
        by_client = by_row.client_multipliers[layout.row_of]
        standing.certificate = Certificate(by_row.group_multipliers, by_client)
    else:
        standing.certified_bound, standing.certificate = _published_certificate(folder)
    if isinstance(problem.source, Edges):
        _remeasure(standing, problem, problem.source)
    elif isinstance(problem.source, Coordinates):
        _remeasure_points(standing, problem, Geometry.of(problem.source))


def _published_certificate(folder: OutputFolder) -> tuple[float, Certificate | None]:
    if not folder.has_results or not len(table := folder.read(("certificate",))["certificate"]):
        return 0.0, None
    groups = np.array(json.loads(table.schema.metadata[b"group_multipliers"]))
    certificate = Certificate(groups, table["multiplier"].to_numpy())
    return float(table.schema.metadata[b"bound"]), certificate


def _remeasure(standing: Standing, problem: Problem, edges: Edges) -> None:
    """Paths were sums of floats, off in their last digits."""
    lengths, scale = whole_lengths(edges.length)
    if scale == 1:
        return

    def restated(bound: float) -> float:
        bound *= 1 - MOST_ROUNDING
        if bound < math.inf and np.array_equal(lengths, np.rint(lengths)):
            return math.ceil(bound * scale) / scale  # no path has a length in between
        return bound

    _restate(standing, problem, Network.of(edges), restated)


def _remeasure_points(standing: Standing, problem: Problem, geometry: Geometry) -> None:
    """Decimal coordinates were subtracted as floats."""
    if geometry.scale == 1:
        return
    largest = max(np.abs(geometry.clients).max(), np.abs(geometry.facilities).max())
    grain = 2 * geometry.clients.shape[1] * float(np.spacing(largest / geometry.scale))
    _restate(standing, problem, geometry, lambda bound: max(bound * (1 - 1e-14) - grain, 0.0))


def _restate(
    standing: Standing,
    problem: Problem,
    measure: Geometry | Network,
    restated: Callable[[float], float],
) -> None:
    standing.lower_bound = restated(standing.lower_bound)
    standing.certified_bound = restated(standing.certified_bound)
    standing.trees = []  # a pair on the rim may have changed sides
    if standing.facilities is not None:
        sites = np.array([*standing.facilities, *problem.already_open], np.int64)
        radii = group_radii(measure.nearest(sites)[0], problem.weights, problem.required)
        standing.radius = float(radii.max(initial=0))
