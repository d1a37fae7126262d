"""The steps of a proof, in the job's own numbers. docs/proof.md says what each one means."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from colorful_dist.arrays import Ints

Kind: TypeAlias = Literal["waive", "merge", "replace", "fix", "branch", "leaf"]
NOBODY = np.empty(0, np.int64)


class Sum(NamedTuple):
    """Of the job's inequalities, each times a whole number."""

    rows: Ints = NOBODY
    multipliers: Sequence[str] = ()  # in decimal digits
    sets: Sequence[Ints] = ()  # of facilities, whose ranks are the rows after the budget


class Step(NamedTuple):
    kind: Kind
    facilities: Ints = NOBODY
    clients: Ints = NOBODY
    targets: Ints = NOBODY
    reason: Sum = Sum()


class Node(NamedTuple):
    """A case that has yet to be refuted."""

    path: str  # the side, 0 or 1, of each branch above it
    above: tuple[Step, ...] = ()  # the steps that lead to it, without their reasons

    def children(self, steps: Sequence[Step]) -> list["Node"]:
        """Given all of its own steps. The first side is last."""
        if steps[-1].kind != "branch":
            return []
        above = (*self.above, *(step._replace(reason=Sum()) for step in steps))
        return [Node(self.path + side, above) for side in "10"]
