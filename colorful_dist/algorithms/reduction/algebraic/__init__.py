"""The paper's randomized Cover-Promise solver for linear matroids."""

from colorful_dist.algorithms.reduction.algebraic.solver import solve_algebraically

__all__ = ["solve_algebraically"]
