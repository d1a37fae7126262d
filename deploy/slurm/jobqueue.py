"""Solve a job on workers that are Slurm jobs of their own, and join as they leave the queue.

    deploy/make-certificates.sh ~/colorful-tls
    export DASK_CONFIG=~/colorful-tls/dask.yaml
    python deploy/slurm/jobqueue.py job.toml --out run --jobs 8 --cores 16 --interface ib0

It needs the `slurm` extra. Queue and account come from dask-jobqueue's configuration.
"""

import argparse
import sys

from dask_jobqueue import SLURMCluster
from distributed import Client, Security

import colorful_dist


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("job")
    parser.add_argument("--out", required=True, help="on storage that all nodes share")
    parser.add_argument("--interface", required=True, help="the network between the nodes")
    parser.add_argument("--jobs", type=int, default=4, help="how many Slurm jobs")
    parser.add_argument("--cores", type=int, default=8, help="of each")
    parser.add_argument("--memory", default="32GB", help="of each")
    parser.add_argument("--walltime", default="04:00:00", help="of each")
    options = parser.parse_args()

    security = Security(require_encryption=True)
    if not security.tls_ca_file:
        parser.error("DASK_CONFIG must name the dask.yaml that make-certificates.sh wrote")
    with (
        SLURMCluster(
            n_workers=options.jobs,
            cores=options.cores,
            processes=options.cores,
            memory=options.memory,
            walltime=options.walltime,
            interface=options.interface,
            protocol="tls://",
            security=security,
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        ) as cluster,
        Client(cluster) as client,
    ):
        client.wait_for_workers(1)  # for as long as the queue takes
        try:
            result = colorful_dist.solve(options.job, out=options.out, client=client)
        except (colorful_dist.JobError, colorful_dist.RunError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 2 if isinstance(error, colorful_dist.JobError) else 1
    print(result.summary())
    return {"infeasible": 3, "unknown": 4}.get(result.status, 0)


if __name__ == "__main__":
    sys.exit(main())
