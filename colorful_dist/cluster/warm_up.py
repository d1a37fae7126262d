"""Load or compile the kernels before any clock starts."""

import functools
import logging

import numpy as np
from numba.core import event

from colorful_dist.algorithms.coverage import group_radii
from colorful_dist.algorithms.graph import Graph
from colorful_dist.algorithms.heuristic import Heuristic
from colorful_dist.algorithms.runs import Runs
from colorful_dist.algorithms.verdict import never
from colorful_dist.distances.geometry import Geometry, spatial_order
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.sources import Coordinates

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _event: event.Event) -> None:
        if not self.announced:
            log.info("Compiling the solver. This happens once and takes about 20 seconds.")
        self.announced = True

    def on_end(self, _event: event.Event) -> None:
        pass


@functools.cache
def warm_up() -> None:
    """Solve points on a circle, with and without slack, which calls every kernel of `auto`."""
    size = 9
    angles, everyone = np.arange(size) * 2 * np.pi / size, np.arange(size)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    weights, rule = np.ones((size, 1), np.int64), Knapsack.cardinality(size, 3)
    with event.install_listener("numba:compile", _Announcer()):
        geometry = Geometry.of(Coordinates("haversine", points, points))
        order = spatial_order(geometry.clients)
        distances = geometry.block(order, order)
        group_radii(geometry.nearest(order, everyone)[0], weights, np.array([size]))
        for need in (size, size - 1):
            required = np.array([need])
            graph = Graph.of(Runs.from_dense(distances < 100), weights, required, order, order[:0])
            graph.rows.positions()
            heuristic = Heuristic(graph, rule, weights, required)
            heuristic.bound(1, never)
            heuristic.search((), 1e-6, np.random.default_rng(0), never)
