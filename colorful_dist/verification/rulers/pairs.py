"""A table of pairs, read once unless it repeats pairs that the verdict depends on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Pairs, PairTable
from colorful_dist.verification.rulers.ruler import FORMULA_ERROR, Measures, Plan, Reach, Ruler

PIECE_ROWS = 1_000_000
MOST_PAIRS_HELD = 32_000_000


@dataclass(eq=False)
class _InMemory(PairTable):
    pairs: Pairs

    @property
    def zeros_give_way(self) -> bool:
        return False

    def meaning(self) -> list[Any]:
        return [self.pairs]

    def rows(self) -> Iterator[Pairs]:
        pairs = self.pairs
        for first in range(0, len(pairs.distance), PIECE_ROWS):
            rows = slice(first, first + PIECE_ROWS)
            yield Pairs(pairs.client[rows], pairs.facility[rows], pairs.distance[rows])

    def cut_off(self) -> None:
        return None

    def with_remarks(self, problem: Problem) -> Problem:
        return problem


class _Tally:
    """Per facility, over the rows as they are listed, with their repeats and all their zeros."""

    def __init__(self, n_facilities: int, reach: Reach) -> None:
        self._reach, self.has_value = reach, reach.values > 0
        self._totals, self.near_rows = np.zeros((2, n_facilities), np.int64)
        self._rough_totals = np.zeros(n_facilities)  # repeats could overflow the whole ones

    def add(self, client: Ints, facility: Ints, distance: Floats) -> None:
        rows = np.flatnonzero(self._reach.includes(distance, client))
        rows = rows[self.has_value[client[rows]]]
        reaching, values = facility[rows], self._reach.values[client[rows]]
        np.add.at(self._totals, reaching, values)
        np.add.at(self._rough_totals, reaching, values.astype(np.float64))
        np.add.at(self.near_rows, reaching, 1)

    @property
    def totals(self) -> Ints:
        return np.where(self._rough_totals > 1.5 * 2**62, self._reach.values.sum(), self._totals)


class PairsRuler(Ruler):
    """A pair is held as one number, its key. Zeros are set aside, since not all of them count."""

    def __init__(self, problem: Problem, pairs: Pairs | PairTable) -> None:
        super().__init__(problem)
        self._table = pairs if isinstance(pairs, PairTable) else _InMemory(pairs)

    def measure(self, plan: Plan, reach: Reach) -> Measures:
        nearest, assigned = np.full((2, self.n_clients), np.inf)
        longest, zeros = np.zeros(self.n_clients), [np.empty(0, np.int64)]
        is_open = np.isin(np.arange(self.n_facilities), plan.sites)
        tally = _Tally(self.n_facilities, reach)
        for client, facility, distance in self._pass():
            tally.add(client, facility, distance)
            rows = np.flatnonzero(is_open[facility])
            rows, at_zero = rows[distance[rows] > 0], rows[distance[rows] == 0]
            zeros.append(self._keys(client[at_zero], facility[at_zero]))
            np.minimum.at(nearest, client[rows], distance[rows].astype(np.float64))
            rows = rows[plan.site_of[client[rows]] == facility[rows]]
            np.minimum.at(assigned, client[rows], distance[rows].astype(np.float64))
            np.maximum.at(longest, client[rows], distance[rows].astype(np.float64))
        site, client = np.divmod(self._true_zeros(zeros, plan, longest > 0), self.n_clients)
        nearest[client] = assigned[client[plan.site_of[client] == site]] = 0
        # Of two distances that contradict each other, an answer may not lean on the shorter.
        assigned = np.where(longest > assigned * (1 + 2 * FORMULA_ERROR), longest, assigned)
        return Measures(nearest, assigned, self._tightened(tally, reach))

    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        positive, zeros = self._within(
            np.ones(self.n_facilities, np.bool_), reach.values > 0, reach
        )
        for keys in (positive, self._not_overruled(zeros)):
            yield keys % self.n_clients, keys // self.n_clients

    def _true_zeros(self, found: list[Ints], plan: Plan, has_own_distance: Bools) -> Ints:
        """Enough of those at open sites to show every client that has one."""
        zeros = self._not_cut_off(_distinct(found))
        if not self._table.zeros_give_way:
            return zeros
        site, client = np.divmod(zeros, self.n_clients)
        is_own = plan.site_of[client] == site
        is_true = is_own & ~has_own_distance[client]
        doubtful = zeros[~is_own & ~np.isin(client, client[is_true])]
        return np.append(zeros[is_true], self._not_overruled(doubtful))

    def _tightened(self, tally: _Tally, reach: Reach) -> Iterator[Ints]:
        """As listed, and then exactly, for as many facilities in a pass as memory allows."""
        yield (totals := tally.totals)
        richest = np.argsort(-totals)[: np.count_nonzero(totals)]
        turn = np.full(self.n_facilities, -1)
        turn[richest] = np.cumsum(tally.near_rows[richest]) // MOST_PAIRS_HELD
        for number in np.unique(turn[richest]):
            is_due = turn == number
            positive, zeros = self._within(is_due, tally.has_value, reach)
            totals = np.where(is_due, 0, totals) + self._worth(positive, reach)
            yield totals + self._worth(zeros, reach)
            yield (totals := totals + self._worth(self._not_overruled(zeros), reach))

    def _within(self, is_due: Bools, has_value: Bools, reach: Reach) -> tuple[Ints, Ints]:
        """The pairs that have a positive distance in reach, and the others that have a 0."""
        positive, zeros = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for client, facility, distance in self._pass():
            rows = np.flatnonzero(reach.includes(distance, client))
            rows = rows[is_due[facility[rows]] & has_value[client[rows]]]
            keys, is_zero = self._keys(client[rows], facility[rows]), distance[rows] == 0
            positive.append(keys[~is_zero])
            zeros.append(keys[is_zero])
        near, at_zero = _distinct(positive), self._not_cut_off(_distinct(zeros))
        return near, at_zero[~_is_among(at_zero, near)]

    def _not_overruled(self, zeros: Ints) -> Ints:
        if not self._table.zeros_give_way or not len(zeros):
            return zeros
        is_overruled = np.zeros(len(zeros), np.bool_)
        is_due = np.bincount(zeros // self.n_clients, minlength=self.n_facilities) > 0
        for client, facility, distance in self._pass():
            rows = np.flatnonzero(is_due[facility] & (distance > 0))
            keys = np.sort(self._keys(client[rows], facility[rows]))  # then the search is quick
            is_overruled[np.searchsorted(zeros, keys[_is_among(keys, zeros)])] = True
        return zeros[~is_overruled]

    def _not_cut_off(self, zeros: Ints) -> Ints:
        if (cut_off := self._table.cut_off()) is None:
            return zeros
        facility, client = np.divmod(zeros, self.n_clients)
        return zeros[cut_off.decode(np.zeros(len(zeros)), client, facility) == 0]

    def _worth(self, keys: Ints, reach: Reach) -> Ints:
        totals = np.zeros(self.n_facilities, np.int64)
        np.add.at(totals, keys // self.n_clients, reach.values[keys % self.n_clients])
        return totals

    def _keys(self, client: Ints, facility: Ints) -> Ints:
        return facility.astype(np.int64) * self.n_clients + client

    def _pass(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        return ((rows.client, rows.facility, rows.distance) for rows in self._table.rows())


def _distinct(found: list[Ints]) -> Ints:
    """Ascending. Empties the list, to save memory."""
    keys = np.concatenate(found)
    found.clear()
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]


def _is_among(keys: Ints, ascending: Ints) -> Bools:
    if not len(ascending):
        return np.zeros(len(keys), np.bool_)
    places = np.minimum(np.searchsorted(ascending, keys), len(ascending) - 1)
    return np.asarray(ascending[places] == keys)
