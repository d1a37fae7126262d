"""Finite-field loops, written once for three encodings of a field.

In every encoding the elements are the integers 0 to `size` - 1, and 0 is zero. The loops share a
file with the operations because Numba's cache notices changes to a kernel's own file only.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import NDArray

from colorful_dist.arrays import Int32s, Ints
from colorful_dist.compiled import Function, kernel

Elements: TypeAlias = NDArray[Any]  # int64, or Python integers for `Residues`


class Montgomery(NamedTuple):
    """An odd prime field below 2⁶²; x is stored as x·2⁶⁴, so that products need no division."""

    size: int
    one: int
    minus_one: int
    size_inverse: int  # modulo 2⁶⁴, signed


class Logarithms(NamedTuple):
    """A small extension field with generator g; gⁱ is stored as i + 1."""

    size: int
    one: int
    minus_one: int
    successors: Int32s  # 1 + gⁱ, Zech's table


class Residues(NamedTuple):
    """A prime field of any size, on Python's integers and therefore not compiled."""

    size: int
    one: int
    minus_one: int


Arithmetic: TypeAlias = Montgomery | Logarithms | Residues


class Terms(NamedTuple):
    """What the determinants are made of. Groups that every basis satisfies are left out."""

    vectors: Elements  # parts × rank
    marks: Elements
    weights: Ints  # parts × groups
    factors: Elements  # groups × nodes
    nodes: Ints  # per group


def _times(field: Arithmetic, a: int, b: int) -> int:
    return a * b % field.size


def _plus(field: Arithmetic, a: int, b: int) -> int:
    return (a + b) % field.size


@intrinsic
def _montgomery_product(_context: Any, a: Any, b: Any, size: Any, size_inverse: Any) -> Any:
    """a·b/2⁶⁴ modulo `size`, between -`size` and `size`. Numba itself has no 128-bit integers."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word, double = ir.IntType(64), ir.IntType(128)

        def halves(x: Any, y: Any) -> tuple[Any, Any]:
            whole = builder.mul(builder.zext(x, double), builder.zext(y, double))
            return builder.trunc(builder.lshr(whole, double(64)), word), builder.trunc(whole, word)

        a, b, size, size_inverse = arguments
        high, low = halves(a, b)
        return builder.sub(high, halves(builder.mul(low, size_inverse), size)[0])

    return types.int64(types.int64, types.int64, types.int64, types.int64), generate


@overload(_times)
def _compiled_times(field: Any, a: Any, b: Any) -> Callable[..., int]:
    def montgomery(field: Any, a: Any, b: Any) -> int:
        product = _montgomery_product(a, b, field.size, field.size_inverse)  # type: ignore
        return product + (product >> 63 & field.size)

    def logarithms(field: Any, a: Any, b: Any) -> int:
        product = a + b - field.size - 1
        return 0 if a == 0 or b == 0 else product + (product >> 63 & field.size - 1) + 1

    return montgomery if field.instance_class is Montgomery else logarithms


@overload(_plus)
def _compiled_plus(field: Any, a: Any, b: Any) -> Callable[..., int]:
    def montgomery(field: Any, a: Any, b: Any) -> int:
        total = a + b - field.size
        return total + (total >> 63 & field.size)

    def logarithms(field: Any, a: Any, b: Any) -> int:
        if a == 0 or b == 0:
            return a + b
        return _times(field, min(a, b), np.int64(field.successors[abs(a - b)]))  # type: ignore

    return montgomery if field.instance_class is Montgomery else logarithms


def _field_kernel(function: Function) -> Function:
    compiled = kernel(function)

    @functools.wraps(function)
    def run(field: Arithmetic, *arguments: Any) -> Any:
        return (function if isinstance(field, Residues) else compiled)(field, *arguments)

    return cast(Function, run)


@register_jitable
def _power(field: Arithmetic, base: int, exponent: int) -> int:
    result = field.one
    while exponent:
        if exponent & 1:
            result = _times(field, result, base)
        base = _times(field, base, base)
        exponent >>= 1
    return result


@_field_kernel
def add_product(field: Arithmetic, total: Elements, left: Elements, right: Elements) -> None:
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            factor = left[i, k]
            if factor != 0:
                for j in range(right.shape[1]):
                    total[i, j] = _plus(field, total[i, j], _times(field, factor, right[k, j]))


@_field_kernel
def reduce_rows(field: Arithmetic, matrix: Elements, pivots: Ints) -> int:
    """Bring `matrix` to reduced echelon form, list its pivot columns and return its rank."""
    rows, columns = matrix.shape
    rank = 0
    for column in range(columns):
        found = rank
        while found < rows and matrix[found, column] == 0:
            found += 1
        if found == rows:
            continue
        inverse = _power(field, matrix[found, column], field.size - 2)
        for j in range(column, columns):
            scaled = _times(field, matrix[found, j], inverse)
            matrix[found, j] = matrix[rank, j]
            matrix[rank, j] = scaled
        for row in range(rows):
            factor = _times(field, matrix[row, column], field.minus_one)
            if row != rank and factor != 0:
                for j in range(column, columns):
                    change = _times(field, factor, matrix[rank, j])
                    matrix[row, j] = _plus(field, matrix[row, j], change)
        pivots[rank] = column
        rank += 1
    return rank


@_field_kernel
def fill_tail_factors(
    field: Arithmetic, factors: Elements, master: Elements, lowest: int, threshold: int
) -> None:
    """Make Σ factors[j]·f(j + 1) the sum of the coefficients of f from degree `threshold` up.

    That holds for any f with degrees in [`lowest`, `lowest` + len(`factors`)). `master` is one
    longer and all zero; it becomes ∏ (z - node), leading coefficient first.
    """
    n = len(factors)
    master[0] = field.one
    for node in range(1, n + 1):
        negated = _times(field, node, field.minus_one)
        for i in range(node, 0, -1):
            master[i] = _plus(field, master[i], _times(field, negated, master[i - 1]))
    for node in range(1, n + 1):
        # Synthetic division gives the node's Lagrange polynomial, up to its value at the node.
        coefficient = value = tail = master[0]
        for i in range(1, n):
            coefficient = _plus(field, master[i], _times(field, node, coefficient))
            value = _plus(field, coefficient, _times(field, node, value))
            if lowest + n - 1 - i >= threshold:
                tail = _plus(field, tail, coefficient)
        divisor = _times(field, value, _power(field, node, lowest))
        factors[node - 1] = _times(field, tail, _power(field, divisor, field.size - 2))


@register_jitable
def _determinant(field: Arithmetic, matrix: Elements) -> tuple[int, int]:
    """A numerator and a denominator, since inverting costs more than all the rest."""
    n = len(matrix)
    pivots = denominator = field.one
    for k in range(n):
        found = k
        while found < n and matrix[found, k] == 0:
            found += 1
        if found == n:
            return 0, denominator
        if found != k:
            for j in range(k, n):
                matrix[k, j] = _plus(field, matrix[k, j], matrix[found, j])
        pivot = matrix[k, k]
        for i in range(k + 1, n):
            factor = _times(field, matrix[i, k], field.minus_one)
            for j in range(k + 1, n):
                kept = _times(field, pivot, matrix[i, j])
                matrix[i, j] = _plus(field, kept, _times(field, factor, matrix[k, j]))
        denominator = _times(field, denominator, pivots)
        pivots = _times(field, pivots, pivot)
    return pivots, denominator


@_field_kernel
def sum_determinants(
    field: Arithmetic,
    terms: Terms,
    prefixes: Ints,
    points: tuple[int, int],
    scratch: Elements,
    sums: Elements,
) -> None:
    """Per prefix of `vectors`, sum factor × det(Σ mark·z^weight·v·vᵀ) over grid points z.

    The grid has `nodes[g]` nodes and factors in group g; its points are numbered. `scratch` holds
    two square matrices. `sums` holds fractions, and ends with the results in its first column.
    """
    vectors, marks, weights, factors, nodes = terms
    gram, copy = scratch[0], scratch[1]
    rank = len(gram)
    point = nodes.copy()
    for index in range(*points):
        factor, rest = field.one, index
        for group in range(len(nodes)):
            point[group] = rest % nodes[group] + 1
            rest //= nodes[group]
            factor = _times(field, factor, factors[group, point[group] - 1])
        for i in range(rank):
            for j in range(rank):
                gram[i, j] = 0
        for slot in range(len(prefixes)):
            for part in range(prefixes[slot - 1] if slot else 0, prefixes[slot]):
                mark = marks[part]
                for group in range(len(nodes)):
                    monomial = _power(field, int(point[group]), weights[part, group])
                    mark = _times(field, mark, monomial)
                for i in range(rank):
                    if vectors[part, i] != 0:
                        scaled = _times(field, mark, vectors[part, i])
                        for j in range(i + 1):
                            term = _times(field, scaled, vectors[part, j])
                            gram[i, j] = _plus(field, gram[i, j], term)
            for i in range(rank):
                for j in range(i + 1):
                    copy[i, j] = copy[j, i] = gram[i, j]
            above, below = _determinant(field, copy)
            added = _times(field, _times(field, factor, above), sums[slot, 1])
            sums[slot, 0] = _plus(field, _times(field, sums[slot, 0], below), added)
            sums[slot, 1] = _times(field, sums[slot, 1], below)
    for slot in range(len(prefixes)):
        sums[slot, 0] = _times(field, sums[slot, 0], _power(field, sums[slot, 1], field.size - 2))
