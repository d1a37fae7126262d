"""The reduction to Cover-Promise: partition the clients, then cover whole parts."""

from colorful_dist.algorithms.reduction.partition import factor
from colorful_dist.algorithms.reduction.probing import probe
from colorful_dist.algorithms.reduction.spread import Spread

__all__ = ["Spread", "factor", "probe"]
