"""The product's `solve`, with pretended workers in the place of Dask."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple
from unittest.mock import patch

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.cluster import crew
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands import solve
from colorful_dist.job import Job
from workflows.simulation.clock import Clock
from workflows.simulation.pool import Costs, SimulatedPool, Span
from workflows.simulation.sharing import sharing


class Simulated(NamedTuple):
    seconds: float
    tables: dict[str, pa.Table]
    spans: list[Span]  # on the same clock as `seconds`


def simulate(
    job: Job,
    out: str,
    n_workers: int,
    costs: Costs = Costs(),  # noqa: B008
    pool: Callable[[Clock, int, Costs], SimulatedPool] = SimulatedPool,
    start: float = 0.0,
) -> Simulated:
    """`start` is the time that the process has taken so far, which the result includes."""
    clock, pools = Clock(start), []
    read, write = storage.read_bytes, storage.write_bytes

    def new_pool(*_dask: object) -> SimulatedPool:
        pools.append(pool(clock, n_workers, costs))
        return pools[-1]

    def connect_during(_choice: object, _stack: object, work: Callable[[], object]) -> object:
        ready = clock.now() + costs.start_seconds
        clock.charge(costs.cluster_seconds)
        result = work()
        clock.charge(max(ready - clock.now(), 0))
        return object(), result

    def read_bytes(location: str) -> bytes:
        content = read(location)
        clock.charge(len(content) / costs.bytes_per_second)
        return content

    def write_bytes(location: str, content: bytes, *, durable: bool = True) -> None:
        clock.charge(len(content) / costs.bytes_per_second)
        write(location, content, durable=durable)

    with ExitStack() as stack:
        for owner, name, stand_in in [
            (time, "monotonic", clock.now),
            (solve, "connect_during", connect_during),
            (crew, "DaskPool", new_pool),
            (storage, "read_bytes", read_bytes),
            (storage, "write_bytes", write_bytes),
        ]:
            stack.enter_context(patch.object(owner, name, stand_in))
        stack.enter_context(sharing(clock))
        try:
            tables, _ = solve.solve_job(job, out, ClusterChoice(workers=n_workers), overwrite=True)
            seconds = clock.now()
        finally:
            for made in pools:
                made.close()
    return Simulated(seconds, tables, [span for made in pools for span in made.spans])
