"""Columns that count people."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Floats
from colorful_dist.job.remarks import Remarks
from colorful_dist.tables.number_columns import as_written, point_may_group, read_numbers
from colorful_dist.tables.table import Column

# Of a column's total: how much rounding may change it, and how much it may move between rows.
MOST_CHANGED, MOST_MOVED = 0.02, 0.05
_RATE = (
    r"(?i)%|percent|density|(?<![a-z])(pct|perc|per|share|rate|ratio|prop|proportion|frac|fraction)"
    r"(?![a-z])|(?<![a-z])pct|pct(?![a-z])"
)


def read_counts(column: Column, keys: Mapping[str, Any], remarks: Remarks) -> Floats:
    counts = read_numbers(column)
    column.refuse(counts < 0, "the count {} is negative. Write 0 or more, or leave the row out.")
    rounding = keys.get("round")
    if not np.array_equal(counts, np.floor(counts)):
        if rounding is None:
            _refuse_doubtful_fractions(column, counts)
        if rounding not in (None, "none"):
            counts = _rounded(column, counts, keys, remarks)
        else:
            counts = as_written(column, counts)
    limits.GROUP_TOTAL.check(int(counts.sum()), column.name)
    return counts


def _refuse_doubtful_fractions(column: Column, counts: Floats) -> None:
    is_fraction = counts != np.floor(counts)
    if point_may_group(column):
        column.refuse(
            is_fraction,
            "the count {} is not a whole number, unless its point separates thousands. Name the "
            'decimal mark under [clients]: decimal = "." or ",".',
        )
    if re.search(_RATE, column.place or ""):
        column.refuse(
            is_fraction,
            "{} looks like a share or a rate, but this column must count people. Name a column of "
            "counts, such as this one times the row's total. To count these very fractions as "
            'people, set round = "none" under [clients].',
        )


def _rounded(column: Column, counts: Floats, keys: Mapping[str, Any], remarks: Remarks) -> Floats:
    shifted = {"nearest": counts + 0.5, "up": np.ceil(counts), "down": counts}[keys["round"]]
    rounded, total = np.floor(shifted), counts.sum()
    changed, moved = abs(rounded.sum() - total) / total, np.abs(rounded - counts).sum() / total
    if (changed > MOST_CHANGED or moved > MOST_MOVED) and not keys.get("round_anyway"):
        remarks.cautions.append(
            f"clients.round turns the {total:,.7g} people in {column.place or column.label} into "
            f"{rounded.sum():,.0f}, and is off by {moved:.0%} row by row. To count fractions as "
            'they are, set clients.round = "none"; to keep rounding, clients.round_anyway = true.'
        )
    return np.asarray(rounded)
