"""What is decided about a table of distances as a whole, from a small summary of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colorful_dist.job.distances import codes
from colorful_dist.job.distances.entries import IN_MINUTES, no_route_codes
from colorful_dist.job.distances.same_places import NO_DIAGONAL, TRIANGLE, Directions, SamePlaces
from colorful_dist.job.remarks import Remarks, counted
from colorful_dist.model.problem import Places
from colorful_dist.model.sources import NoRoute


@dataclass(frozen=True, eq=False)
class Survey:
    """The sum of the surveys of a table's pieces, in any order, is that of the table."""

    values: codes.Values
    directions: Directions
    are_durations: bool = False

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(
            self.values + other.values,
            self.directions + other.directions,
            self.are_durations or other.are_durations,
        )

    def remarks(
        self, keys: Mapping[str, Any], same: SamePlaces, clients: Places, facilities: Places
    ) -> Remarks:
        """`keys` are those of [distance]. Each ends its caution, whatever its value."""
        cautions, notes = [], [IN_MINUTES] * self.are_durations
        is_triangle = "symmetric" not in keys and self.directions.is_triangle(same)
        if is_triangle:
            cautions.append(TRIANGLE)
        if "diagonal" not in keys and self.directions.lacks_diagonal(same):
            cautions.append(NO_DIAGONAL)
        if "no_route" not in keys:
            cautions += codes.huge_number_cautions(self.values.extremes)
        if not is_triangle:  # else the zeros are likely the other triangle
            if "all_zero" not in keys:
                cautions += codes.zero_line_cautions(self.values, clients, facilities)
            if "no_route" not in keys and not keys.get("symmetric"):
                cautions += codes.many_zeros_cautions(self.values)
        if (cut_off := self.cut_off(keys, same)) is not None:
            notes.append(
                "distance.all_zero takes the zeros of "
                f"{counted(int(cut_off.cut_off_clients.sum()), 'client')} and "
                f"{counted(int(cut_off.cut_off_facilities.sum()), 'facility')} for no route."
            )
        return Remarks(cautions, notes)

    def cut_off(self, keys: Mapping[str, Any], same: SamePlaces) -> NoRoute | None:
        """What to do to every entry about the places that have 0 to everyone, if anything."""
        if keys.get("all_zero") != "unreachable":
            return None
        return NoRoute(no_route_codes(keys), *self.values.cut_off(), same.own_facility)


def listed_codes(keys: Mapping[str, Any], same: SamePlaces, n_facilities: int) -> NoRoute | None:
    """What `no_route` does to entries, which needs no survey."""
    if not (numbers := no_route_codes(keys)):
        return None
    nobody = np.zeros(len(same.namesake), bool), np.zeros(n_facilities, bool)
    return NoRoute(numbers, *nobody, same.own_facility)
