"""A checked siting problem, and the settings for solving it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

import pyarrow as pa

from colorful_dist.arrays import Floats, Ints
from colorful_dist.limits import has_many_groups
from colorful_dist.model.constraint import Constraint
from colorful_dist.model.goals import Goal
from colorful_dist.model.headcount import Headcount
from colorful_dist.model.sources import Coordinates, Source
from colorful_dist.model.weights import Weights

Method: TypeAlias = Literal["auto", "exact", "seven", "reduction"]
Spare: TypeAlias = Literal["use", "save"]
CoverSolver: TypeAlias = Literal["auto", "dp", "mip", "algebraic"]


class Anchor(NamedTuple):
    """What ties two coordinates to the Earth."""

    crs: str  # a code, well-known text or PROJJSON
    east: int  # which of the two runs east


@dataclass(frozen=True, eq=False)
class Places:
    """The clients or the facilities, in the user's order."""

    ids: pa.Array  # unique text
    names: pa.Array | None = None  # text to show beside the ids
    coordinates: Floats | None = None  # as the user gave them
    coordinate_names: tuple[str, ...] = ()
    anchor: Anchor | None = field(default=None, metadata={"hashed": "never"})  # only maps use it

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Problem:
    """Open a permitted set of facilities that reaches `required` of each group."""

    clients: Places
    facilities: Places
    groups: tuple[str, ...]
    weights: Weights  # clients × groups; each group's total is below 2**53
    required: Ints  # per group; may exceed the group's total
    constraint: Constraint  # over all facilities, those already open included
    already_open: Ints  # they serve clients, are never chosen and use up nothing
    source: Source
    fractional: Headcount | None = None  # if set, `weights` and `required` are its stand-ins
    cautions: tuple[str, ...] = ()  # doubts about how the inputs are meant
    notes: tuple[str, ...] = ()  # facts about how they were read
    standards: Floats | None = None  # per client; a radius is then a multiple of each one's own
    goal: Goal | None = None  # None is the smallest radius
    has_single_costs: bool = False  # their column is in single precision

    @property
    def has_many_groups(self) -> bool:
        return has_many_groups(*self.weights.shape)

    @property
    def unit(self) -> str:
        """Of a radius."""
        if self.standards is not None:
            return "× standard"
        source = self.source
        return "km" if isinstance(source, Coordinates) and source.metric == "haversine" else ""

    @property
    def headcount(self) -> Headcount:
        """The people as written. Whether a set works, and all that is published, rests on this."""
        if self.fractional is not None:
            return self.fractional
        return Headcount(self.weights, 1, tuple(map(Fraction, self.required.tolist())))


@dataclass(frozen=True)
class Settings:
    """The `[solve]` table."""

    method: Method = "auto"
    time_limit: float | None = None  # None is the method's default; infinity is no limit
    gap: float = 0.0
    radius: float | None = None
    seed: int = 0
    cover_solver: CoverSolver = "auto"
    error_probability: float = 1e-9  # the most that the algebraic solver may risk in a run
    spare: Spare = "use"
    reproducible: bool | None = None  # None leaves it to the job's size
