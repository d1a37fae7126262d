"""Find a basis of a matrix that weighs enough in every group, by determinants.

By Cauchy–Binet, det(B·diag(mark·z^weight)·Bᵀ) has one term per basis of B, whose exponents are
that basis's weights. The *tail* is the sum of the terms that meet every requirement. It is a
weighted sum of determinants over a grid of values of z, and nonzero only if such a basis exists.
"""

import math
import time
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.reduction.algebraic.arithmetic import (
    Elements,
    Terms,
    fill_tail_factors,
    sum_determinants,
)
from colorful_dist.algorithms.reduction.algebraic.field import Field, out_of_reach
from colorful_dist.algorithms.reduction.spread import Spread, serial
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Ints

MOST_NODES = 10_000  # per group; their factors take quadratic time
MOST_SECONDS = 3600  # of one core, for one tail
INLINE_SECONDS = 0.03  # less work than this is not worth sending to other workers
RANGE_SECONDS = 0.25  # per task: long beside the cost of sending it
WAVE_SECONDS = 2.0  # `stop` is polled between waves of ranges
PREFIXES_PER_PART_AND_ROW = 3  # balances the determinants of a pass against the sums they share
FIRST_WAVE = 8  # ranges; it doubles while waves come back early
OVERHEAD_PRODUCTS = 20  # a rough allowance per part and per determinant, beside the matrix work


class Grid(NamedTuple):
    """All that a worker needs."""

    field: Field
    terms: Terms


class Range(NamedTuple):
    grid: Grid
    prefixes: Ints
    first: int
    last: int


def evaluate_range(task: Range) -> Elements:
    """These grid points' share of the tail, for each prefix of the parts."""
    (field, terms), prefixes, first, last = task
    # Arrays that come off the network may be read-only, which Numba would compile anew for.
    terms, prefixes = Terms(*(array.copy() for array in terms)), prefixes.copy()
    rank = terms.vectors.shape[1]
    scratch = field.zeros(2, rank, rank)
    sums = field.zeros(len(prefixes), 2)
    sums[:, 1] = field.arithmetic.one
    sum_determinants(field.arithmetic, terms, prefixes, (first, last), scratch, sums)
    return sums[:, 0]


@dataclass
class BasisSearch:
    field: Field
    stop: Stop
    spread: Spread
    wave: int = FIRST_WAVE

    def find(
        self, columns: Elements, marks: Elements, weights: Ints, required: Ints
    ) -> list[int] | None:
        """Independent columns that weigh `required`; None if the tail is zero."""
        # With promising columns in front, the prefix that holds a solution is short.
        order = np.argsort(-np.minimum(weights / required, 1).sum(axis=1), kind="stable")
        marks, weights = marks[order], weights[order]
        matrix, _ = self.field.echelon(columns[:, order])
        grid = self._grid(matrix, marks, weights, required)
        if grid is None or self._tails(grid, np.array([len(order)]))[0] == 0:
            return None
        chosen = []
        while True:
            # Its prefix has a nonzero tail and the one before has not, so contracting it and
            # dropping all later columns keeps the tail nonzero.
            last = self._decisive_column(grid)
            chosen.append(int(order[last]))
            required = np.maximum(required - weights[last], 0)
            if not required.any():
                return chosen
            matrix = self.field.echelon(matrix[:, [last, *range(last)]])[0][1:, 1:]
            grid = self._grid(matrix, marks[:last], weights[:last], required)
            assert grid is not None

    def _grid(
        self, matrix: Elements, marks: Elements, weights: Ints, required: Ints
    ) -> Grid | None:
        """None if even the heaviest basis falls short in some group."""
        weights = np.minimum(weights, required)
        lightest = np.array([self._greedy_weight(matrix, w, np.argsort(w)) for w in weights.T])
        heaviest = np.array([self._greedy_weight(matrix, w, np.argsort(-w)) for w in weights.T])
        if (heaviest < required).any():
            return None
        groups = np.flatnonzero(lightest < required)
        nodes = (heaviest - lightest + 1)[groups]
        self._check_reach(nodes.tolist(), *matrix.shape)
        factors = self.field.zeros(len(groups), nodes.max(initial=0))
        for row, group, n in zip(factors, groups, nodes, strict=True):
            master = self.field.zeros(n + 1)
            lowest, threshold = int(lightest[group]), int(required[group])
            fill_tail_factors(self.field.arithmetic, row[:n], master, lowest, threshold)
        return Grid(self.field, Terms(matrix.T, marks, weights[:, groups], factors, nodes))

    def _greedy_weight(self, matrix: Elements, weights: Ints, order: Ints) -> int:
        return int(weights[order[self.field.echelon(matrix[:, order])[1]]].sum())

    def _seconds(self, points: int, rank: int, n_parts: int, n_prefixes: int) -> float:
        products = n_parts * (rank * (rank + 3) / 2 + OVERHEAD_PRODUCTS)
        products += n_prefixes * (2 * rank**3 / 3 + OVERHEAD_PRODUCTS)
        return points * products * self.field.seconds_per_product

    def _check_reach(self, nodes: list[int], rank: int, n_parts: int) -> None:
        most_nodes = min(MOST_NODES, self.field.size - 1)
        size = f"{' × '.join(f'{n:,}' for n in nodes) or 1} determinants of rank {rank}"
        if max(nodes, default=0) > most_nodes:
            raise out_of_reach(f"one test takes {size}, over the limit of {most_nodes:,} per group")
        if math.prod(nodes) > MOST_SECONDS / self._seconds(1, rank, n_parts, 1):
            raise out_of_reach(f"one test takes {size}, which is more than an hour on one core")

    def _decisive_column(self, grid: Grid) -> int:
        """Narrow down, many prefixes per pass since they share most of the work."""
        n_parts, rank = grid.terms.vectors.shape
        zero, nonzero = rank - 1, n_parts
        ways = max(2, PREFIXES_PER_PART_AND_ROW * n_parts // rank)
        while nonzero - zero > 1:
            passes = math.ceil(math.log(nonzero - zero, ways))
            pieces = math.ceil((nonzero - zero) ** (1 / passes))
            ends = np.unique(zero + (nonzero - zero) * np.arange(pieces + 1) // pieces)
            first = [*(self._tails(grid, ends[1:-1]) != 0), True].index(True)
            zero, nonzero = ends[first : first + 2].tolist()
        return nonzero - 1

    def _tails(self, grid: Grid, prefixes: Ints) -> Elements:
        points = math.prod(grid.terms.nodes.tolist())
        seconds = self._seconds(points, grid.terms.vectors.shape[1], prefixes[-1], len(prefixes))
        if seconds < INLINE_SECONDS:
            spread: Spread = serial
            count = 1
        else:
            spread, count = self.spread, min(points, 2 * math.ceil(seconds / RANGE_SECONDS / 2))
        clock.spend(seconds)
        ranges = list(pairwise(points * i // count for i in range(count + 1)))
        tails = self.field.zeros(len(prefixes))
        while ranges:
            heed(self.stop)
            wave, ranges = ranges[: self.wave], ranges[self.wave :]
            started = time.monotonic()
            shares = spread(evaluate_range, [Range(grid, prefixes, *ends) for ends in wave])
            if ranges and time.monotonic() - started < WAVE_SECONDS / 2:
                self.wave *= 2  # there are workers to spare
            ones = self.field.encode([[1] * (len(shares) + 1)])
            tails = self.field.product(ones, np.stack([tails, *shares]))[0]
        return tails
