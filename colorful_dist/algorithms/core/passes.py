"""All that the search asks of distances. Rows are clients and columns are facilities, each in an
order that keeps near ones together. Every answer is exact."""

from typing import NamedTuple, Protocol

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Ints


class Reach(NamedTuple):
    pairs: Runs
    holds_from: float  # about the largest distance among them; a hint, never a bound
    holds_below: float  # the pairs are the same at every larger radius below this one


class Totals(NamedTuple):
    per_column: Ints
    holds_below: float


class Passes(Protocol):
    @property
    def sketch(self) -> Floats:
        """A point per row, such that rows with near points are alike. It only steers."""

    def reach(self, radius: float, rows: Ints, columns: Ints, stop: Stop) -> Reach:
        """Per row, the positions in `columns` of those within `radius`. Both ascend."""

    def totals(self, radius: float, values: Ints, stop: Stop) -> Totals:
        """Per column, the sum of `values` (one per row, none negative) within `radius` of it."""

    def nearest(
        self, columns: Ints, horizon: float, rows: Ints | None = None
    ) -> tuple[Floats, Ints]:
        """Per row, or each of `rows`: the distance to the nearest of `columns`, and its position.

        They are infinity and −1 where none is reachable, and may be where none is within `horizon`.
        """
