"""A ready job on a generated city. No place or person in it is real."""

import os
from typing import NamedTuple

import numpy as np

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.model.sources import EARTH_RADIUS_KM
from colorful_dist.tables import files

_SEED = 7
_N_BLOCKS = 3000
_N_CLINICS = 150
_CENTER = (45.0, -30.0)  # in the Atlantic, so that no map takes it for a real city
_BLOCK_KM = 0.16
_N_OPEN = 8  # today, for the recipes that add sites and close some

_JOB = """\
# Which clinics should open, so that every group has one nearby?
# The city is generated: no place or person in it is real. Edit this file and solve it again.

[clients]                       # the people to serve, one row per city block
path = "blocks.csv"
id = "block"
coordinates = ["lat", "lon"]
groups = ["families", "seniors", "students"]    # columns that count people
# where = { region = "North" }                  # plan for a part of the city only

[facilities]                    # the clinics that could open
path = "clinics.csv"
id = "clinic"
name = "name"
coordinates = ["lat", "lon"]
# already_open = ["C001"]       # these serve people and cost nothing

[distance]
metric = "haversine"            # kilometres as the crow flies

[cover]                         # how many of each group must be within the radius
default = "85%"
seniors = "90%"                 # a share in quotes, or a number of people

[constraint]
kind = "knapsack"               # the clinics' costs must fit the budget
cost = "cost"
budget = 400

# In place of the three lines above, any 12 clinics:
#   kind = "cardinality"
#   k = 12
# or 12 clinics, of which at most 2 in each district:
#   kind = "partition"
#   by = "district"
#   at_most = 2
#   k = 12

[solve]
gap = 0.01                      # stop once the radius is proven within 1% of the best possible
time_limit = 30                 # seconds
"""


class _District(NamedTuple):
    name: str
    region: str
    east: float  # km from the center
    north: float
    spread: float  # km
    people: tuple[float, float, float]  # per block: in families, seniors, students


_DISTRICTS = (
    _District("Old Town", "Central", 0.0, 0.6, 1.15, (150, 3, 8)),
    _District("Harbor", "Central", 2.3, -1.0, 0.95, (130, 2, 4)),
    _District("Millside", "Central", -2.3, -0.7, 1.05, (140, 2, 3)),
    _District("Northgate", "North", 0.9, 3.2, 1.0, (110, 3, 2)),
    _District("College Hill", "North", 4.6, 4.9, 0.65, (12, 1, 75)),
    _District("Orchard Heights", "North", -2.9, 5.6, 0.7, (10, 24, 0.3)),
    _District("Westfield", "West", -4.7, 1.7, 0.95, (85, 4, 1)),
    _District("Pine Ridge", "West", -8.2, 3.4, 0.55, (6, 26, 0.2)),
    _District("Lakeview", "West", -7.0, -2.6, 0.6, (9, 22, 0.2)),
    _District("Southbank", "South", -0.7, -3.5, 0.9, (105, 3, 2)),
    _District("Polytechnic", "South", -3.6, -5.8, 0.5, (10, 1, 60)),
    _District("Lighthouse Point", "North", 6.0, 1.6, 0.55, (8, 25, 0.3)),
)
_STREETS = "Alder Birch Cedar Elm Hazel Juniper Linden Maple Oak Poplar Rowan Willow"
_ROADS = "Street Avenue Square Lane Road Park Court Terrace Gardens Crescent Row Way Walk"


def write_example(folder: str | os.PathLike[str]) -> str:
    """Write the job and its tables into `folder`, and return the job file's path.

    An earlier example's files stay as they are, edits included. A folder in which these names
    belong to something else is an error.
    """
    folder = storage.absolute(folder)
    contents = {"job.toml": _JOB, **_city()}
    paths = {name: storage.absolute(name, folder) for name in contents}
    with files.reading(folder):
        found = {name: storage.read_bytes(p) for name, p in paths.items() if storage.exists(p)}
    if found and not any(_is_ours(found[name], contents[name]) for name in found):
        raise JobError(
            f"{storage.without_secrets(folder)} already has a {next(iter(found))} that is not "
            "the example's. Choose another folder."
        )
    try:
        for name in sorted(contents.keys() - found.keys()):
            storage.write_bytes(paths[name], contents[name].encode())
    except OSError as error:
        raise JobError(
            storage.without_secrets(f"{folder} cannot be written: {error}. Choose another folder.")
        ) from None
    return paths["job.toml"]


def _is_ours(found: bytes, content: str) -> bool:
    """By its first words: the tables of earlier releases had fewer columns."""
    return content[:40].encode() in found[:1000]


def _city() -> dict[str, str]:
    # NumPy keeps the stream of RandomState the same in every release.
    random = np.random.RandomState(_SEED)
    points = _street_grid()
    nearness = _nearness(points)
    built = _draw(random, nearness.sum(axis=1) ** 1.5 + 0.003, _N_BLOCKS)
    points, nearness = points[built], nearness[built]
    mix = (nearness + 1e-12) / (nearness + 1e-12).sum(axis=1, keepdims=True)
    density = np.minimum(0.15 + nearness.sum(axis=1), 1) * random.gamma(6, 1 / 6, len(points))
    people = random.poisson(mix @ [district.people for district in _DISTRICTS] * density[:, None])
    district = [_DISTRICTS[index] for index in nearness.argmax(axis=1)]

    blocks = ["block,lat,lon,district,region,families,seniors,students,standard_km"]
    for index, (point, counts) in enumerate(zip(points, people, strict=True)):
        place = _place(point, district[index])
        standard = 2 if district[index].region == "Central" else 4
        blocks.append(f"B{index + 1:04},{place},{','.join(map(str, counts))},{standard}")

    clinics = ["clinic,name,lat,lon,district,region,cost,status"]
    names = [f"{street} {road} Clinic" for street in _STREETS.split() for road in _ROADS.split()]
    random.shuffle(names)
    today = np.linspace(1, _N_CLINICS, 2 * _N_OPEN + 1).astype(int)[1::2].tolist()
    for number, index in enumerate(_draw(random, np.ones(len(points)), _N_CLINICS)):
        rent = 22 + 26 * np.exp(-np.hypot(*points[index]) / 3.5)
        place = _place(points[index] + _BLOCK_KM / 2, district[index])
        cost = round(rent * random.uniform(0.8, 1.25))
        status = "open" if number + 1 in today else "possible"
        clinics.append(f"C{number + 1:03},{names[number]},{place},{cost},{status}")
    lines = {"blocks.csv": blocks, "clinics.csv": clinics, "today.txt": [f"C{n:03}" for n in today]}
    return {name: "\n".join([*rows, ""]) for name, rows in lines.items()}


def _street_grid() -> Floats:
    """The corners of a slightly turned and bent grid, less those in the bay and the river."""
    steps = np.arange(-12, 12, _BLOCK_KM)
    across, up = (axis.ravel() for axis in np.meshgrid(steps, steps))
    east = 0.97 * across - 0.24 * up + 0.15 * np.sin(up / 1.7)
    north = 0.24 * across + 0.97 * up + 0.15 * np.sin(across / 2.1)
    in_bay = np.hypot(east - 6.2, north + 4.2) < 4.3 + 0.3 * np.sin(1.3 * (east + north))
    in_river = (np.abs(north + 0.42 * east + 0.8 - 0.6 * np.sin(east / 1.3)) < 0.22) & (east < 4)
    in_town = np.hypot((east + 1) / 9.5, north / 7.8) < 1
    return np.column_stack([east, north])[in_town & ~in_bay & ~in_river]


def _nearness(points: Floats) -> Floats:
    """Points × districts: 1 at the district's heart, fading outwards."""
    hearts = np.array([(district.east, district.north) for district in _DISTRICTS])
    spreads = np.array([district.spread for district in _DISTRICTS])
    return np.exp(-0.5 * ((points[:, None] - hearts) ** 2).sum(axis=2) / spreads**2)


def _draw(random: np.random.RandomState, chances: Floats, count: int) -> Ints:
    return np.sort(random.choice(len(chances), count, replace=False, p=chances / chances.sum()))


def _place(point: Floats, district: _District) -> str:
    east, north = np.degrees(point / EARTH_RADIUS_KM)
    latitude, longitude = _CENTER[0] + north, _CENTER[1] + east / np.cos(np.radians(_CENTER[0]))
    return f"{latitude:.5f},{longitude:.5f},{district.name},{district.region}"
