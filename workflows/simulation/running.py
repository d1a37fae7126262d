"""The product's `solve`, with pretended workers in the place of Dask."""

import time
from collections.abc import Callable, Sized
from contextlib import ExitStack, nullcontext
from typing import NamedTuple, TypeVar
from unittest.mock import patch

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.cluster import crew
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands import solve
from colorful_dist.job import Job
from colorful_dist.runs.warm_up import warm_up
from workflows.simulation.clock import Clock
from workflows.simulation.pool import Costs, SimulatedPool, Span
from workflows.simulation.sharing import sharing

Content = TypeVar("Content", bound=Sized)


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
    """On a cluster that is running. `start` is the time that the process has taken so far."""
    began = time.process_time()
    warm_up(job.settings.method)  # as its workers have
    warm_up_seconds = time.process_time() - began
    clock, pools = Clock(start), []
    read, read_many, write = storage.read_bytes, storage.read_array, storage.write_bytes

    def new_pool(*_dask: object) -> SimulatedPool:
        pools.append(pool(clock, n_workers, costs))
        return pools[-1]

    def connect(*_where: object) -> nullcontext[None]:
        clock.charge(costs.cluster_seconds)
        return nullcontext()

    def moved(content: Content) -> Content:
        clock.charge(len(content) / costs.bytes_per_second)
        return content

    def write_bytes(location: str, content: bytes, *, durable: bool = True) -> None:
        write(location, moved(content), durable=durable)

    with ExitStack() as stack:
        for owner, name, stand_in in [
            (time, "monotonic", clock.now),
            (solve, "warm_up_for", lambda *_: clock.charge(warm_up_seconds)),
            (crew, "connect", connect),
            (crew, "DaskPool", new_pool),
            (storage, "read_bytes", lambda location: moved(read(location))),
            (storage, "read_array", lambda location: moved(read_many(location))),
            (storage, "write_bytes", write_bytes),
        ]:
            stack.enter_context(patch.object(owner, name, stand_in))
        stack.enter_context(sharing(clock))
        try:
            tables, _ = solve.solve_job(
                job, out, ClusterChoice(scheduler="pretended"), overwrite=True
            )
            seconds = clock.now()
        finally:
            for made in pools:
                made.close()
    return Simulated(seconds, tables, [span for made in pools for span in made.spans])
