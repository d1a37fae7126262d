"""Numbers as a page shows them: short, and rounded so that each claim stays true."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

DIGITS = 4


def at_most(length: float, unit: str = "") -> str:
    return _rounded(length, unit, ROUND_CEILING)


def at_least(length: float, unit: str = "") -> str:
    return _rounded(length, unit, ROUND_FLOOR)


def objective(summary: Mapping[str, Any]) -> str:
    value = summary["objective"]
    if summary["goal"] == "radius":
        return at_most(value, summary["unit"])
    return number(value) if summary["goal"] == "cost" else at_least(100 * value) + "%"


def bound(summary: Mapping[str, Any]) -> str:
    value = summary["objective_bound"]
    if summary["goal"] == "radius":
        return at_least(value, summary["unit"])
    return number(value) if summary["goal"] == "cost" else at_most(100 * value) + "%"


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def headcount(people: float) -> str:
    """Fractions of people matter only where there are few."""
    return f"{round(people):,}" if people >= 1000 else f"{round(people, 6):.4g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def _rounded(length: float, unit: str, rounding: str) -> str:
    if not math.isfinite(length):
        return "∞"
    exact = Decimal(f"{length:.14g}")  # without the noise of binary fractions
    plain = -6 <= exact.adjusted() < 12
    place = exact.adjusted() + 1 - DIGITS
    short = exact.quantize(Decimal(1).scaleb(min(place, 0) if plain else place), rounding)
    return f"{short.normalize():{',f' if plain else 'e'}} {unit}".strip()
