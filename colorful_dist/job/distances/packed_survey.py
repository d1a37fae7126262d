"""A survey of pairs as named arrays, which can be stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colorful_dist.job.distances.codes import Extremes, Lines, Values
from colorful_dist.job.distances.same_places import Directions
from colorful_dist.job.distances.survey import Survey


def pack(survey: Survey) -> dict[str, NDArray[Any]]:
    values, directions = survey.values, survey.directions
    return {
        "extremes": np.array(list(values.extremes.counts), np.float64),
        "extreme_counts": np.array(list(values.extremes.counts.values()), np.int64),
        "per_client": np.stack([values.clients.finite, values.clients.zeros]),
        "per_facility": np.stack([values.facilities.finite, values.facilities.zeros]),
        "with_itself": directions.with_itself,
        "directions": directions.sample,
        "direction_counts": np.array([directions.n_between, directions.n_places]),
        "are_durations": np.array(survey.are_durations),
    }


def unpack(arrays: Mapping[str, NDArray[Any]]) -> Survey:
    counts = zip(arrays["extremes"].tolist(), arrays["extreme_counts"].tolist(), strict=True)
    lines = Lines(*arrays["per_client"]), Lines(*arrays["per_facility"])
    n_between, n_places = arrays["direction_counts"].tolist()
    return Survey(
        Values(Extremes(dict(counts)), *lines),
        Directions(arrays["with_itself"], n_between, arrays["directions"], n_places),
        bool(arrays["are_durations"]),
    )
