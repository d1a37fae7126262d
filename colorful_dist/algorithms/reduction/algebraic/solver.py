"""Cover-Promise for a linear matroid: a heavy basis of the Rado matrix, then its facilities."""

import hashlib

import numpy as np

from colorful_dist.algorithms.reduction.algebraic.arithmetic import Elements
from colorful_dist.algorithms.reduction.algebraic.bases import MOST_NODES, BasisSearch
from colorful_dist.algorithms.reduction.algebraic.field import Field, out_of_reach
from colorful_dist.algorithms.reduction.algebraic.representation import represent
from colorful_dist.algorithms.reduction.spread import Spread
from colorful_dist.algorithms.verdict import Stop, StoppedError, Verdict
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.model.constraint import Parts
from colorful_dist.model.matroids import Matroid

ELEMENTS_PER_RANK = 64  # of the field, so that a trial errs rarely and few are needed
MOST_ERROR = 0.5  # of one trial; beyond, repeating it gains too little


def solve_algebraically(
    parts: Parts, matroid: Matroid, seed: int, error_probability: float, stop: Stop, spread: Spread
) -> Verdict:
    """A set that is found is right. A refutation is wrong with at most the stated probability."""
    if not error_probability > 0:
        raise JobError(
            'cover_solver = "algebraic" is randomized, so error_probability must be above 0. '
            'For certainty, use cover_solver = "mip".'
        )
    rank = min(matroid.rank, len(parts.weights))
    heaviest = np.sort(np.minimum(parts.weights, parts.required), axis=0)[::-1][:rank].sum(axis=0)
    if (heaviest < parts.required).any():
        return Verdict("refuted")
    field_size = max(min(int(heaviest.max()) + 1, MOST_NODES) + 1, ELEMENTS_PER_RANK * rank)
    rng = np.random.default_rng([seed % 2**64, _fingerprint(parts)])
    risk = 1.0
    while True:
        field, matrix, error = represent(matroid, rank, field_size, rng)
        # The promised parts may look dependent, and the marks may cancel: rank/size each.
        error += 2 * rank / field.size
        if error > MOST_ERROR:
            raise out_of_reach(f"a field of {field.size:,} elements is too small for rank {rank}")
        rado = np.hstack(
            [field.product(matrix[:, f], field.random(rng, len(f), 1)) for f in parts.adjacent]
        )
        marks = field.random(rng, len(parts.weights))
        try:
            chosen = BasisSearch(field, stop, spread).find(
                rado, marks, parts.weights, parts.required
            )
        except StoppedError:
            return Verdict("undecided")
        if chosen is not None:
            options = [parts.adjacent[part] for part in chosen]
            return Verdict("found", _facilities(field, matrix, rado[:, chosen], options))
        risk *= error
        if risk <= error_probability:
            return Verdict("refuted", error_probability=risk)


def _fingerprint(parts: Parts) -> int:
    """Under one seed, different questions must draw independently for their risks to add up."""
    digest = hashlib.blake2b(digest_size=16)
    for array in (parts.weights, parts.required, *parts.adjacent):
        digest.update(len(array).to_bytes(8) + array.tobytes())
    return int.from_bytes(digest.digest())


def _facilities(
    field: Field, matrix: Elements, columns: Elements, options: list[Ints]
) -> tuple[int, ...]:
    """Swap each part's column for a facility's. It is a mixture of those, so one of them fits."""
    opened = []
    for facilities in options:
        others = columns[:, 1:]
        pivots = field.echelon(np.hstack([others, matrix[:, facilities]]))[1]
        opened.append(int(facilities[pivots[len(options) - 1] - len(options) + 1]))
        columns = np.hstack([others, matrix[:, opened[-1:]]])
    return tuple(sorted(opened))
