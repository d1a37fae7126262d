"""Numbers and users' text as they appear in the terminal."""

import math
import re


def as_length(radius: float, unit: str = "") -> str:
    return f"{radius:,.7g} {unit}".strip() if radius < math.inf else "none"


def as_percent(gap: float) -> str:
    """Rounded up, since a gap is a promise."""
    return f"{math.ceil(gap * 10_000 - 1e-9) / 100:,.2f}%"


def printable(text: object) -> str:
    """Text that cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def as_columns(rows: list[list[str]], n_text: int = 1) -> list[str]:
    """Aligned lines: the first `n_text` columns to the left, the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if position < n_text else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
