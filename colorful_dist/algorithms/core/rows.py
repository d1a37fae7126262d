"""The clients of a core, and how multipliers pass between them and everyone."""

from dataclasses import dataclass

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.weights import Weights


@dataclass(frozen=True, eq=False)
class Clients:
    """Some clients, each for itself: all of them, or witnesses among those who must be covered.

    Either way, a radius at which no set works for them is too small for the job.
    """

    rows: Ints  # ascending
    weights: Weights
    required: Ints

    @property
    def proves(self) -> bool:
        return True

    def condense(self, multipliers: Floats) -> Floats:
        return multipliers[self.rows]

    def spread(self, certificate: Certificate, weights: Weights) -> Certificate:
        multipliers = np.zeros(len(weights))
        multipliers[self.rows] = certificate.client_multipliers
        return Certificate(certificate.group_multipliers, multipliers)

    def spread_part(self, some: Ints, part: Certificate, weights: Weights) -> tuple[Ints, Floats]:
        """As `spread`, for `some` of these clients: whom they stand for, and their multipliers."""
        return self.rows[some], part.client_multipliers


@dataclass(frozen=True, eq=False)
class Cells(Clients):
    """Clients that each stand for a range of rows, with all its weight. They only steer."""

    starts: Ints
    urgency: Floats  # of each start

    @property
    def proves(self) -> bool:
        return False

    def condense(self, multipliers: Floats) -> Floats:
        return np.add.reduceat(multipliers, self.starts)

    def spread(self, certificate: Certificate, weights: Weights) -> Certificate:
        """Each member takes the same share of its worth."""
        groups = certificate.group_multipliers
        worth, share = self.weights.per_row(groups), np.zeros(len(self.rows))
        np.divide(certificate.client_multipliers, worth, out=share, where=worth > 0)
        multipliers = np.repeat(np.minimum(share, 1), np.diff(self.starts, append=len(weights)))
        multipliers *= weights.per_row(groups)
        return Certificate(groups, multipliers)

    def spread_part(self, some: Ints, part: Certificate, weights: Weights) -> tuple[Ints, Floats]:
        sizes = np.diff(self.starts, append=len(weights))[some]
        starts = np.cumsum(sizes) - sizes
        members = np.repeat(self.starts[some] - starts, sizes) + np.arange(sizes.sum())
        own = self.weights.take(some)
        cells = Cells(self.rows[some], own, self.required, starts, self.urgency[some])
        return members, cells.spread(part, weights.take(members)).client_multipliers
