"""A job's keys and values, as a planner would say them."""

import json
import posixpath
from collections.abc import Mapping
from typing import Any

from colorful_dist.job.overrides import split_key
from colorful_dist.reports.numbers import number
from colorful_dist.reports.wording import quoted

NAMES = {
    "constraint.budget": "budget",
    "constraint.k": "number of sites allowed",
    "constraint.at_most": "most sites in one area",
    "constraint.cost": "kind of cost",
    "cover.default": "requirement",
    "solve.radius": "radius",
    "solve.gap": "gap allowed",
    "solve.spare": "use of what is left over",
    "solve.start": "earlier plan",
    "clients.path": "table of clients",
    "clients.weight": "count of people",
    "clients.group_by": "grouping",
    "facilities.path": "table of candidates",
    "facilities.already_open": "sites already open",
    "distance.metric": "kind of distance",
    "distance.pairs": "table of distances",
    "distance.matrix": "table of distances",
    "distance.edges": "network",
}


def name_of(key: str) -> str:
    table, *rest = parts = list(split_key(key))
    if (name := NAMES.get(".".join(parts))) is not None:
        return name
    if table == "cover" and rest:
        return f"requirement for {quoted(rest[0])}"
    if rest[:1] == ["where"] and rest[1:]:
        return f"{rest[1]} of the {'clients' if table == 'clients' else 'candidates'}"
    if rest[:1] == ["at_most"]:
        return f"most sites in {quoted(rest[-1])}"
    return " ".join(rest or parts).replace("_", " ")


def text_of(key: str, value: Any, unit: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if key.startswith("cover."):
            return f"{number(value)} people"
        is_amount = key.startswith(("constraint.", "solve."))  # and not a year or a code
        text = number(value) if is_amount else str(value)
        return f"{text} {unit}".strip() if key == "solve.radius" else text
    if isinstance(value, list):
        return ", ".join(text_of(key, item) for item in value) or "none"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {text_of(key, item)}" for name, item in value.items())
    return posixpath.basename(value) or value if key.endswith("path") else str(value)


def swept(row: Mapping[str, Any]) -> dict[str, Any]:
    return dict(json.loads(row["parameters"]))
