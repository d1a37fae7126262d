"""Headers that are not one full row: a second row of labels, and R's, which is one cell short."""

import re
from collections.abc import Sequence

from colorful_dist.tables.formats.base import Request
from colorful_dist.tables.quoting import fold

Row = Sequence[str]

_NUMBER = re.compile(r"[+\-−]?[$€£]?[.,]?\d[\d.,' \xa0]*(e[+-]?\d+)?|-?inf|nan?", re.IGNORECASE)
# What people write for a number that they do not have.
_NO_VALUE = re.compile(
    r"#?n[./]?[ad]\.?|nan|nil|null|none|inf\w*|tb[acd]|x+|true|false|missing|un(known|reachable)"
    r"|suppressed|no(t|) .*|#.*[!?]",
    re.IGNORECASE,
)
# The labels of the ids in the tables of the US Census Bureau and of NHGIS.
_KNOWN_LABELS = {
    ("geoid", "geography"),
    ("geoid", "id"),
    ("geo.id", "id"),
    ("gisjoin", "gisjoinmatchcode"),
}


def label_rows(header: Row, below: Sequence[Row], request: Request) -> tuple[int, bool]:
    """How many rows under the header hold labels, and whether one kept as data might too.

    Dropping a row of data would go unnoticed, so the evidence has to be strong.
    """
    if "header_rows" in request.options:
        return min(request.options["header_rows"] - 1, len(below)), False
    if len(below) < 2:
        return 0, False
    first = [cell.strip() for cell in below[0]]
    if _is_known_form(header, first):
        return 1, False
    wanted = set(map(fold, request.wanted))
    of_numbers: set[str] = set()
    of_codes: set[str] = set()
    is_possible = False
    for index, (name, cell) in enumerate(zip(header, first, strict=False)):
        if _NUMBER.fullmatch(cell):
            return 0, False
        others = [row[index].strip() for row in below[1:] if index < len(row)]
        others = [other for other in others if other and not _NO_VALUE.fullmatch(other)]
        if not cell or not others:
            continue
        if cell in others:
            return 0, False
        is_used = not wanted or fold(name) in wanted
        if all(map(_NUMBER.fullmatch, others)):
            if _NO_VALUE.fullmatch(cell) or not re.match(r"\W*[^\W\d]", cell):
                return 0, False
            is_possible = True
            if is_used:
                (of_numbers if index else of_codes).add(cell)
        elif all("9" in _shape(other) for other in others):
            if _shape(cell) in map(_shape, others):
                return 0, False
            if is_used and fold(name) in fold(cell):
                of_codes.add(cell)
    if len(of_numbers) >= 2 or (of_numbers and len(of_codes) >= 2):
        return 1, False
    return 0, is_possible


def is_one_short(header: Row, below: Sequence[Row]) -> bool:
    """Whether every row has one cell more than the header, and starts with a name of its own."""
    rows = [row for row in below if any(cell.strip() for cell in row)]
    names = {row[0].strip() for row in rows if len(row) == len(header) + 1} - {""}
    last = -1 if not header or header[-1].strip() else -2  # every line may end in a delimiter
    return len(names) == len(rows) and any(row[last].strip() for row in rows)


def has_row_names(
    header: Row, below: Sequence[Row], delimiter: str, is_quoted: bool, request: Request
) -> bool:
    """Whether the first column has no heading. A stray delimiter in every row looks the same."""
    if "row_names" in request.options:
        return bool(request.options["row_names"])
    if not is_one_short(header, below):
        return False
    rows = [row for row in below if len(row) > len(header)]
    names = [row[0].strip() for row in rows]
    is_numbered = names == [str(number) for number in range(1, len(rows) + 1)]
    if is_quoted or (is_numbered and delimiter in "\t "):
        return True
    shapes = set(map(_shape, header))
    is_matrix = names == list(header[: len(names)]) or (len(shapes) == 1 and "9" in shapes.pop())
    return is_matrix and all(_NUMBER.fullmatch(cell.strip()) for row in rows for cell in row[1:])


def _is_known_form(header: Row, first: Row) -> bool:
    if any((fold(a), fold(b)) in _KNOWN_LABELS for a, b in zip(header, first, strict=False)):
        return True
    tags = [cell for cell in first if cell]  # of the Humanitarian Exchange Language
    return len(tags) > 1 and all(re.fullmatch(r"#[a-z]\w*( ?\+\w+)*", tag) for tag in tags)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", text.strip()))
