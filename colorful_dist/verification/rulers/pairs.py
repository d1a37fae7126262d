"""A table of pairs, read once unless it repeats pairs that the certificate depends on."""

from collections.abc import Iterator

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Pairs
from colorful_dist.verification.rulers.ruler import Measures, Plan, Reach, Ruler

PIECE_ROWS = 1_000_000
MOST_PAIRS_HELD = 32_000_000


def _pieces(pairs: Pairs) -> Iterator[tuple[Ints, Ints, Floats]]:
    """One pass. A pair may come again, with the same distance."""
    for first in range(0, len(pairs.distance), PIECE_ROWS):
        rows = slice(first, first + PIECE_ROWS)
        yield pairs.client[rows], pairs.facility[rows], pairs.distance[rows]


class PairsRuler(Ruler):
    def __init__(self, problem: Problem, pairs: Pairs) -> None:
        super().__init__(problem)
        self._pairs = pairs

    def measure(self, plan: Plan, reach: Reach) -> Measures:
        nearest, assigned = np.full((2, self.n_clients), np.inf)
        totals, counts = np.zeros((2, self.n_facilities), np.int64)
        rough_totals = np.zeros(self.n_facilities)  # repeats could overflow the whole ones
        is_open, has_value = np.isin(np.arange(self.n_facilities), plan.sites), reach.values > 0
        for client, facility, distance in _pieces(self._pairs):
            rows = np.flatnonzero(is_open[facility])
            np.minimum.at(nearest, client[rows], distance[rows].astype(np.float64))
            rows = rows[plan.site_of[client[rows]] == facility[rows]]
            assigned[client[rows]] = distance[rows]
            rows = np.flatnonzero((distance < np.float64(reach.below)) & has_value[client])
            reaching, values = facility[rows], reach.values[client[rows]]
            np.add.at(totals, reaching, values)
            np.add.at(rough_totals, reaching, values.astype(np.float64))
            np.add.at(counts, reaching, 1)
        totals[rough_totals > 1.5 * 2**62] = reach.values.sum()
        return Measures(nearest, assigned, self._tightened(totals, counts, reach))

    def _tightened(self, totals: Ints, counts: Ints, reach: Reach) -> Iterator[Ints]:
        """With repeats, and then without, for as many facilities in a pass as memory allows."""
        yield totals
        richest = np.argsort(-totals)[: np.count_nonzero(totals)]
        turn = np.full(self.n_facilities, -1)
        turn[richest] = np.cumsum(counts[richest]) // MOST_PAIRS_HELD
        has_value = reach.values > 0
        for number in np.unique(turn[richest]):
            is_due, found = turn == number, []
            for client, facility, distance in _pieces(self._pairs):
                near = (distance < np.float64(reach.below)) & is_due[facility] & has_value[client]
                found.append(facility[near].astype(np.int64) * self.n_clients + client[near])
            keys = np.concatenate(found)
            keys.sort()
            keys = keys[np.append(True, keys[1:] != keys[:-1])]
            totals = np.where(is_due, 0, totals)
            np.add.at(totals, keys // self.n_clients, reach.values[keys % self.n_clients])
            yield totals
