import numpy as np
import pytest

from tests.job.readings import solved


@pytest.mark.parametrize(
    ("metric", "here", "there", "radius"),
    [
        ("manhattan", [1.1, 2.2], [0, 0], 3.3),
        ("euclidean", [4.4, 1], [1.1, 1], 3.3),
        ("euclidean", [530000.01, 5180000.07], [530000.04, 5180000.11], 0.05),
    ],
)
def test_decimals_are_within_the_radius_that_they_equal(client, metric, here, there, radius):
    spec = {
        "clients": {"coordinates": np.array([here])},
        "facilities": {"coordinates": np.array([there])},
        "distance": {"metric": metric, "plane": True},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }
    assert solved(spec, client, radius=radius).radius == radius
    assert solved(spec, client, radius=radius * 0.9999).status == "infeasible"
