"""Facilities are vectors, and the open ones are linearly independent. FLINT does the algebra."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from colorful_dist.arrays import Bools
from colorful_dist.model.matroids.base import Matroid, classes, components, links

# Independence modulo any prime proves independence over the rationals, and is quicker to see.
SHORTCUT_PRIME = 2**31 - 1

Vector = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Linear(Matroid):
    """Facility f is `vectors[f]`, over GF(`prime`), or over the rationals if that is None."""

    vectors: Sequence[Sequence[Fraction]]
    prime: int | None
    k: int | None = None

    def __post_init__(self) -> None:
        import flint

        self._set_size(len(self.vectors))
        if len({len(vector) for vector in self.vectors}) > 1:
            raise ValueError("the vectors differ in length")
        if self.prime is None:
            return
        if not flint.fmpz(self.prime).is_prime():
            raise ValueError(f"{self.prime} is not a prime")
        for facility, vector in enumerate(self.vectors):
            for entry in vector:
                if int(entry.denominator) % self.prime == 0:
                    raise ValueError(f"{entry} in vector {facility} is not in GF({self.prime})")

    def directions(self) -> list[Vector]:
        """The same matroid in whole numbers, with parallel vectors made equal."""
        return self._directions

    @cached_property
    def _directions(self) -> list[Vector]:
        return [_direction(vector, self.prime) for vector in self.vectors]

    @cached_property
    def _parallel_class(self) -> list[int]:
        """Per facility, the first one that is parallel to it, or -1 for a zero vector."""
        first = {(0,) * self._dimension: -1}
        return [first.setdefault(vector, f) for f, vector in enumerate(self._directions)]

    @property
    def _dimension(self) -> int:
        return len(self.vectors[0]) if self.n_facilities else 0

    @cached_property
    def _everything(self) -> Any:
        return _matrix(self._directions, self.prime)

    def _echelon(self, facilities: list[int], prime: int | None) -> tuple[Any, list[int]]:
        """The reduced echelon form with these facilities as columns, and its pivot columns."""
        return _reduce(_matrix([self._directions[f] for f in facilities], prime).transpose())

    def _greedy(self, order: Sequence[int], most: int) -> list[int]:
        first: dict[int, int] = {}
        for facility in order:
            first.setdefault(self._parallel_class[facility], facility)
        first.pop(-1, None)
        waiting = list(first.values())
        most = min(most, self._dimension)
        kept = self._pivots(waiting, most, self.prime or SHORTCUT_PRIME)
        if self.prime is not None or kept == waiting[:most]:
            return kept
        # What the shortcut left out is in doubt, but nothing after a full basis matters.
        if len(kept) == most:
            waiting = waiting[: waiting.index(kept[-1]) + 1]
        return self._pivots(waiting, most, None)

    def _pivots(self, facilities: list[int], most: int, prime: int | None) -> list[int]:
        kept: list[int] = []
        batch = most + most // 2 + 16
        for start in range(0, len(facilities), batch):
            columns = kept + facilities[start : start + batch]
            kept = [columns[pivot] for pivot in self._echelon(columns, prime)[1]]
            if len(kept) >= most:
                break
        return kept[:most]

    def _circuits(self, basis: list[int], spanned: list[int]) -> Iterable[list[int]]:
        reduced, _ = self._echelon(basis + spanned, self.prime)
        for column in range(len(basis), len(basis) + len(spanned)):
            yield [member for row, member in enumerate(basis) if reduced[row, column] != 0]

    def _closure(self, independent: list[int]) -> Bools:
        if len(independent) <= 1:
            return np.isin(
                self._parallel_class, [-1, *(self._parallel_class[f] for f in independent)]
            )
        if len(independent) == self._dimension:
            return np.ones(self.n_facilities, dtype=bool)
        normals = self._normals(independent)
        # One mixture of the normals rules out nearly every outsider before the full product.
        mixture = _matrix([[pow(3, i, SHORTCUT_PRIME)] for i in range(normals.ncols())], self.prime)
        spanned = np.array([x == 0 for x in (self._everything * (normals * mixture)).entries()])
        suspects = np.flatnonzero(spanned)
        products = _matrix([self._directions[f] for f in suspects], self.prime) * normals
        spanned[suspects] = [all(x == 0 for x in row) for row in products.tolist()]
        return spanned

    def _normals(self, independent: list[int]) -> Any:
        """Columns that span all that is orthogonal to these facilities."""
        reduced, pivots = _reduce(_matrix([self._directions[f] for f in independent], self.prime))
        others = sorted(set(range(self._dimension)) - set(pivots))
        scale = int(reduced[0, pivots[0]])  # all pivots are equal
        rows = {i: [-scale * (i == j) for j in others] for i in others}
        rows |= {i: [int(reduced[row, j]) for j in others] for row, i in enumerate(pivots)}
        return _matrix([rows[i] for i in range(self._dimension)], self.prime)

    def _families(self) -> Iterable[Sequence[int]]:
        supports = [[i for i, entry in enumerate(vector) if entry] for vector in self._directions]
        connected = components(*links(supports), self.n_facilities)
        return classes(self._parallel_class) + classes(connected)


def _direction(vector: Sequence[Fraction], prime: int | None) -> Vector:
    denominator = math.lcm(*(entry.denominator for entry in vector))
    whole = [int(x.numerator) * (denominator // int(x.denominator)) for x in vector]
    if prime is not None:
        inverse = pow(next((x for x in whole if x % prime), 1), -1, prime)
        return tuple(x * inverse % prime for x in whole)
    divisor = math.gcd(*whole) or 1
    if next((x for x in whole if x), 0) < 0:
        divisor = -divisor
    return tuple(x // divisor for x in whole)


def _matrix(rows: Sequence[Sequence[int]], prime: int | None) -> Any:
    import flint

    whole = flint.fmpz_mat(rows)
    if prime is None:
        return whole
    if prime < 2**63:
        return flint.nmod_mat(whole, prime)
    return flint.fmpz_mod_mat(whole, flint.fmpz_mod_ctx(prime))


def _reduce(matrix: Any) -> tuple[Any, list[int]]:
    reduced, *_, rank = matrix.rref()
    pivots: list[int] = []
    for column in range(reduced.ncols()):
        if len(pivots) == rank:
            break
        if reduced[len(pivots), column] != 0:
            pivots.append(column)
    return reduced, pivots
