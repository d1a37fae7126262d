"""Which groups decide the objective."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

Group = Mapping[str, Any]  # a row of the coverage table


def deciding(summary: Mapping[str, Any], groups: Sequence[Group]) -> list[str]:
    """The summary names only the first of the groups that tie."""
    first = next((g for g in groups if g["group"] == summary["deciding_group"]), None)
    if first is None:
        return []
    if summary["goal"] == "radius":
        return [g["group"] for g in groups if g["radius"] == first["radius"]]
    # Either the groups without a requirement are maximized, or else all.
    rivals = (g for g in groups if g["total"] and bool(g["required"]) == bool(first["required"]))
    return [g["group"] for g in rivals if covered_share(g) == covered_share(first)]


def covered_share(group: Group) -> Fraction:
    return Fraction(group["covered"]) / Fraction(group["total"]) if group["total"] else Fraction(2)
