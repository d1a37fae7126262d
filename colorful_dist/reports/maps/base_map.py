"""What lies under the plan: land, borders, towns and the user's own outline."""

from dataclasses import dataclass, field

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.reports.maps import labels, public_data
from colorful_dist.reports.maps.frame import SIDE, Frame, line_path
from colorful_dist.reports.maps.labels import Label
from colorful_dist.reports.maps.lines import path_of, projected
from colorful_dist.reports.maps.outline import Layer, Outline
from colorful_dist.reports.maps.projections import Projection
from colorful_dist.tables.geometry import WGS84, System

# What keeps the page light. A panel's `thrift` divides each.
MOST_CORNERS = {  # from the bottom up
    "land": 40_000, "rivers": 8000, "counties": 10_000, "states": 10_000, "countries": 8000,
}  # fmt: skip
MOST_OWN_CORNERS, MOST_TOWNS, MOST_OWN_NAMES = 30_000, 2000, 600
KM_PER_DEGREE = 111
SMALLEST_ISLAND = 1 / 1300  # of the map's width
# The widths of maps, in km, that show each. Borders and rivers are a few hundred metres off.
WIDTHS = {
    "states": (15, 12_000),
    "countries": (15, np.inf),
    "rivers": (15, 1600),
    "counties": (0, 1600),
}


@dataclass
class BaseMap:
    paths: dict[str, str] = field(default_factory=dict)  # by their class in map.css
    labels: list[Label] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    has_own: bool = False  # whether any of the outline is in view


def add_public_data(
    base: BaseMap, projection: Projection, frame: Frame, clients: Floats, thrift: int
) -> None:
    """Nothing, if the place on Earth is not known or has no land."""
    if (window := projection.window(corners := frame.plane(frame.surroundings))) is None:
        return
    (length, unit), height = projection.scale, float(np.ptp(corners[:, 1]))
    km = frame.span * (length if unit else KM_PER_DEGREE * (window[3] - window[1]) / height)
    detail, most = km * np.sqrt(thrift), MOST_TOWNS // thrift
    kinds = {kind for kind, (least, widest) in WIDTHS.items() if least <= km <= widest}

    def path(kind: str, lines: list[Floats]) -> str:
        placed = projected(lines, window, projection, frame)
        return path_of(placed, frame, MOST_CORNERS[kind] // thrift, kind == "land")

    least = SMALLEST_ISLAND * thrift * km / KM_PER_DEGREE
    if not (land := path("land", public_data.lines("gshhs", window, detail, least))):
        return
    if _is_inside_out(projection, window, km):
        (left, top), (right, bottom) = frame.surroundings + np.array([[-SIDE], [SIDE]])
        land += line_path(np.array([(left, top), (right, top), (right, bottom), (left, bottom)]))
    towns = public_data.towns(window, km * thrift)
    layers = {
        kind: public_data.lines(kind, window, detail)
        for kind in kinds & {"rivers", "states", "countries"}
    }
    if "counties" in kinds and thrift == 1:
        layers["counties"] = public_data.county_lines(window)
    paths = {kind: path(kind, layers[kind]) for kind in MOST_CORNERS if kind in layers}
    base.paths |= {"land": land} | {kind: path for kind, path in paths.items() if path}
    spots = frame.place(projection.from_degrees(towns.degrees))
    base.labels += labels.choose(
        towns.names, spots, towns.population, clients, frame, most, "town", towns.country
    )
    base.credits += [public_data.SHORE_CREDIT]
    base.credits += [public_data.COUNTY_CREDIT] * ("counties" in base.paths)
    base.credits += [public_data.TOWN_CREDIT] * bool(base.labels)


def _is_inside_out(projection: Projection, window: public_data.Window, km: float) -> bool:
    """A shore around the point that the projection tears open has its land on the outside."""
    import shapely

    if (tear := projection.tear) is None or not window[1] < tear[1] < window[3]:
        return False
    if window[2] - window[0] < 360:
        return False
    rings = public_data.lines("gshhs", (*tear, *tear), km)
    return sum(shapely.contains_xy(shapely.Polygon(ring), *tear) for ring in rings) % 2 == 1


def add_outline(
    base: BaseMap, outline: Outline, projection: Projection, frame: Frame, clients: Floats,
    thrift: int,
) -> None:  # fmt: skip
    rings, lines, spots, sizes = [], [], [], []
    names = [name for layer in outline.layers for name in layer.names]
    for layer in outline.layers:
        rings += _placed(layer.rings, layer, projection, frame)
        lines += _placed(layer.lines, layer, projection, frame)
        if layer.names:
            (points,) = _converted([layer.name_spots], layer, projection)
            flat = points if projection.is_plane else projection.from_degrees(points)
            spots.append(frame.place(flat))
            sizes.append(layer.name_sizes)
    most = MOST_OWN_CORNERS // thrift
    paths = {"own-areas": path_of(rings, frame, most, True), "own": path_of(lines, frame, most)}
    base.paths |= {kind: path for kind, path in paths.items() if path}
    chosen = []
    if names:
        figures = np.vstack(spots), np.concatenate(sizes)
        chosen = labels.choose(names, *figures, clients, frame, MOST_OWN_NAMES // thrift, "own")
    base.labels[:0] = chosen
    base.has_own = bool(chosen) or any(paths.values())


def _placed(
    lines: list[Floats], layer: Layer, projection: Projection, frame: Frame
) -> list[Floats]:
    if not (lines := _converted([line for line in lines if len(line) > 1], layer, projection)):
        return []
    lines = [line for line in lines if np.isfinite(line).all()]
    if projection.is_plane:
        return list(map(frame.place, lines))
    window = projection.window(frame.plane(frame.surroundings))
    assert window is not None
    return projected(lines, window, projection, frame)


def _converted(lines: list[Floats], layer: Layer, projection: Projection) -> list[Floats]:
    """In the plane's own system, or in degrees for a map of the globe."""
    target: System | None = projection.system if projection.is_plane else WGS84
    if not lines:
        return lines
    points = np.vstack(lines)
    if layer.system is not None and target is not None:
        points = layer.system.convert(points, target)
    elif not projection.is_plane and (np.abs(points) > (361, 91)).any():
        raise JobError(
            "The outline is not in degrees, and names no coordinate system. Save it with one."
        )
    return np.split(points, np.cumsum([len(line) for line in lines[:-1]]))
