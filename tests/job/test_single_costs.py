"""Costs in single precision are the decimals that they show, but earlier runs still open."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

import colorful_dist
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands.solve import solve_job
from colorful_dist.job import load_job


def test_three_tenths_fit_a_budget_of_three_tenths(client, tmp_path):
    places = pa.table({"x": [0, 10, 20], "cost": pa.array([0.1] * 3, pa.float32())})
    pq.write_table(places, tmp_path / "places.parquet")
    job, out = (
        {
            "clients": {"path": str(tmp_path / "places.parquet"), "coordinates": ["x"]},
            "distance": {"metric": "euclidean"},
            "cover": {"default": "100%"},
            "constraint": {"kind": "knapsack", "cost": "cost", "budget": 0.3},
        },
        str(tmp_path / "run"),
    )
    solve_job(replace(load_job(job), widens_costs=True), out, ClusterChoice(client))
    earlier = colorful_dist.solve(job, out=out, client=client)
    assert earlier.radius == 10 and "--overwrite" in earlier.cautions[0]
    assert colorful_dist.verify(out)
    mended = colorful_dist.solve(job, out=out, client=client, overwrite=True)
    assert mended.radius == 0 and not mended.cautions and colorful_dist.verify(out)
