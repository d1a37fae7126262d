"""Which names a map carries. The page shows as many of them as fit, the first ones first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from colorful_dist.arrays import Floats
from colorful_dist.reports.maps.frame import SIDE, Frame
from colorful_dist.reports.maps.regions import occupied_cells

COARSEST, FINEST = SIDE / 16, SIDE / 500  # cells, each of which offers its most notable name
NEAR, ELSEWHERE = SIDE / 60, 0.15  # a town farther than this from all clients counts for less
ABROAD = 0.03  # and so does one in a country with a smaller share of them
LONGEST = 40  # letters


class Label(NamedTuple):
    x: int
    y: int
    text: str
    style: str  # a class in map.css


def choose(
    names: Sequence[str] | np.ndarray, spots: Floats, sizes: Floats, clients: Floats,
    frame: Frame, most: int, style: str, country: np.ndarray | None = None,
) -> list[Label]:  # fmt: skip
    """Spread out, so that an empty corner has names as well as a crowded one."""
    low, high = frame.surroundings
    seen = np.flatnonzero(((spots > low) & (spots < high)).all(axis=1))
    if not len(seen):
        return []
    near = max(NEAR, SIDE / np.sqrt(len(clients) + 25))  # few clients lie far apart
    is_near = KDTree(clients).query(spots[seen], distance_upper_bound=near)[0] < np.inf
    if country is not None:  # or Tijuana would take the place of San Diego
        nearest = country[seen][KDTree(spots[seen]).query(clients)[1]]
        countries, counts = np.unique(nearest, return_counts=True)
        is_near &= np.isin(country[seen], countries[counts > ABROAD * counts.max()])
    letters = np.array(
        [len(names[index]) for index in seen.tolist()]
    )  # of two alike, the shorter name
    merit = sizes[seen] * np.where(is_near, 1, ELSEWHERE) / (1 + letters / 100)
    order = np.argsort(-merit, kind="stable")
    seen, is_near = seen[order], is_near[order]
    is_chosen, side = np.zeros(len(seen), bool), COARSEST
    while side >= FINEST:
        firsts = np.sort(occupied_cells(spots[seen], side)[0])
        new = firsts[~is_chosen[firsts] & (is_near[firsts] | (side > COARSEST / 4))]
        is_chosen[new[: most - is_chosen.sum()]] = True
        side /= 2
    return [
        Label(round(x), round(y), _short(names[index]), style + " far" * (not is_home))
        for index, is_home in zip(seen[is_chosen], is_near[is_chosen], strict=True)
        for x, y in [spots[index].tolist()]
    ]


def _short(name: str) -> str:
    return name if len(name) <= LONGEST else name[: LONGEST - 1] + "…"
