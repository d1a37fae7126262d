"""One small job, and ways to vary it."""

import dataclasses

import pytest

from colorful_dist.errors import JobError
from colorful_dist.job import build_problem, load_job

CLIENTS = """\
id,town,lat,lon,people,band,state
060750479.01,Fjörd,37.75,-122.5,6540,low,CA
060750479.02,North Beach,37.5,-122.25,350,high,CA
007,Sunset,37.125,-122.75,12000,NA,CA
12,Spring Valley,36.25,-115.5,40,low,NV
"""
SITES = """\
id,name,lat,lon,cost,region,district
01,Hôpital,37.5,-122.5,1250.5,north,a
02,Harbor,37.25,-122.25,0,north,b
03,Mission,36.5,-115.25,30,south,c
"""


def spec_in(folder, clients=CLIENTS, sites=SITES):
    return {
        "clients": {
            "path": write(folder, "clients.csv", clients),
            "id": "id",
            "coordinates": ["lat", "lon"],
            "group_by": ["band"],
            "weight": "people",
        },
        "facilities": {"path": write(folder, "sites.csv", sites), "id": "id"},
        "distance": {"metric": "haversine"},
        "cover": {"default": "90%"},
        "constraint": {"kind": "knapsack", "cost": "cost", "budget": 1300},
    }


def write(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return str(folder / name)


def problem_of(spec, changes=None):
    return build_problem(load_job(spec).with_values(changes or {}))


def refusal(spec, changes=None):
    with pytest.raises(JobError) as caught:
        problem_of(spec, changes)
    return str(caught.value)


def plain(value):
    """A problem, or a part of one, as values that can be compared."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value.tolist() if hasattr(value, "tolist") else value
