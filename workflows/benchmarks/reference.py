"""Hold an answer against a reference.csv, whose `lower` and `upper` bracket a `job`'s optimum."""

import csv
import math
from pathlib import Path

CONTRADICTS = "CONTRADICTS"
TOLERANCE = 1e-6  # relative; the file's numbers are rounded


def against_reference(file: Path, job: str, radius: float, bound: float) -> str | None:
    """CONTRADICTS, or how far the radius is above the best known; None if that is not known."""
    if file.exists():
        for row in csv.DictReader(file.read_text().splitlines()):
            if row["job"] == job:
                lower, upper = float(row["lower"]), float(row["upper"])
                if radius < lower * (1 - TOLERANCE) or bound > upper * (1 + TOLERANCE):
                    return CONTRADICTS
                known = radius < math.inf and 0 < upper < math.inf
                return f"{radius / upper - 1:+.2%}" if known else None
    return None
