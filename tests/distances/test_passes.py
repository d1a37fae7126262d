import math

import numpy as np
import pytest

from colorful_dist.algorithms.verdict import StoppedError, never
from colorful_dist.distances import tile_passes
from colorful_dist.distances.geometry import Geometry, PointPasses
from colorful_dist.distances.network import Network, StoredPaths
from colorful_dist.distances.store import Store
from colorful_dist.distances.tile_passes import NearCache, Survey, TilePasses
from tests.algorithms.graph.test_runs import dense
from tests.distances.sources import SOURCES, M, N, measure_for, source_and_distances


def passes_for(kind, folder):
    """The horizon holds a tenth of the pairs, so that questions lie on both sides of it."""
    source, expected = source_and_distances(kind.removeprefix("stored "))
    measure = measure_for(source)
    distances = measure.block(np.arange(N), np.arange(M))
    np.testing.assert_allclose(distances, expected, 1e-11)
    if isinstance(measure, Geometry):
        layout = measure.lay_out()
        return PointPasses(measure, layout), distances[layout.clients][:, layout.facilities]
    radii = np.quantile(distances[distances < np.inf], [0, 0.1, 1])
    survey, cache = Survey(float(radii[1]), tuple(radii), (0, 0.1, 1)), NearCache()
    if isinstance(measure, Network) and kind.startswith("stored"):
        measure = StoredPaths(measure, Store(str(folder)), "pairs-0", survey.horizon + 1)
    layout = cache.lay_out(measure, survey, never)
    passes = TilePasses(measure, layout, survey, cache)
    return passes, distances[layout.clients][:, layout.facilities]


@pytest.mark.parametrize("room", [10**9, 20_000, 10])
@pytest.mark.parametrize("kind", [*SOURCES, "stored edges"])
def test_every_pass_is_exact_to_the_last_bit(kind, room, tmp_path, monkeypatch):
    monkeypatch.setattr(tile_passes, "MOST_NEAR_PAIRS", room)
    monkeypatch.setattr(tile_passes, "MOST_BITS", 30_000)
    passes, distances = passes_for(kind, tmp_path)
    rng, radii = np.random.default_rng(0), np.unique(distances[distances < np.inf])
    for radius in radii[[0, 1, len(radii) // 20, len(radii) // 2, -1, 2]]:
        for asked, share in ((radius, 1), (math.nextafter(radius, 0), 1), (radius, 0.1)):
            rows, columns = (np.flatnonzero(rng.random(n) < share) for n in (N, M))
            part = distances[rows][:, columns]
            reach = passes.reach(asked, rows, columns, never)
            assert (dense(reach.pairs) == (part <= asked)).all()
            assert asked < reach.holds_below <= part[part > asked].min(initial=np.inf)

            values = np.zeros(N, np.int64)
            values[rows] = rng.integers(1, 2**50, len(rows))
            totals, live = passes.totals(asked, values, never), distances[rows]
            assert (totals.per_column == values @ (distances <= asked)).all()
            assert asked < totals.holds_below <= live[live > asked].min(initial=np.inf)

            (distance, which), least = passes.nearest(columns, asked), distances[:, columns].min(1)
            known = (least <= asked) | (distance < np.inf)
            assert (distance[known] == least[known]).all()
            served = np.flatnonzero(distance < np.inf)
            assert (distances[served, columns[which[served]]] == distance[served]).all()


@pytest.mark.parametrize("kind", SOURCES)
def test_a_stopped_pass_has_no_answer_and_spoils_no_later_one(kind, tmp_path):
    passes, distances = passes_for(kind, tmp_path)
    radius, everything = distances[distances < np.inf].max() * 0.9, (np.arange(N), np.arange(M))
    with pytest.raises(StoppedError):
        passes.reach(radius, *everything, lambda: True)
    assert (dense(passes.reach(radius, *everything, never).pairs) == (distances <= radius)).all()
