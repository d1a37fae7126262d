"""Matrices over GF(p^e). A `Field` is two numbers, so it travels cheaply to workers."""

import random
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from colorful_dist.algorithms.reduction.algebraic.arithmetic import (
    Arithmetic,
    Elements,
    Logarithms,
    Montgomery,
    Residues,
    add_product,
    reduce_rows,
)
from colorful_dist.arrays import Int32s, Ints
from colorful_dist.errors import JobError, RunError

WORD_LIMIT = 2**62  # below it, the sum of two elements fits a signed word
QUICK_TABLE = 2**16  # stays in the processor's cache
LARGEST_TABLE = 2**22  # elements; a larger table takes too long to build on each worker
WORD_SECONDS, TABLE_SECONDS, PYTHON_SECONDS = 3e-9, 4e-9, 6e-7  # roughly, per product
TABLES_KEPT = 4  # a job uses few fields, and their tables are large


def out_of_reach(reason: str) -> JobError:
    return JobError(
        f'cover_solver = "algebraic" is out of reach: {reason}. Use cover_solver = "mip".'
    )


@dataclass(frozen=True)
class Field:
    """GF(`prime` ^ `degree`). GF(2) itself is too small to be of use, and is not supported."""

    prime: int
    degree: int = 1

    @classmethod
    def extending(cls, prime: int, wanted: int) -> "Field":
        """The quickest field of this characteristic with `wanted` elements, or else the largest."""
        degree = 1
        while prime ** (degree + 1) <= (LARGEST_TABLE if prime**degree < wanted else QUICK_TABLE):
            degree += 1
        return cls(prime, degree)

    @property
    def size(self) -> int:
        return self.prime**self.degree

    @property
    def arithmetic(self) -> Arithmetic:
        p = self.prime
        if self.degree > 1:
            return _tables(p, self.degree)[0]
        if p > WORD_LIMIT:
            return Residues(p, 1, p - 1)
        size_inverse = (pow(p, -1, 2**64) + 2**63) % 2**64 - 2**63
        return Montgomery(p, 2**64 % p, -(2**64) % p, size_inverse)

    @property
    def seconds_per_product(self) -> float:
        """A rough figure, for sizing tasks and for refusing hopeless work."""
        if self.degree > 1:
            return TABLE_SECONDS
        return PYTHON_SECONDS if self.prime > WORD_LIMIT else WORD_SECONDS

    def zeros(self, *shape: int) -> Elements:
        return np.zeros(shape, dtype=object if self.prime > WORD_LIMIT else np.int64)

    def encode(self, integers: ArrayLike) -> Elements:
        residues = np.array(integers, dtype=object) % self.prime
        if self.degree > 1:
            return _tables(self.prime, self.degree)[1][residues.astype(np.int64)].astype(np.int64)
        return (residues * self.arithmetic.one % self.prime).astype(self.zeros().dtype)

    def random(self, rng: np.random.Generator, *shape: int) -> Elements:
        if self.prime < WORD_LIMIT:
            return rng.integers(self.size, size=shape)
        source = random.Random(rng.bytes(32))
        values = [source.randrange(self.size) for _ in range(np.prod(shape))]
        return np.array(values, dtype=object).reshape(shape)

    def product(self, left: Elements, right: Elements) -> Elements:
        total = self.zeros(len(left), right.shape[1])
        add_product(self.arithmetic, total, np.ascontiguousarray(left), np.ascontiguousarray(right))
        return total

    def echelon(self, matrix: Elements) -> tuple[Elements, Ints]:
        """The nonzero rows of the reduced echelon form, and the greedy basis of the columns."""
        reduced = matrix.copy(order="C")
        pivots = np.empty(len(matrix), dtype=np.int64)
        rank = reduce_rows(self.arithmetic, reduced, pivots)
        return reduced[:rank], pivots[:rank]


@lru_cache(maxsize=TABLES_KEPT)
def _tables(prime: int, degree: int) -> tuple[Logarithms, Int32s]:
    """The arithmetic, and the code of each polynomial by its digits in base `prime`."""
    import flint

    size = prime**degree
    # FLINT picks the Conway polynomial: the same on every worker, and x generates the field.
    modulus = [int(c) for c in flint.fq_default_ctx(prime, degree).modulus().coeffs()]
    step = np.eye(degree, k=1, dtype=np.int32)
    step[-1] = np.negative(modulus[:-1]) % prime
    digits = np.eye(1, degree, dtype=np.int32)
    while len(digits) < size - 1:
        digits = np.concatenate([digits, digits[: size - 1 - len(digits)] @ step % prime])
        step = step @ step % prime
    powers = digits @ prime ** np.arange(degree, dtype=np.int32)
    codes = np.zeros(size, dtype=np.int32)
    codes[powers] = np.arange(1, size)
    if not codes[1:].all():
        raise RunError(f"FLINT's polynomial for GF({prime}^{degree}) is not primitive")
    successors = codes[powers - digits[:, 0] + (digits[:, 0] + 1) % prime]
    return Logarithms(size, 1, int(codes[prime - 1]), successors), codes
