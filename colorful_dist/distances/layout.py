"""The order in which the search sees clients and facilities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colorful_dist.arrays import Ints


@dataclass(frozen=True, eq=False)
class Layout:
    clients: Ints  # the client in each row
    facilities: Ints  # the facility in each column

    @cached_property
    def row_of(self) -> Ints:
        return _inverse(self.clients)

    @cached_property
    def column_of(self) -> Ints:
        return _inverse(self.facilities)

    @property
    def chunk_shape(self) -> tuple[int, int]:
        """Of the whole matrix, where that is stored. It is part of a stored layout's name."""
        n_clients = len(self.clients)
        return (min(n_clients, 512) if n_clients <= 400_000 else 2048), 128


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
