"""The true radius of a set, and the least over all permitted sets. Doubles are only compared."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Truth:
    distances: np.ndarray  # clients × facilities
    counts: np.ndarray  # groups × clients, whole numbers
    required: np.ndarray
    already_open: list[int]
    permits: Callable[[Sequence[int]], bool]

    def nearest(self, sites: Sequence[int]) -> np.ndarray:
        return self.distances[:, [*sites, *self.already_open]].min(axis=1, initial=math.inf)

    def radius(self, sites: Sequence[int]) -> float:
        nearest = self.nearest(sites)
        radii = sorted({0.0, *nearest.tolist()} - {math.inf})
        return next((r for r in radii if self._is_enough(nearest <= r)), math.inf)

    @cached_property
    def optimum(self) -> float:
        return self._best_with((), math.inf)

    def _best_with(self, sites: tuple[int, ...], best: float) -> float:
        """Adds later sites one by one, since every part of a permitted set is permitted."""
        if best and self._is_enough(self.nearest(sites) < best):
            best = self.radius(sites)
        n_facilities = self.distances.shape[1]
        for site in range(max(sites, default=-1) + 1, n_facilities):
            if site not in self.already_open and self.permits((*sites, site)):
                if not self._is_enough(self.nearest([*sites, *range(site, n_facilities)]) < best):
                    break  # not even all the rest would help
                best = self._best_with((*sites, site), best)
        return best

    def _is_enough(self, covered: np.ndarray) -> bool:
        return bool((self.counts @ covered >= self.required).all())
