"""A small town with known distances, to write in many forms and read back."""

import csv
import re
from itertools import combinations

import numpy as np

import colorful_dist
from colorful_dist.distances.measure import measure_of
from tests.job.samples import problem_of

AREAS = [f"A{number:02}" for number in range(1, 15)]
SITES = [f"S{number}" for number in range(1, 7)]
PEOPLE = np.random.default_rng(0).integers(20, 900, len(AREAS))
MINUTES = np.random.default_rng(1).uniform(4, 58, (len(AREAS), len(SITES))).round(1)
SHARE, K = 0.8, 2


def write_rows(path, rows, delimiter=","):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return str(path)


def job(clients, facilities, distance):
    return {
        "clients": {"weight": "people", **clients},
        "facilities": facilities,
        "distance": distance,
        "cover": {"default": f"{SHARE:.0%}"},
        "constraint": {"kind": "cardinality", "k": K},
    }


def town(folder, sites=SITES, **distance):
    """With `sites` of None, the areas are the candidates."""
    areas = write_rows(folder / "areas.csv", [("id", "people"), *zip(AREAS, PEOPLE, strict=True)])
    facilities = sites and {
        "path": write_rows(folder / "sites.csv", [["id"], *([site] for site in sites)]),
        "id": "id",
    }
    return job({"path": areas, "id": "id"}, facilities, distance)


def as_pairs(folder, cells, sites=SITES, **keys):
    """A cell of None has no row."""
    rows = [
        (area, site, cell)
        for area, row in zip(AREAS, cells, strict=True)
        for site, cell in zip(sites or AREAS, row, strict=True)
        if cell is not None
    ]
    path = write_rows(folder / "pairs.csv", [("from", "to", "time"), *rows])
    return town(folder, sites, pairs=path, columns=["from", "to", "time"], **keys)


def as_wide(folder, cells, sites=SITES, **keys):
    rows = [(area, *row) for area, row in zip(AREAS, cells, strict=True)]
    path = write_rows(folder / "wide.csv", [("", *(sites or AREAS)), *rows])
    return town(folder, sites, matrix=path, **keys)


def as_npy(folder, cells, sites=SITES, **keys):
    np.save(folder / "matrix.npy", np.array(cells, float))
    return town(folder, sites, matrix=str(folder / "matrix.npy"), **keys)


def as_array(folder, cells, sites=SITES, **keys):
    return town(folder, sites, matrix=np.array(cells, float), **keys)


def read(spec, changes=None):
    """The distances of a job that gets no caution."""
    problem = problem_of(spec, changes)
    assert problem.cautions == ()
    everyone = np.arange(len(problem.clients)), np.arange(len(problem.facilities))
    return measure_of(problem).block(*everyone)


def caution(spec, changes=None):
    (only,) = problem_of(spec, changes).cautions
    return only


def advice(text):
    """The settings that a caution offers, as --set takes them."""
    found = re.findall(r'(\w+\.\w+) = (".*?"|\[.*?\]|true|false)', text)
    return [f"{key}={value}" for key, value in found]


def best_radius(distances, people=PEOPLE):
    """By trying every set."""

    def radius(sites):
        nearest = distances[:, sites].min(axis=1)
        order = np.argsort(nearest)
        return nearest[order][np.cumsum(people[order]) >= SHARE * people.sum()][0]

    return min(radius(list(sites)) for sites in combinations(range(distances.shape[1]), K))


def solved(spec, client, **settings):
    """An answer without cautions that `verify` accepts."""
    result = colorful_dist.solve(spec, client=client, method="exact", **settings)
    assert result.cautions == []
    assert result.verify(spec)
    return result
