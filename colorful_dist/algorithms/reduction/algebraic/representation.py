"""A matrix for each kind of matroid, with a column per facility.

Independent columns are always a permitted set. The converse may fail by chance.
"""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.reduction.algebraic.arithmetic import Elements
from colorful_dist.algorithms.reduction.algebraic.field import Field, out_of_reach
from colorful_dist.arrays import Ints
from colorful_dist.model.matroids import Gammoid, Graphic, Laminar, Linear, Matroid, Transversal
from colorful_dist.model.matroids.base import links

# For the matroids that any large field represents.
LARGE_FIELD = Field(2**61 - 1)
MOST_ENTRIES = 3 * 10**7  # of the dense matrix, at eight bytes each
MOST_SECONDS_TO_REDUCE = 20  # its elimination cannot be interrupted


class Representation(NamedTuple):
    field: Field
    matrix: Elements
    error: float  # at least the chance that a given permitted set has dependent columns


def represent(matroid: Matroid, rank: int, wanted: int, rng: np.random.Generator) -> Representation:
    """Represent the permitted sets of up to `rank` facilities, which is at most the matroid's.

    The field has at least `wanted` elements if that can be had.
    """
    if isinstance(matroid, Laminar):
        whole = _laminar(matroid, rank, rng)
    elif isinstance(matroid, Graphic):
        whole = _graphic(matroid)
    elif isinstance(matroid, Transversal):
        whole = _transversal(matroid, rank, rng)
    elif isinstance(matroid, Gammoid):
        whole = _gammoid(matroid, rng)
    elif isinstance(matroid, Linear):
        whole = _linear(matroid, rank, wanted, rng)
    else:
        raise out_of_reach(f"it knows no matrix for {type(matroid).__name__}")
    field, matrix, error = whole
    if len(matrix) <= rank:
        return whole
    truncated = field.product(field.random(rng, rank, len(matrix)), matrix)
    return Representation(field, truncated, error + rank / field.size)


def _blank(field: Field, rows: int, columns: int, rank: int) -> Elements:
    seconds = rows * columns * rank * field.seconds_per_product
    if rows * columns > MOST_ENTRIES or seconds > MOST_SECONDS_TO_REDUCE:
        raise out_of_reach(f"it would reduce a matrix of {rows:,} × {columns:,} at rank {rank:,}")
    return field.zeros(rows, columns)


def _laminar(matroid: Laminar, rank: int, rng: np.random.Generator) -> Representation:
    """From the inside out, each set joins the blocks within it and truncates them."""
    field, n = LARGE_FIELD, matroid.n_facilities
    quotas = sorted(zip(matroid.sets, matroid.capacities, strict=True), key=lambda q: len(q[0]))
    block_of = np.full(n, -1)
    blocks: dict[int, tuple[Ints, Elements]] = {}
    error = 0.0
    for index, (facilities, capacity) in enumerate([*quotas, (np.arange(n), rank)]):
        members = np.asarray(facilities, dtype=np.int64)
        loose = members[block_of[members] < 0]
        inner = [blocks.pop(i) for i in np.unique(block_of[members]).tolist() if i >= 0]
        height = len(loose) + sum(len(matrix) for _, matrix in inner)
        rows = min(int(capacity), rank, height)
        joined = _blank(field, rows, len(members), rows)
        if not inner:
            joined[:] = _vandermonde(field, rows, len(loose))
        else:
            if rows < height:
                mixer = field.random(rng, rows, height)
                error += rows / field.size
            else:
                mixer = np.eye(rows, dtype=np.int64) * field.arithmetic.one
            heights = np.cumsum([len(loose), *(len(matrix) for _, matrix in inner)])
            own, *shares = np.hsplit(mixer, heights[:-1])
            mixed = [field.product(s, matrix) for s, (_, matrix) in zip(shares, inner, strict=True)]
            np.concatenate([own, *mixed], axis=1, out=joined)
        blocks[index] = np.concatenate([loose, *(columns for columns, _ in inner)]), joined
        block_of[members] = index
    columns, matrix = blocks[len(quotas)]
    return Representation(field, matrix[:, np.argsort(columns)], error)


def _vandermonde(field: Field, rows: int, columns: int) -> Elements:
    powers = np.ones((rows, columns), dtype=object)
    for row in range(1, rows):
        powers[row] = powers[row - 1] * np.arange(columns, dtype=object) % field.prime
    return field.encode(powers)


def _graphic(matroid: Graphic) -> Representation:
    field = LARGE_FIELD
    nodes, numbers = np.unique(matroid.ends, return_inverse=True)
    tails, heads = numbers.reshape(-1, 2).T
    edges = np.flatnonzero(tails != heads)
    matrix = _blank(field, len(nodes), matroid.n_facilities, matroid.rank)
    matrix[tails[edges], edges] = field.arithmetic.one
    matrix[heads[edges], edges] = field.arithmetic.minus_one
    return Representation(field, matrix, 0.0)


def _transversal(matroid: Transversal, rank: int, rng: np.random.Generator) -> Representation:
    field = LARGE_FIELD
    facilities, slots = links(matroid.slots)
    matrix = _blank(field, matroid.n_slots, matroid.n_facilities, rank)
    matrix[slots, facilities] = field.random(rng, len(slots))
    return Representation(field, matrix, rank / field.size)


def _gammoid(matroid: Gammoid, rng: np.random.Generator) -> Representation:
    """The source rows of (I - X)⁻¹, for X random on the arcs, solved for in transposed form."""
    field, n = LARGE_FIELD, matroid.n_nodes
    sources = np.unique(matroid.sources)
    tails, heads = np.reshape(matroid.arcs, (-1, 2)).astype(np.int64).T
    system = _blank(field, n, n + len(sources), n)
    system[sources, n + np.arange(len(sources))] = field.arithmetic.one
    while True:
        system[heads, tails] = field.random(rng, len(tails))
        system[np.arange(n), np.arange(n)] = field.arithmetic.one
        solved, pivots = field.echelon(system)
        if np.array_equal(pivots, np.arange(n)):
            return Representation(field, solved[matroid.nodes, n:].T, 2 * n / field.size)


def _linear(matroid: Linear, rank: int, wanted: int, rng: np.random.Generator) -> Representation:
    vectors = matroid.directions()
    if matroid.prime is not None:
        field, error = Field.extending(matroid.prime, wanted), 0.0
    else:
        # By Hadamard's bound a minor has at most this many bits. So at most bits/61 of the more
        # than 2⁶¹/44 primes that may be drawn divide it.
        bits = rank * max(sum(map(abs, vector)) for vector in vectors).bit_length()
        field, error = Field(_random_prime(rng)), bits / 2**61
    matrix = _blank(field, len(vectors[0]), len(vectors), rank)
    matrix[:] = field.encode(vectors).T
    return Representation(field, matrix, error)


def _random_prime(rng: np.random.Generator) -> int:
    import flint

    while not flint.fmpz(candidate := int(rng.integers(2**61, 2**62))).is_prime():
        pass
    return candidate
