"""Distances, measured afresh from the problem's source, a bounded piece at a time."""

import math

from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Coordinates, Edges, Matrix
from colorful_dist.verification.rulers.matrix import MatrixRuler
from colorful_dist.verification.rulers.pairs import PairsRuler
from colorful_dist.verification.rulers.points import PointsRuler
from colorful_dist.verification.rulers.ruler import Measures, Plan, Reach, Ruler
from colorful_dist.verification.rulers.standards import StandardsRuler

__all__ = ["Measures", "Plan", "Reach", "Ruler", "ruler_for"]


def ruler_for(problem: Problem, format_version: float = math.inf) -> Ruler:
    """`format_version` is that of any figures which will be compared with the ruler's."""
    ruler = _of_source(problem, format_version)
    return ruler if problem.standards is None else StandardsRuler(problem, ruler, problem.standards)


def _of_source(problem: Problem, format_version: float) -> Ruler:
    source = problem.source
    if isinstance(source, Coordinates):
        return PointsRuler(problem, source, summed_as_floats=format_version == 1)
    if isinstance(source, Matrix):
        return MatrixRuler(problem, source)
    if isinstance(source, Edges):
        from colorful_dist.verification.rulers.paths import PathsRuler  # loads Numba

        return PathsRuler(problem, source, summed_as_floats=format_version == 1)
    return PairsRuler(problem, source)
