"""Instances on a line that defeat the easy ways out. Random ones almost never do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from colorful_dist.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Gadget:
    """A job under a budget, with Euclidean distances. Radius 1 is the one to ask about."""

    facilities: Floats  # facilities × 1
    clients: Floats  # clients × 1
    weights: Ints  # clients × groups
    required: Ints
    costs: Floats
    budget: float
    optimum: float

    def distances(self) -> Floats:
        """Clients × facilities."""
        return np.abs(self.clients - self.facilities.T)


def exhaust(n_groups: int, towns: int) -> Gadget:
    """Radius 1 fails, but only after all (Σ_{j≤3γ} C(towns, j))^γ guesses.

    Each group has its own `towns` and needs 3γ and a half of them, and the budget pays for just
    that, so the covering LP never prunes. A site that takes the whole budget gives each town's
    cheap site a ring, which makes it worth guessing.
    """
    if towns <= 3 * n_groups:
        raise ValueError(f"{n_groups} groups need more than {3 * n_groups} towns each")
    origins = 12.0 * np.arange(n_groups * towns)
    halves = 6 * n_groups + 1
    budget = float(n_groups * halves)
    return Gadget(
        facilities=np.concatenate([origins, origins + 2])[:, None],
        clients=_repeat(origins, [1, 3]),
        weights=_own_towns(n_groups, towns, [halves + 1, 1]),
        required=np.full(n_groups, halves * (halves + 1) // 2),
        costs=np.repeat([2.0, budget], len(origins)),
        budget=budget,
        optimum=9.0,
    )


def needs_guess(n_groups: int, towns: int) -> Gadget:
    """Radius 1 works, but the empty guess fails.

    A town's best site serves 8 people. Clustering parts them into 2 and 6, and then a lone
    decoy with 7 looks better.
    """
    origins = 100.0 * np.arange(n_groups * towns)
    return Gadget(
        facilities=_repeat(origins, [1, 3, 5, 51]),
        clients=_repeat(origins, [0, 2, 4, 6, 52]),
        weights=_own_towns(n_groups, towns, [1, 1, 2, 6, 7]),
        required=np.full(n_groups, 8 * towns),
        costs=np.ones(4 * len(origins)),
        budget=float(len(origins)),
        optimum=1.0,
    )


def needs_pair(towns: int = 8) -> Gadget:
    """Radius 1 works, but from 8 `towns` on only for a guess with a pair.

    A town's two best sites serve 10 people each and are partners, so W cannot hold both.
    Clustering parts the town into three times 8, and then two decoys with 9 look better.
    """
    origins = 100.0 * np.arange(towns)
    return Gadget(
        facilities=_repeat(origins, [1, 13, 3, 11, 5, 9, 7, 41, 71]),
        clients=_repeat(origins, [*range(0, 16, 2), 42, 72]),
        weights=_own_towns(1, towns, [1, 1, 6, 4, 4, 6, 1, 1, 9, 9]),
        required=np.array([20 * towns]),
        costs=np.ones(9 * towns),
        budget=2.0 * towns,
        optimum=1.0,
    )


def worthless_lp(towns: int = 2, optimum: float = 1000.0) -> Gadget:
    """The covering LP is feasible at radius 1, however large the `optimum` (at least 1) is.

    Two groups alternate along the line, with `towns` each, and need all their people but one.
    Every site costs 1 and the budget is one short, which the LP meets with two half sites.
    """
    origins = (optimum + 1) * np.arange(2 * towns)
    return Gadget(
        facilities=_repeat(origins, [0]),
        clients=_repeat(origins, [1]),
        weights=np.tile(2 * np.eye(2, dtype=np.int64), (towns, 1)),
        required=np.full(2, 2 * towns - 1),
        costs=np.ones(2 * towns),
        budget=2.0 * towns - 1,
        optimum=optimum,
    )


def _repeat(origins: ArrayLike, offsets: list[int]) -> Floats:
    return np.add.outer(origins, offsets).reshape(-1, 1).astype(np.float64)


def _own_towns(n_groups: int, towns: int, people: list[int]) -> Ints:
    """The first `towns` towns are wholly of the first group, and so on."""
    one_group = np.tile(people, towns)[:, None]
    return np.kron(np.eye(n_groups, dtype=np.int64), one_group).astype(np.int64)
