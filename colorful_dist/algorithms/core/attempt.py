"""What the quick answer at one radius is asked, and what it finds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.bound.relaxation import EDGES_PER_ROW_STEP
from colorful_dist.algorithms.core.views import Hint, View
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.heuristic import Solution
from colorful_dist.algorithms.verdict import Outcome, Stop

# Work on a graph is measured in the runs that store it.
LP_WORK, FEWEST_ITERATIONS, MOST_ITERATIONS = 3e9, 800, 6000
SEARCH_SECONDS_PER_RUN, SHORTEST_SEARCH, LONGEST_SEARCH = 6e-6, 0.01, 6.0
LONGER_FOR_REGIONS = 3  # their search ends once it succeeds, and needs time to move sites about
GUIDING_ITERATIONS = 200  # of a large LP that only has to guide local search


class Request(NamedTuple):
    radius: float
    effort: float  # of local search, relative to the graph's size
    best: tuple[int, ...]
    ceiling: float  # the radius of `best`; no set beyond it is of interest
    witnesses: tuple[int, ...]
    rng: np.random.Generator
    stop: Stop
    seeks_bound: bool = True  # if not, the radius is expected to be beyond the LP's reach


@dataclass(frozen=True, eq=False)
class Finding:
    """ "refuted" and "found" hold for the whole job, whatever core they came from."""

    outcome: Outcome
    holds_from: float
    holds_below: float
    facilities: tuple[int, ...] | None = None
    true_radius: float = math.inf
    certificate: Certificate | None = None  # by row
    strength: float = 0.0
    witnesses: tuple[int, ...] = ()  # beyond those of the request
    suits_a_tree: bool = True


def iterations_for(graph: Graph) -> int:
    work = len(graph.rows.edges) + EDGES_PER_ROW_STEP * graph.n_rows + 1
    return int(np.clip(LP_WORK / work, FEWEST_ITERATIONS, MOST_ITERATIONS))


def search_seconds(graph: Graph, effort: float) -> float:
    seconds = SEARCH_SECONDS_PER_RUN * len(graph.rows.edges) / 2
    seconds *= LONGER_FOR_REGIONS if graph.has_regions else 1
    return effort * min(max(seconds, SHORTEST_SEARCH), LONGEST_SEARCH)


def certificate_of(view: View) -> Certificate | None:
    """That of a view which proves, for every client."""
    certificate = view.heuristic.certificate
    return certificate and view.core.spread(certificate, view.job.weights)


def solution_of(view: View) -> Solution | None:
    """The view's latest, for every client."""
    if (solution := view.heuristic.solution) is None:
        return None
    return solution._replace(multipliers=view.core.spread(solution.multipliers, view.job.weights))


def start_for(view: View, hint: Hint | None) -> Solution | None:
    if hint is None:
        return None
    multipliers = hint.solution.multipliers
    condensed = view.core.condense(multipliers.client_multipliers)
    return hint.solution._replace(multipliers=Certificate(multipliers.group_multipliers, condensed))
