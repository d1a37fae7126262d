"""The shortcuts for near centers and few points change no pair, rim or nearest site."""

import numpy as np
import pytest

from colorful_dist.distances import nearest_point, point_balls, spatial_order
from colorful_dist.distances.point_tree import plant


def towns(rng, n_points, n_axes):
    """On a grid, so that many spans tie, with each other and with a limit."""
    centers = rng.integers(0, 60, (6, n_axes))
    points = centers[rng.integers(6, size=n_points)] + rng.integers(-4, 5, (n_points, n_axes))
    return points[spatial_order.spatial_order(points)] * rng.choice([1.0, 0.1])


def spans_between(centers, points, squared):
    spans = np.zeros((len(centers), len(points)))
    for here, there in zip(centers.T, points.T, strict=True):
        spans += np.abs(here[:, None] - there) ** (1 + squared)
    return spans


@pytest.mark.parametrize("most_stretches", [4096, 20])
@pytest.mark.parametrize("squared", [True, False])
@pytest.mark.parametrize("n_axes", [1, 2, 3, 6])
def test_balls_and_their_rims_are_exact(monkeypatch, n_axes, squared, most_stretches):
    monkeypatch.setattr(point_balls, "MOST_STRETCHES", most_stretches)
    rng = np.random.default_rng(n_axes)
    for n_points in (1, 17, 700):
        everyone = towns(rng, 1500, n_axes)
        points = everyone[np.sort(rng.choice(1500, n_points, replace=False))]
        spans = spans_between(everyone, points, squared)
        for limit in (0.0, *rng.choice(spans.ravel(), 4), np.finfo(float).max):
            members, inside, outside = point_balls.balls(plant(points, squared), everyone, limit)
            pointer, positions = members.positions()
            rows, columns = np.nonzero(spans <= limit)
            assert np.array_equal(positions, columns)
            assert np.array_equal(np.repeat(np.arange(1500), np.diff(pointer)), rows)
            assert inside == spans[spans <= limit].max(initial=0)
            assert outside == spans[spans > limit].min(initial=np.inf)


@pytest.mark.parametrize("is_shuffled", [True, False])
@pytest.mark.parametrize("squared", [True, False])
@pytest.mark.parametrize("n_points", [1, 30, nearest_point.FEW_POINTS + 1])
def test_the_nearest_point_is_the_first_of_the_nearest(n_points, squared, is_shuffled):
    rng = np.random.default_rng(n_points)
    for n_axes in (1, 3, 6):
        centers = towns(rng, 1000, n_axes)
        points = centers[rng.integers(1000, size=n_points)] + rng.integers(2, size=n_axes)
        centers = rng.permutation(centers) if is_shuffled else centers
        spans = spans_between(centers, points, squared)
        least, which = nearest_point.nearest_in(points, centers, squared)
        assert np.array_equal(least, spans.min(axis=1))
        assert np.array_equal(which, spans.argmin(axis=1))


@pytest.mark.parametrize("n_points", [64, 100, 1000])
def test_an_order_is_the_same_however_its_parts_are_shared_out(monkeypatch, n_points):
    monkeypatch.setattr(spatial_order, "PART", 16)
    rng = np.random.default_rng(n_points)
    points, n_parts = rng.permutation(towns(rng, n_points, 2)), spatial_order.n_parts(n_points)
    whole = spatial_order.spatial_order(points)
    assert n_parts >= 4
    assert sorted(whole) == list(range(n_points))
    for step in (1, 3):
        parts = (range(i, min(i + step, n_parts)) for i in range(0, n_parts, step))
        stretches = [spatial_order.spatial_order(points, some) for some in parts]
        assert np.array_equal(np.concatenate(stretches), whole)
