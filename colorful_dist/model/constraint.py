"""Which sets of facilities may open. Facilities are numbered from 0 in the user's order."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

from colorful_dist.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Parts:
    """A Cover-Promise question: reach parts that together weigh `required` in each group."""

    weights: Ints  # parts × groups
    required: Ints  # per group, all positive
    adjacent: Sequence[Ints]  # per part, the facilities that reach it
    n_facilities: int


@runtime_checkable
class CustomConstraint(Protocol):
    """Any family of facility sets that holds the empty set and every subset of its members."""

    def permits(self, facilities: Sequence[int]) -> bool:
        """Whether these facilities may open together."""

    def cover_promise(self, parts: Parts) -> Sequence[int] | None:
        """A permitted set whose adjacent parts, each counted once, meet every requirement.

        Return None only if no permitted set does so with each facility credited with just one
        part. That None becomes a lower bound, so raise an exception when in doubt.
        """


class Limit(NamedTuple):
    """`usage` summed over the open `facilities` is at most `capacity`. Nothing is negative."""

    facilities: Ints
    usage: Floats
    capacity: float


class Rule(ABC):
    """A built-in constraint: a budget, a matroid or both. Instances are plain, picklable data."""

    n_facilities: int

    @abstractmethod
    def permits(self, facilities: Sequence[int]) -> bool:
        """Whether these distinct facilities may open together, in exact arithmetic."""

    @abstractmethod
    def take(self, order: Sequence[int]) -> list[int]:
        """Go through `order` and keep each facility that is permitted with those kept so far."""

    @abstractmethod
    def limits(self) -> list[Limit]:
        """Inequalities that every permitted set satisfies. The first bounds all facilities."""

    @property
    @abstractmethod
    def limits_suffice(self) -> bool:
        """Whether every set within `limits` is permitted, rounding errors aside."""

    @abstractmethod
    def cuts(self, facilities: Sequence[int]) -> list[Limit]:
        """Further valid inequalities, at least one of which this forbidden set breaks."""

    @abstractmethod
    def most_value(self, values: Floats) -> float:
        """At least the largest sum of `values` (none negative) over any permitted set."""


Constraint: TypeAlias = Rule | CustomConstraint
