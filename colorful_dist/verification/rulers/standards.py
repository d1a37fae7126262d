"""Any ruler's distances, each divided by its client's standard."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.verification.rulers.ruler import Measures, Plan, Reach, Ruler

# Of a standard, or of a distance beyond it. One allowance serves all clients, so without a limit
# a single tiny standard would let false figures pass for everyone.
MOST_ALLOWANCE = 1e-6


class StandardsRuler(Ruler):
    def __init__(self, problem: Problem, ruler: Ruler, standards: Floats) -> None:
        super().__init__(problem)
        self._ruler, self._standards, self.rounds = ruler, standards, ruler.rounds
        self._extremes = float(standards.min()), float(standards.max())

    @np.errstate(over="ignore")
    def measure(self, plan: Plan, reach: Reach) -> Measures:
        true = self._ruler.measure(plan, reach._replace(standards=self._standards))
        return Measures(
            true.nearest / self._standards, true.assigned / self._standards, true.totals
        )

    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        return self._ruler.pairs(reach._replace(standards=self._standards))

    def doubt(self, distance: float) -> float:
        return super().doubt(distance) if self._ruler.doubt(1.0) else 0.0

    @np.errstate(over="ignore")
    def allowance(self, distance: Any) -> Any:
        loose, tight = (self._ruler.allowance(distance * s) / s for s in self._extremes)
        return np.maximum(tight, np.minimum(loose, MOST_ALLOWANCE * np.maximum(distance, 1)))

    def surely_within(self, radius: float) -> float:
        is_exact = self._ruler.surely_within(1.0) == 1.0
        return radius if is_exact else super().surely_within(radius)
