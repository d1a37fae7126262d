"""Load or compile the kernels before any clock starts."""

import functools
import logging

import numpy as np
from numba.core import event

from colorful_dist.algorithms.core.attempt import Request
from colorful_dist.algorithms.core.cells import cell_starts, representatives, urgencies
from colorful_dist.algorithms.core.passes import Passes
from colorful_dist.algorithms.core.pricing import attempt_by_pricing
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.exact.set_cover import CoverSearch
from colorful_dist.algorithms.graph.graph import REGIONAL, Graph
from colorful_dist.algorithms.graph.runs import Runs, multiply
from colorful_dist.algorithms.verdict import never
from colorful_dist.compiled import is_cached
from colorful_dist.distances.geometry import Geometry, PointPasses
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.matrix_tiles import MatrixTiles
from colorful_dist.distances.measure import Measure
from colorful_dist.distances.near import collect
from colorful_dist.distances.nearest_point import FEW_POINTS
from colorful_dist.distances.network import Network
from colorful_dist.distances.point_balls import balls
from colorful_dist.distances.point_tree import FEW_AXES, plant
from colorful_dist.distances.repeats import compare_repeats
from colorful_dist.distances.stored_pairs import Rows
from colorful_dist.distances.tile_passes import NearCache, Survey, TilePasses
from colorful_dist.distances.tiles import Tiled
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import ANY_DISTANCE, Coordinates, Edges, Matrix
from colorful_dist.model.weights import Weights

SIZE, RADIUS = 9, 100.0  # of the job that is solved: places on a ring, each near its neighbors

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _event: event.Event) -> None:
        if not self.announced:
            log.info("Compiling the solver. This happens once and takes up to a minute.")
        self.announced = True

    def on_end(self, _event: event.Event) -> None:
        pass


def warm_up(method: str = "auto", measure: Measure | None = None) -> None:
    """Without a `measure`, for every kind of job."""
    _warm_up(method, not isinstance(measure, Tiled), not isinstance(measure, Geometry), not measure)


def warm_up_for(problem: Problem, method: str) -> None:
    points = isinstance(problem.source, Coordinates)
    regions = len(problem.groups) * REGIONAL > 1
    _warm_up(method, points, not points, regions)


def is_compiled() -> bool:
    """Whether this installation seems to have been warmed up before."""
    return is_cached(multiply)


def _warm_up(method: str, points: bool, tiles: bool, regions: bool) -> None:
    with event.install_listener("numba:compile", _Announcer()):
        if points:
            _warm_up_points()
        if tiles:
            _warm_up_tiles()
        if regions:
            _warm_up_regions()
        if method in ("seven", "reduction"):
            _warm_up_approximation(method)


@functools.cache
def _warm_up_points() -> None:
    angles = np.arange(SIZE) * 2 * np.pi / SIZE
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    geometry = Geometry.of(Coordinates("haversine", points, points))
    layout = geometry.lay_out()
    geometry.block(layout.clients, layout.facilities)
    geometry.nearest(np.arange(FEW_POINTS + 1) % SIZE)
    balls(plant(many_axes := np.eye(FEW_AXES + 1), True), many_axes, 1.0)
    _solve(PointPasses(geometry, layout), layout)


@functools.cache
def _warm_up_tiles() -> None:
    nodes = np.arange(SIZE)
    ring = Network.of(Edges(SIZE, nodes, np.roll(nodes, 1), np.full(SIZE, RADIUS), nodes, nodes))
    wanted = ring.wanted(RADIUS)
    Rows.of(next(ring.tiles(wanted)), by_client=False).select(wanted)
    matrix = MatrixTiles(UserMatrix(Matrix(ring.block(nodes, nodes), nodes, nodes)))
    Tiled.nearest(matrix, nodes)
    compare_repeats(collect(ring.tiles(wanted), wanted.clients, RADIUS), SIZE, False, 0)
    cache, survey = NearCache(), Survey(ANY_DISTANCE, (0.0,), (1.0,))
    layout = cache.lay_out(matrix, survey, never)
    _solve(TilePasses(matrix, layout, survey, cache), layout)


def _solve(passes: Passes, layout: Layout) -> None:
    """With and without slack, which calls every kernel of `auto`."""
    ones, rule = np.ones(SIZE, np.int64), Knapsack.cardinality(SIZE, 3)
    weights = Weights.of(ones.reshape(-1, 1))
    request = Request(RADIUS, 1e-4, (), np.inf, (), np.random.default_rng(0), never)
    for need in (SIZE, SIZE - 1):
        job = WholeJob(passes, weights, np.array([need]), layout.facilities, ones[:0], rule)
        views = Views(job)
        attempt_by_pricing(views, request)
    graph = views.of(job.everyone, RADIUS, never).graph
    CoverSearch(graph, np.ones(graph.n_columns), 1.0).advance(1)
    graph.rows.scatter(np.ones(graph.n_rows, np.int64))
    passes.totals(RADIUS, ones, never)
    importance = np.ones(SIZE)
    representatives(passes.sketch, importance, cell_starts(urgencies(passes.sketch, importance), 3))


@functools.cache
def _warm_up_regions() -> None:
    """Each place may be served from itself or its neighbor, and all but one must be."""
    from colorful_dist.algorithms.regions.presolve import presolve
    from colorful_dist.algorithms.regions.weighting import cheapen

    nodes, ones, rng = np.arange(SIZE), np.ones(SIZE, np.int64), np.random.default_rng(0)
    reach = Runs.from_dense((nodes[:, None] - nodes) % SIZE < 2)
    graph = Graph.of(reach, Weights.of(ones[:, None]), np.array([SIZE - 1]), nodes, nodes[:0])
    presolved = presolve(graph, Knapsack.cardinality(SIZE, SIZE), never)
    assert presolved is not None
    cheapen(presolved.covering, np.ones(len(presolved.facilities), np.bool_), 1, rng)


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
