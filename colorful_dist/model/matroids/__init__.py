"""Matroid constraints: quotas, forests, assignments, disjoint routes and independent vectors."""

from colorful_dist.model.matroids.base import Matroid
from colorful_dist.model.matroids.graphic import Graphic
from colorful_dist.model.matroids.laminar import Laminar
from colorful_dist.model.matroids.linear import Linear
from colorful_dist.model.matroids.matching import Gammoid, Transversal

__all__ = ["Gammoid", "Graphic", "Laminar", "Linear", "Matroid", "Transversal"]
