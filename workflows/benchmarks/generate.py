"""Write a large job on a made-up country, from a seed and in bounded memory; print its path."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv
import pyarrow.parquet as pq

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.sources import EARTH_RADIUS_KM, unit_vectors

CORNERS = np.array([[30.0, -120.0], [48.0, -75.0]])  # about 2,000 km by 3,900 km
KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
N_REGIONS, REGION_KM = 30, 250  # towns bunch in regions, which leaves some land nearly empty
N_TOWNS, LARGEST_TOWN_KM = 3000, 30
COUNTRYSIDE_KM = 80  # how far villages lie from their town
IN_TOWN, NEAR_TOWN, ANYWHERE = range(3)
CLIENT_SETTINGS = (0.75, 0.2, 0.05)
SITE_SETTINGS = (0.6, 0.25, 0.15)  # candidates are spread more evenly than people
GROUPS = ("majority", "urban", "southern", "rural")
PEOPLE_PER_CLIENT = 30
BATCH_CLIENTS, BATCH_CELLS = 500_000, 8_000_000
CUTOFF_KM = 300  # well above the radius that 100 sites need

JOB = """\
[clients]
path = "clients.parquet"
groups = ["majority", "urban", "southern", "rural"]
{places}

[facilities]
path = "sites.parquet"
{places}

[distance]
{distance}

[cover]
default = "90%"

[constraint]
kind = "cardinality"
k = {k}
"""


class Country(NamedTuple):
    """Towns whose sizes follow Zipf's law, largest first."""

    centers: Floats
    shares: Floats

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Country":
        regions = rng.uniform(*CORNERS, (N_REGIONS, 2))
        centers = _around(regions[rng.integers(N_REGIONS, size=N_TOWNS)], REGION_KM, rng)
        sizes = 1 / np.arange(2, N_TOWNS + 2)
        return cls(centers, sizes / sizes.sum())

    def places(
        self, count: int, settings: tuple[float, ...], rng: np.random.Generator
    ) -> tuple[Floats, Ints, Ints]:
        """Points in no order, with the town and the setting of each."""
        setting = rng.choice(len(settings), count, p=settings)
        in_town = setting == IN_TOWN
        town = rng.integers(N_TOWNS, size=count)
        town[in_town] = rng.choice(N_TOWNS, in_town.sum(), p=self.shares)
        town_km = LARGEST_TOWN_KM * np.sqrt(self.shares[town] / self.shares[0])
        points = _around(self.centers[town], np.where(in_town, town_km, COUNTRYSIDE_KM), rng)
        points[setting == ANYWHERE] = rng.uniform(*CORNERS, ((setting == ANYWHERE).sum(), 2))
        return points.round(6), town, setting

    def clients(self, count: int, rng: np.random.Generator) -> tuple[Floats, dict[str, Ints]]:
        """Points, and how many of each group live at each."""
        points, town, setting = self.places(count, CLIENT_SETTINGS, rng)
        in_town = setting == IN_TOWN
        north = (points[:, 0] - CORNERS[0, 0]) / (CORNERS[1, 0] - CORNERS[0, 0])
        mix = np.array(
            [
                np.ones(count),
                np.where(in_town, (self.shares[town] / self.shares[0]) ** 0.3, 0.02),
                np.exp(-5 * north),
                np.choose(setting, [0.005, 0.15, 0.5]),
            ]
        )
        people = rng.poisson(PEOPLE_PER_CLIENT * mix / mix.sum(axis=0))
        return points, dict(zip(GROUPS, people, strict=True))


def _around(centers: Floats, km: Floats | float, rng: np.random.Generator) -> Floats:
    """Scatter normally; what crosses the border is reflected back in."""
    steps = rng.normal(size=centers.shape) * np.reshape(km, (-1, 1)) / KM_PER_DEGREE
    steps[:, 1] /= np.cos(np.radians(centers[:, 0]))
    low, high = CORNERS
    return high - np.abs(high - low - np.abs(centers + steps - low))


def _begin(folder: Path, n_sites: int, seed: int) -> tuple[Country, Floats, np.random.Generator]:
    folder.mkdir(parents=True)
    rng = np.random.default_rng(seed)
    country = Country.draw(rng)
    return country, country.places(n_sites, SITE_SETTINGS, rng)[0], rng


def _write(paths: list[Path], batches: Iterator[list[pa.Table]]) -> None:
    """Each batch has a table for each path."""
    with ExitStack() as stack:
        writers = {}
        for tables in batches:
            for path, table in zip(paths, tables, strict=True):
                if path not in writers:
                    writer = csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
                    writers[path] = stack.enter_context(writer(str(path), table.schema))
                writers[path].write_table(table)


def _write_job(folder: Path, **fields: object) -> Path:
    job = folder / f"{folder.name}.toml"
    job.write_text(JOB.format(**fields))
    return job


def write_country(folder: Path, n_clients: int, n_sites: int, k: int, seed: int = 0) -> Path:
    """A job on latitudes and longitudes."""
    country, sites, rng = _begin(folder, n_sites, seed)

    def batches() -> Iterator[list[pa.Table]]:
        for first in range(0, n_clients, BATCH_CLIENTS):
            points, people = country.clients(min(BATCH_CLIENTS, n_clients - first), rng)
            yield [pa.table({"lat": points[:, 0], "lon": points[:, 1]} | people)]

    pq.write_table(pa.table({"lat": sites[:, 0], "lon": sites[:, 1]}), folder / "sites.parquet")
    _write([folder / "clients.parquet"], batches())
    places = 'coordinates = ["lat", "lon"]'
    return _write_job(folder, places=places, distance='metric = "haversine"', k=k)


def write_pairs(
    folder: Path, n_pairs: int, n_sites: int, k: int, seed: int = 0, suffix: str = "parquet"
) -> Path:
    """A job on drive times, as a router gives them: near pairs only, no metric, no coordinates.

    Clients are added until there are `n_pairs`, so a larger table extends a smaller one.
    """
    country, sites, rng = _begin(folder, n_sites, seed)
    site_ids, axes = pa.array([f"s{i}" for i in range(n_sites)]), unit_vectors(sites).T

    def batches() -> Iterator[list[pa.Table]]:
        first, lacking = 0, n_pairs
        while lacking > 0:
            points, people = country.clients(max(1, BATCH_CELLS // n_sites), rng)
            cosines = unit_vectors(points) @ axes
            client, site = np.nonzero(cosines >= np.cos(CUTOFF_KM / EARTH_RADIUS_KM))
            km = EARTH_RADIUS_KM * np.arccos(np.minimum(cosines[client, site], 1))
            pace, access = rng.uniform(0.9, 1.2, len(km)), rng.uniform(0, 5, len(points))
            minutes = (km * pace + access[client]).round(1)
            count = client[lacking - 1] + 1 if lacking <= len(client) else len(points)
            ids = pa.array([f"c{first + i}" for i in range(len(points))])
            pairs = {"client": ids.take(client), "site": site_ids.take(site), "minutes": minutes}
            listed = int(np.searchsorted(client, count))
            yield [pa.table({"id": ids} | people)[:count], pa.table(pairs)[:listed]]
            first, lacking = first + count, lacking - listed

    pq.write_table(pa.table({"id": site_ids}), folder / "sites.parquet")
    _write([folder / "clients.parquet", folder / f"pairs.{suffix}"], batches())
    distance = f'pairs = "pairs.{suffix}"\ncolumns = ["client", "site", "minutes"]'
    return _write_job(folder, places='id = "id"', distance=distance, k=k)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = parser.add_subparsers(dest="kind", required=True)
    country = kinds.add_parser("country", help="clients and sites with coordinates")
    country.add_argument("--clients", type=positive, default=10_000_000)
    pairs = kinds.add_parser("pairs", help="a table of drive times")
    pairs.add_argument("--pairs", type=positive, default=10_000_000)
    pairs.add_argument("--format", choices=["parquet", "csv"], default="parquet")
    for kind in (country, pairs):
        kind.add_argument("folder", type=Path, help="a new folder; the job takes its name")
        kind.add_argument("--sites", type=positive, default=10_000)
        kind.add_argument("--k", type=positive, default=100)
        kind.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.folder.exists():
        parser.error(f"{options.folder} exists already")
    common = options.sites, options.k, options.seed
    if options.kind == "country":
        print(write_country(options.folder, options.clients, *common))
    else:
        print(write_pairs(options.folder, options.pairs, *common, options.format))


if __name__ == "__main__":
    main()
