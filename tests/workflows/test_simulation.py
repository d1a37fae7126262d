import time

import pytest

from colorful_dist.runs.task import Task
from workflows.simulation.clock import Clock
from workflows.simulation.pool import Costs, SimulatedPool

HOUR = 3600  # so long that the real time of the test is lost in it


def work(worker, clock, hours):
    for _ in range(10 * hours):
        if not worker.cancelled():
            clock.charge(HOUR / 10)
    return hours


class Pool(SimulatedPool):
    def perform(self, worker, task, ticket):
        return work(worker, self.clock, *task.arguments)


def next_landing(pool):
    while not (landed := list(pool.landed(HOUR))):
        pass
    return [(pool.result(future), round(pool.clock.now() / HOUR)) for future in landed]


@pytest.mark.parametrize(
    ("n_workers", "expected"), [(1, [(3, 3), (1, 4), (5, 9)]), (2, [(1, 1), (3, 3), (5, 6)])]
)
def test_tasks_end_when_their_charged_time_is_over(n_workers, expected):
    pool = Pool(Clock(0), n_workers, Costs())
    for hours in (3, 1, 5):
        pool.submit(Task(work, (hours,)), None)
    assert [landing for _ in range(3) for landing in next_landing(pool)] == expected
    pool.close()


def test_a_released_task_frees_its_worker():
    pool = Pool(Clock(0), 1, Costs())
    long = pool.submit(Task(work, (100,)), None)
    assert not list(pool.landed(2 * HOUR))
    pool.release(long)
    pool.submit(Task(work, (1,)), None)
    assert next_landing(pool) + next_landing(pool) == [(100, 2), (1, 3)]
    assert [span.was_cancelled for span in pool.spans] == [True, False]
    pool.close()


def test_cpu_time_and_bytes_are_charged():
    pool = Pool(clock := Clock(0), 1, Costs(bytes_per_second=1))
    began = time.process_time()
    sum(range(100_000))
    spent = time.process_time() - began
    assert clock.now() >= spent > 0
    pool.submit(Task(work, (0, bytes(10 * HOUR))), None)
    assert clock.now() > 10 * HOUR
    pool.close()
