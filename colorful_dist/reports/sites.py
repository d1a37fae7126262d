"""The sites as the page tells of them, with those that went since the start."""

import heapq
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.reports.answer import Answer
from colorful_dist.reports.numbers import at_most, headcount, number

MOST_LOADS = 4  # groups in a site's details

Site = dict[str, Any]


def open_sites(answer: Answer) -> list[Site]:
    """The rows of `answer.sites`, with what their clients add up to."""
    covered, count = answer.covered, len(answer.sites)
    serving, farthest = answer.serving_site[covered], np.zeros(count)
    people = np.bincount(serving, answer.people.of_client[covered], count)
    np.maximum.at(farthest, serving, answer.distance[covered])
    came, sites = set(answer.summary.get("came") or ()), answer.sites.to_pylist()
    for row, site in enumerate(sites):
        kind = "existing" if site["already_open"] else "came" if site["id"] in came else "chosen"
        site |= {"number": row + 1, "kind": kind, "farthest": farthest[row].item()}
        site["people"] = people[row].item() if answer.people.is_exact else None
    return sites


def gone_sites(answer: Answer) -> list[Site]:
    """Those whose place is known come first."""
    sites = []
    for site in answer.summary.get("went") or ():
        known = answer.earlier["sites"].get(site, {"name": None, "at": []})
        place = dict(zip(answer.axes, known["at"], strict=False))
        sites.append({"id": site, "name": known["name"], "kind": "went", "number": None, **place})
    return sorted(sites, key=lambda site: not site.keys() >= set(answer.axes))


def placed(answer: Answer, gone: list[Site]) -> pa.Table:
    rows = [site for site in gone if site.keys() >= set(answer.axes)]
    return pa.Table.from_pylist(rows, answer.sites.select(answer.axes).schema)


def details(answer: Answer, site: Site) -> list[Any]:
    """For the map's script: number, kind, title, a line below it, then labels and values."""
    status = {"existing": "Already open", "came": "Added", "went": "Dropped"}.get(site["kind"])
    below = " · ".join(filter(None, [site["name"] and site["id"], status]))
    facts: list[tuple[str, str]] = []
    if site["kind"] != "went":
        if site["people"] is not None:
            facts.append(("People served", headcount(site["people"])))
        if len(answer.groups) > 1:
            largest = heapq.nlargest(MOST_LOADS, _loads(site), key=lambda load: load[1])
            facts += [(group, headcount(load)) for group, load in largest if load]
        if site["clients"]:
            facts.append(("Farthest served", at_most(site["farthest"], answer.unit)))
        if site["cost"] is not None and not site["already_open"]:
            facts.append(("Cost", number(site["cost"])))
    title = site["name"] or f"Site {site['id']}"
    return [site["number"], site["kind"], title, below, *(text for fact in facts for text in fact)]


def _loads(site: Site) -> list[tuple[str, float]]:
    columns = [(key.removeprefix("load."), n) for key, n in site.items() if key.startswith("load.")]
    return site.get("load", columns)
