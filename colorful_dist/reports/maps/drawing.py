"""The map: clients as dots, sites, and what each site reaches."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.model.sources import unit_vectors
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.maps import base_map, projections, public_data
from colorful_dist.reports.maps.frame import SIDE, Frame, dot_path, line_path
from colorful_dist.reports.maps.layout import Layout, lay_out
from colorful_dist.reports.maps.outline import Outline
from colorful_dist.reports.maps.regions import occupied_cells, regions

# What keeps the page light, whatever the job's size. An inset's thrift divides the first two.
MOST_DOTS, MOST_SPOKES, MOST_CORNERS, MOST_SITES = 50_000, 4000, 24_000, 2000
INSET_THRIFT = 10
MOST_LOOKED_AT = 1_000_000  # clients; of more, a sample by their people looks the same
SMALLEST_SPOT = 4.0  # in the frame's units: a dot's width at the deepest zoom
DOT_STEP = 1.45  # in width, for four times the people

# A shadow holds all that a site covers, and may hold more. Spokes join clients to their sites.
Reach: TypeAlias = Literal["exact", "shadow", "spokes", "none"]


class Dots(NamedTuple):
    is_covered: bool
    size: float  # in pixels, on a map of 1,000
    path: str


class Panel(NamedTuple):
    place: str
    frame: Frame
    base: base_map.BaseMap
    dots: list[Dots]
    reach: str
    radius: float  # of that, in the frame's units
    sites: list[tuple[int, int, int]]  # row among the sites, and position
    site_path: str  # for a viewer that runs no script
    scale: tuple[float, str] | None  # the length of one of the frame's units, and its own unit
    n_clients: int
    n_dots: int


@dataclass
class Map:
    panels: list[Panel]
    reach: Reach
    layout: Layout
    lacks: Literal["extra", "system"] | None  # what a base map would take

    @property
    def credits(self) -> list[str]:
        return list(dict.fromkeys(text for panel in self.panels for text in panel.base.credits))


def draw_map(
    answer: Answer, gone: pa.Table | None = None, outline: Outline | None = None
) -> Map | None:
    """The sites are the answer's, and then those that are `gone` since its start."""
    sites = answer.sites.select(answer.axes).slice(0, MOST_SITES)
    if gone is not None:
        sites = pa.concat_tables([sites, gone.select(answer.axes)]).slice(0, MOST_SITES)
    layout = lay_out(answer, sites)
    if outline and (layout is None or layout.n_dimensions != 2 or answer.standardized):
        raise JobError("An outline needs clients with two coordinates that are not standardized.")
    if layout is None:
        return None
    reach: Reach = "exact" if layout.n_dimensions <= 2 else "shadow"
    if answer.metric is None or answer.has_standards:
        reach = "spokes"
    if not answer.radius or not len(layout.sites) or not 0 < len(answer.sites) <= MOST_SITES:
        reach = "none"

    shown = _by_lot(answer.people.of_client)
    everything = np.vstack([layout.clients[shown], layout.sites])
    region = np.zeros(len(everything), np.int64)
    if layout.n_dimensions <= 2:  # in a projection, where the outliers lie is much of what it tells
        region = regions(everything if layout.axes else unit_vectors(everything))
    of_client, of_site = region[: len(shown)], region[len(shown) :]
    panels = [
        _panel(
            answer, layout, reach, shown[of_client == n], np.flatnonzero(of_site == n), outline, n
        )
        for n in range(region.max() + 1)
    ]
    if outline and not any(panel.base.has_own for panel in panels):
        raise JobError(
            f"{outline.label} lies outside the map. Is it of this place, and does it name its true "
            "coordinate system? If the job's coordinates name none, give theirs with --crs."
        )
    drawn = Map(panels, reach, layout, None)
    if layout.axes and layout.system is None:
        is_flat = layout.n_dimensions == 2 and not answer.standardized
        drawn.lacks = "system" if is_flat and not outline else None
    elif not public_data.is_installed():
        drawn.lacks = "extra"
    return drawn


def _by_lot(people: np.ndarray) -> Ints:
    """The clients that have anyone, in an order in which each person is as likely to be first."""
    people = people if people.any() else np.ones(len(people))
    clients = np.flatnonzero(people)
    lots = np.random.default_rng(0).exponential(size=len(clients)) / people[clients]
    if len(clients) > MOST_LOOKED_AT:
        first = np.argpartition(lots, MOST_LOOKED_AT)[:MOST_LOOKED_AT]
        clients, lots = clients[first], lots[first]
    return clients[np.argsort(lots)]


def _panel(
    answer: Answer, layout: Layout, reach: Reach, clients: Ints, sites: Ints,
    outline: Outline | None, number: int,
) -> Panel:  # fmt: skip
    thrift = INSET_THRIFT if number else 1
    radius = (answer.radius or 0.0) if reach in ("exact", "shadow") else 0.0
    points = np.vstack([layout.clients[clients], layout.sites[sites]])
    projection = (
        projections.Plane(answer.metric == "manhattan" and reach == "exact", layout.system)
        if layout.axes
        else projections.for_globe(points, radius)
    )
    flat = projection.flat(points)
    frame = Frame(flat, flat[len(clients) :], radius, margin=0.3 if number else 0.05)
    placed = frame.place(flat)
    spots, site_spots = np.split(placed, [len(clients)])
    firsts, sizes = _thinned(spots, answer.people.of_client[clients], thrift)
    covered, serving = answer.covered[clients], answer.serving_site[clients]

    outlines = np.empty((0, 2, 2))
    if radius:
        is_open = sites < len(answer.sites)
        near = np.union1d(sites[is_open], serving[covered])  # from other panels too
        corners = np.clip(MOST_CORNERS // max(len(near), 1) // 4 * 4, 12, 96)
        outlines = frame.place(projection.outlines(layout.sites[near], radius, corners))
    elif reach == "spokes":
        served = np.flatnonzero(covered)[: MOST_SPOKES // thrift]
        hubs = frame.place(projection.flat(layout.sites[serving[served]]))
        outlines = np.stack([hubs, spots[served]], axis=1)

    base, inhabited = base_map.BaseMap(), np.vstack([spots[firsts], site_spots])
    if public_data.is_installed():
        base_map.add_public_data(base, projection, frame, inhabited, thrift)
    towns = [label.text for label in base.labels if "far" not in label.style]
    if outline is not None:
        base_map.add_outline(base, outline, projection, frame, inhabited, thrift)
    length, unit = projection.scale
    return Panel(
        place=f"Around {towns[0]}" if towns else _place_name(points, layout.axes),
        frame=frame,
        base=base,
        dots=[
            Dots(state, size, dot_path(spots[alike]))
            for state in (True, False)
            for size in np.unique(sizes)[::-1].tolist()
            if len(alike := firsts[(covered[firsts] == state) & (sizes == size)])
        ],
        reach="".join(line_path(corners, reach != "spokes") for corners in outlines),
        radius=radius * SIDE / frame.span,
        sites=[
            (row, round(x), round(y))
            for row, (x, y) in zip(sites.tolist(), site_spots.tolist(), strict=True)
        ],
        site_path=dot_path(site_spots[sites < len(answer.sites)]),
        scale=(length * frame.span / SIDE, unit) if frame.has_extent else None,
        n_clients=len(clients),
        n_dots=len(firsts),
    )


def _thinned(spots: Floats, people: np.ndarray, thrift: int) -> tuple[Ints, Floats]:
    """The first client in each spot, and a size that grows with the people of all who are there."""
    side, most = SMALLEST_SPOT * thrift, MOST_DOTS // thrift
    firsts, spot_of = occupied_cells(spots, side)
    while len(firsts) > most:
        side *= max(1.15, np.sqrt(len(firsts) / most))
        firsts, spot_of = occupied_cells(spots, side)
    if not len(firsts):
        return firsts, np.empty(0)
    there = np.bincount(spot_of, people if people.any() else None)
    steps = np.clip(np.rint(np.log(there / there.mean()) / np.log(4)), -2, 3)
    usual = np.clip(300 / np.sqrt(len(firsts) + 1), 2, 9) * (0.9 if thrift > 1 else 1)
    return firsts, np.round(max(usual, 1000 * side / SIDE) * DOT_STEP**steps, 1)


def _place_name(points: Floats, axes: list[str]) -> str:
    if axes:
        return "Far from the rest"
    latitude, longitude = projections.middle_of(points).tolist()
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"Around {abs(latitude):.0f}°{north} {abs(longitude):.0f}°{east}"
