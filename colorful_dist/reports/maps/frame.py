"""The part of the plane that a panel shows, and SVG paths in its units."""

import numpy as np

from colorful_dist.arrays import Floats

SIDE = 16_000  # the longer one, in the whole units that paths are written in
WIDEST, TALLEST = 2.6, 1.3  # shapes that a screen may give a panel, and that the base map fills


class Frame:
    """Holds all the points, and the sites' reach."""

    def __init__(self, points: Floats, sites: Floats, radius: float, margin: float) -> None:
        corners = np.vstack([points.min(0), points.max(0), sites - radius, sites + radius])
        low, high = corners.min(axis=0), corners.max(axis=0)
        self._middle, self.has_extent = (low + high) / 2, bool((high > low).any())
        size = high - low if self.has_extent else np.ones(2)
        self.span = float(size.max() * (1 + margin))
        shape = np.maximum(size / self.span + margin / (1 + margin), 0.3)
        self.size = np.rint(SIDE * shape).astype(int)
        around = np.maximum(self.size, self.size[::-1] * (WIDEST, TALLEST))
        self.surroundings: Floats = np.rint([self.size - around, self.size + around]) // 2

    def place(self, points: Floats) -> Floats:
        across = np.clip((points - self._middle) / self.span, -1000, 1000)
        return across * (SIDE, -SIDE) + self.size / 2

    def plane(self, spots: Floats) -> Floats:
        """The inverse of `place`."""
        return (spots - self.size / 2) / (SIDE, -SIDE) * self.span + self._middle


def dot_path(spots: Floats) -> str:
    """Lines of no length, whose round caps are the dots."""
    steps = np.diff(np.rint(spots).astype(int), axis=0, prepend=0)
    return "".join(f"m{x} {y}h0" for x, y in steps.tolist()).replace(" -", "-")


def line_path(corners: Floats, closed: bool = True) -> str:
    whole = np.rint(corners).astype(int)
    steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{whole[0, 0]} {whole[0, 1]}l{steps}{'z' * closed}"
