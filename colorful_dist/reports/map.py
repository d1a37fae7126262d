"""The map: clients as dots, sites, and what each site reaches."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.sources import unit_vectors
from colorful_dist.reports import projections
from colorful_dist.reports.answer import Answer, coordinates
from colorful_dist.reports.charts import round_step
from colorful_dist.reports.numbers import number
from colorful_dist.reports.regions import occupied_cells, regions

WIDTH = 4000  # of a panel, in the whole units that its paths are written in
# What keeps the page light, whatever the job's size. Insets have a tenth of the first two.
MOST_DOTS, MOST_SPOKES, MOST_CORNERS, MOST_SITES = 50_000, 4000, 24_000, 2000

# A shadow holds all that a site covers, and may hold more. Spokes join clients to their sites.
Reach: TypeAlias = Literal["exact", "shadow", "spokes", "none"]


class Panel(NamedTuple):
    place: str
    height: int
    dot_size: int
    covered: str  # this and the next two are SVG paths
    left_out: str
    reach: str
    sites: list[tuple[int, float, float]]  # row in the answer's sites, and position in percent
    scale: tuple[float, str] | None  # a bar's length in percent, and what it stands for
    n_clients: int
    n_dots: int


@dataclass
class Map:
    panels: list[Panel]
    reach: Reach
    n_sites: int  # that are drawn
    axes: list[str]  # what runs to the right and upwards; empty on the globe
    n_dimensions: int
    variance_kept: float


@dataclass
class _Layout:
    """Clients and sites as latitude and longitude, or else in a plane with these `axes`."""

    clients: Floats
    sites: Floats
    axes: list[str]
    variance_kept: float = 1.0


def draw_map(answer: Answer) -> Map | None:
    """None if the clients have no coordinates."""
    names, points = coordinates(answer.clients)
    if not names:
        return None
    layout = _lay_out(answer, names, points)
    reach: Reach = "exact" if len(names) <= 2 else "shadow"
    if answer.metric is None or answer.has_standards:
        reach = "spokes"
    if not answer.radius or not 0 < len(layout.sites) <= MOST_SITES:
        reach = "none"
    layout.sites = layout.sites[:MOST_SITES]

    inhabited = answer.inhabited()
    # Shuffled, so that the first client in a crowded spot is a fair pick.
    shown = np.random.default_rng(0).permutation(np.flatnonzero(inhabited | ~inhabited.any()))
    everything = np.vstack([layout.clients[shown], layout.sites])
    region = np.zeros(len(everything), np.int64)
    if len(names) <= 2:  # in a projection, where the outliers lie is much of what it tells
        region = regions(everything if layout.axes else unit_vectors(everything))
    of_client, of_site = region[: len(shown)], region[len(shown) :]
    serving = answer.serving_site()
    panels = [
        _panel(
            answer,
            layout,
            reach,
            shown[of_client == n],
            np.flatnonzero(of_site == n),
            serving,
            n > 0,
        )
        for n in range(region.max() + 1)
    ]
    return Map(panels, reach, len(layout.sites), layout.axes, len(names), layout.variance_kept)


def _lay_out(answer: Answer, names: list[str], clients: Floats) -> _Layout:
    degrees, site_degrees = answer.degrees(answer.clients), answer.degrees(answer.sites)
    if degrees is not None and answer.metric in ("haversine", None):
        return _Layout(degrees, np.empty((0, 2)) if site_degrees is None else site_degrees, [])
    sites = coordinates(answer.sites)[1]
    if sites.shape[1] != len(names):
        sites = np.empty((0, len(names)))
    if answer.standardized:
        spread = np.where(np.ptp(clients, axis=0) > 0, clients.std(axis=0), 1)
        clients, sites = clients / spread, sites / spread
    plane, kept = np.eye(len(names), 2), 1.0
    if len(names) > 2:
        plane, kept = projections.principal_plane(clients)
    elif degrees is not None and "lat" in names[0].lower():
        plane = plane[::-1]
    axes = [names[np.abs(direction).argmax()] for direction in plane.T[: len(names)]]
    return _Layout(clients @ plane, sites @ plane, axes, kept)


def _panel(
    answer: Answer,
    layout: _Layout,
    reach: Reach,
    clients: Ints,
    sites: Ints,
    serving: Ints,
    inset: bool,
) -> Panel:
    radius = (answer.radius or 0.0) if reach in ("exact", "shadow") else 0.0
    points = np.vstack([layout.clients[clients], layout.sites[sites]])
    projection = (
        projections.Plane(diamonds=answer.metric == "manhattan" and reach == "exact")
        if layout.axes
        else projections.for_globe(points, radius)
    )
    flat = projection.flat(points)
    frame = _Frame(flat, projection.flat(layout.sites[sites]), radius, inset)
    spots, site_spots = np.split(frame.place(flat), [len(clients)])
    thrift = 10 if inset else 1
    dots, dot_size = _thinned(spots, MOST_DOTS // thrift, inset)
    covered = answer.covered[clients[dots]]

    outlines = np.empty((0, 2, 2))
    if radius:
        near = np.union1d(sites, serving[clients[answer.covered[clients]]])  # from other panels too
        corners = np.clip(MOST_CORNERS // max(len(near), 1) // 4 * 4, 12, 96)
        outlines = frame.place(projection.outlines(layout.sites[near], radius, corners))
    elif reach == "spokes":
        served = np.flatnonzero(answer.covered[clients])[: MOST_SPOKES // thrift]
        hubs = frame.place(projection.flat(layout.sites[serving[clients[served]]]))
        outlines = np.stack([hubs, spots[served]], axis=1)

    percent = np.round(100 * site_spots / (WIDTH, frame.height), 2)
    bar = round_step(frame.span / (3 if inset else 5))
    label = f"Length {number(bar)}" if layout.axes else f"{number(bar)} km"
    has_scale = projection.true_to_scale and frame.has_extent
    return Panel(
        place=_place_name(points, layout.axes),
        height=frame.height,
        dot_size=dot_size,
        covered=_dot_path(spots[dots[covered]]),
        left_out=_dot_path(spots[dots[~covered]]),
        reach="".join(map(_outline_path, outlines)),
        sites=[(int(row), x, y) for row, (x, y) in zip(sites, percent.tolist(), strict=True)],
        scale=(round(100 * bar / frame.span, 2), label) if has_scale else None,
        n_clients=len(clients),
        n_dots=len(dots),
    )


class _Frame:
    """The part of the plane that a panel shows: all its points, and its sites' reach."""

    def __init__(self, points: Floats, sites: Floats, radius: float, inset: bool) -> None:
        corners = np.vstack([points, sites - radius, sites + radius])
        low, high = corners.min(axis=0), corners.max(axis=0)
        self._middle, self.has_extent = (low + high) / 2, bool((high > low).any())
        width, height = (high - low if self.has_extent else np.ones(2)) * (1.35 if inset else 1.08)
        shape = 0.7 if inset else np.clip(height / max(width, height), 0.45, 0.85)
        self.span, self.height = float(max(width, height / shape)), round(WIDTH * shape)

    def place(self, points: Floats) -> Floats:
        across = np.clip((points - self._middle) / self.span, -1000, 1000)
        return across * (WIDTH, -WIDTH) + (WIDTH / 2, self.height / 2)


def _thinned(spots: Floats, most: int, inset: bool) -> tuple[Ints, int]:
    """One client per spot, and the size of dot that suits so many."""
    side = 4.0
    dots = occupied_cells(spots, side)[0]
    while len(dots) > most:
        side *= max(1.1, np.sqrt(len(dots) / most))
        dots = occupied_cells(spots, side)[0]
    size = np.clip(1100 / np.sqrt(len(dots) + 1), 7, 40)
    return dots, round(max(size * (2.2 if inset else 1), 1.1 * side))


def _dot_path(spots: Floats) -> str:
    """Lines of no length, whose round caps are the dots. Near ones follow each other."""
    steps = np.diff(np.rint(spots).astype(int), axis=0, prepend=0)
    return "".join(f"m{x} {y}h0" for x, y in steps.tolist())


def _outline_path(corners: Floats) -> str:
    # A small outline would look ragged in whole units.
    corners = np.round(corners, 1 if len(corners) > 24 else 0)
    steps = np.round(np.diff(corners, axis=0), 1).ravel()
    return f"M{corners[0, 0]:g} {corners[0, 1]:g}l{' '.join(f'{step:g}' for step in steps)}z"


def _place_name(points: Floats, axes: list[str]) -> str:
    if axes:
        return "Far from the rest"
    latitude, longitude = projections.middle_of(points).tolist()
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"Around {abs(latitude):.0f}°{north} {abs(longitude):.0f}°{east}"
