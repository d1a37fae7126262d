"""Load or compile the kernels before any clock starts."""

import functools
import logging

import numpy as np
from numba.core import event

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.heuristic import Heuristic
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


def warm_up(method: str = "auto") -> None:
    with event.install_listener("numba:compile", _Announcer()):
        _warm_up_auto()
        if method in ("seven", "reduction"):
            _warm_up_approximation(method)


@functools.cache
def _warm_up_auto() -> None:
    """Solve points on a circle, with and without slack, which calls every kernel of `auto`."""
    size = 9
    angles, everyone = np.arange(size) * 2 * np.pi / size, np.arange(size)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    weights, rule = np.ones((size, 1), np.int64), Knapsack.cardinality(size, 3)
    geometry = Geometry.of(Coordinates("haversine", points, points))
    order = spatial_order(geometry.clients)
    distances = geometry.block(order, order)
    geometry.nearest(order, everyone)
    for need in (size, size - 1):
        required = np.array([need])
        graph = Graph.of(Runs.from_dense(distances < 100), weights, required, order, order[:0])
        graph.rows.positions()
        heuristic = Heuristic(graph, rule, weights, required)
        heuristic.bound(1, never)
        heuristic.search((), 1e-6, np.random.default_rng(0), never)


@functools.cache
def _warm_up_approximation(method: str) -> None:
    from scipy import sparse

    from colorful_dist.algorithms.exploration import WHOLE_TREE
    from colorful_dist.algorithms.reduction import probe
    from colorful_dist.algorithms.seven import GuessTree
    from colorful_dist.generators.gadgets import needs_guess

    gadget = needs_guess(1, 4)
    incidence, rule = (
        sparse.csr_array(gadget.distances() <= 1),
        Knapsack(gadget.costs, gadget.budget),
    )
    if method == "seven":
        GuessTree(incidence, gadget.weights, gadget.required, rule).explore([WHOLE_TREE], never)
    else:
        probe(incidence, gadget.weights, gadget.required, rule, seed=0, error_probability=1)
