"""Answers made without a solver, and a reader for the pages."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pyarrow as pa
from scipy.spatial.distance import cdist

from colorful_dist.model.sources import EARTH_RADIUS_KM
from colorful_dist.reports.answer import Answer
from colorful_dist.results.tables import SUMMARY, TRIALS

HOSTILE = "<b>=1+1"


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self._texts, self.panels = set(), [], [], []
        self.feed(content.decode())
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.cdata_elem == "script" and data.startswith("{"):
            self.panels.append(json.loads(data))
        elif self.cdata_elem is None:
            self._texts.append(data)


def great_circle(here, there):
    (lat, lon), (lat2, lon2) = np.radians(here).T[..., None], np.radians(there).T
    half = (
        np.sin((lat - lat2) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon - lon2) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))


def answer_of(*arguments, crs=None, **options):
    return Answer(*run_of(*arguments, **options), crs)


def run_of(clients, sites, radius, metric="euclidean", weights=None, names=None, **distance):
    """The tables and record of these sites; each group requires what it happens to get."""
    clients, sites = np.array(clients, float), np.array(sites, float)
    weights = np.ones((len(clients), 1), int) if weights is None else weights
    groups = [f"g{g}" for g in range(weights.shape[1])]
    names = names or [f"x{i}" for i in range(clients.shape[1])]
    scale = clients.std(axis=0) if distance.get("standardize") else 1
    measure = "cityblock" if metric == "manhattan" else "euclidean"
    table = (
        great_circle(clients, sites)
        if metric == "haversine"
        else cdist(clients / scale, sites / scale, measure)
    )
    ids, site = pa.array(map(str, range(len(sites)))), table.argmin(axis=1)
    covered = table.min(axis=1) <= radius
    got = weights[covered].sum(axis=0)

    def columns(prefix, labels, values):
        return {f"{prefix}.{label}": values[:, i] for i, label in enumerate(labels)}

    loads = np.array([np.bincount(site[covered], w[covered], len(sites)) for w in weights.T]).T
    facilities = pa.table(
        {"id": ids, "name": pa.nulls(len(ids), pa.string()), "cost": pa.nulls(len(ids), "double")}
        | {"clients": np.bincount(site[covered], minlength=len(sites))}
        | columns("load", groups, loads.astype(int))
        | columns("coordinate", names, sites)
    )
    summary = {"status": "feasible", "radius": radius, "lower_bound": radius / 2, "gap": 1.0}
    summary |= {"unit": "km" if metric == "haversine" else "", "sites": len(sites), "seconds": 1.0}
    summary |= {"goal": "radius", "objective": radius, "objective_bound": radius / 2}
    summary |= {"certified_bound": radius / 4}
    coverage = {"group": groups, "total": weights.sum(axis=0), "required": got, "covered": got}
    tables = {
        "summary": pa.Table.from_pylist([summary], SUMMARY),
        "facilities": facilities,
        "already_open": facilities.slice(0, 0),
        "coverage": pa.table(coverage | {"radius": [float(radius)] * len(groups)}),
        "assignments": pa.table(
            {"client": list(map(str, range(len(clients)))), "facility": ids.take(site)}
            | {"distance": table.min(axis=1), "covered": covered}
            | columns("weight", groups, weights)
            | columns("coordinate", names, clients)
        ),
        "trials": TRIALS.empty_table(),
    }
    return tables, {"spec": {"distance": {"metric": metric, **distance}, "constraint": {}}}


def numbers_in(path):
    return np.array(re.findall(r"-?[\d.]+", path.replace("h0", "")), float).reshape(-1, 2)


def dots_of(path):
    return numbers_in(path).cumsum(axis=0)


def spots_of(panel, is_covered):
    return np.vstack([dots_of(dots.path) for dots in panel.dots if dots.is_covered == is_covered])


def windings(dots, outlines):
    """Per dot, how many outlines of the SVG path enclose it."""
    x, y = dots.T[..., None]
    found = np.zeros(len(dots), int)
    for outline in outlines.split("z")[:-1]:
        x0, y0 = dots_of(outline).T
        x1, y1 = np.roll(x0, 1), np.roll(y0, 1)
        left = ((x1 - x0) * (y - y0) - (x - x0) * (y1 - y0)) * (y1 - y0) > 0
        found += (((y0 > y) != (y1 > y)) & left).sum(axis=1) % 2
    return found


def inside(dots, outlines):
    return windings(dots, outlines) > 0
