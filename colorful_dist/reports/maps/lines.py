"""Lines of any length, cut and thinned to what a panel can show."""

from collections.abc import Sequence

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.reports.maps.frame import Frame, line_path
from colorful_dist.reports.maps.projections import Projection
from colorful_dist.reports.maps.public_data import Window

FINEST = 1.0  # tolerance, in the frame's units: about a pixel at the deepest zoom
SPECK = 8  # a ring of fewer tolerances across is left out
STEPS = 100  # into which a straight line across the window is cut
OUTSIDE = 3  # times coarser, for what lies beside the frame


def projected(
    lines: Sequence[Floats], window: Window, projection: Projection, frame: Frame
) -> list[Floats]:
    """From longitude and latitude to the frame's units."""
    import shapely

    low, high = np.reshape(window, (2, 2))
    step, placed = min((high - low).max() / STEPS, 1), []
    for line in lines:
        for turn in (-360, 0, 360):
            if line[:, 0].max() + turn <= low[0] or line[:, 0].min() + turn >= high[0]:
                continue
            part = clamped(line + np.array([turn, 0]), low, high)
            if np.abs(np.diff(part, axis=0)).max() > step:  # a straight line in degrees bends
                part = shapely.get_coordinates(shapely.segmentize(shapely.LineString(part), step))
            placed.append(part)
    if not placed:
        return []
    spots = frame.place(projection.from_degrees(np.vstack(placed)))
    return np.split(spots, np.cumsum([len(part) for part in placed[:-1]]))


def clamped(line: Floats, low: Floats, high: Floats) -> Floats:
    """What lies outside the box runs along its edge, so a ring still encloses what it did."""
    line = np.clip(line, low, high)
    on_edge = np.hstack([line == low, line == high])
    is_needed = np.ones(len(line), bool)
    is_needed[1:-1] = ~(on_edge[:-2] & on_edge[1:-1] & on_edge[2:]).any(axis=1)
    # A run along one edge ends where the next begins, and that corner must stay.
    is_needed[1:-1] |= (on_edge[1:-1] != on_edge[:-2]).any(axis=1)
    return line[is_needed]


def path_of(lines: Sequence[Floats], frame: Frame, most_corners: int, rings: bool = False) -> str:
    """As finely as so many corners allow."""
    import shapely

    low, high = frame.surroundings + np.array([[-200], [200]])  # strokes on the edge stay unseen
    lines = [clamped(line, low, high) for line in lines if len(line) > 1]
    if not lines:
        return ""
    owner = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    shapes = shapely.linestrings(np.vstack(lines), indices=owner)
    start, end = np.split(shapely.bounds(shapes), 2, axis=1)
    is_seen = ((end > low) & (start < high)).all(axis=1)
    tolerance = FINEST * np.where(((end > 0) & (start < frame.size)).all(axis=1), 1, OUTSIDE)
    while True:
        is_seen &= (end - start).max(axis=1) > tolerance * (SPECK if rings else 1)
        thinned = shapely.simplify(shapes[is_seen], tolerance[is_seen], preserve_topology=False)
        excess = shapely.get_num_coordinates(thinned).sum() / most_corners
        if excess <= 1:
            return "".join(line_path(shapely.get_coordinates(line), rings) for line in thinned)
        tolerance *= np.clip(excess, 1.2, 3)
