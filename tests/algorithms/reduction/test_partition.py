import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from colorful_dist.algorithms.reduction.partition import UNPLACED, factor, partition
from tests.model.independence import subsets


def instances(n_groups, n_facilities, count):
    """Chains, which give wide parts, some with chords that no metric would allow."""
    for seed in range(count):
        rng = np.random.default_rng([seed, n_groups])
        n_clients = 2 * n_facilities
        places = rng.permutation(n_clients) / 2 + rng.random(n_clients) / 2
        reach = abs(places[:, None] - np.arange(n_facilities)) <= rng.choice([0.4, 0.8, 1, 1.3])
        reach |= rng.random(reach.shape) < rng.choice([0, 0, 0.3 / n_facilities])
        shape = (n_clients, n_groups)
        yield reach, rng.integers(1, 9, shape) * (rng.random(shape) < 0.7)


def matchable_weights(parts, facilities):
    """The weight of every set of parts that can each have one of these facilities."""
    adjacent = parts.adjacent.toarray()
    matched = {frozenset()}
    for facility in facilities:
        matched |= {s | {part} for s in matched for part in np.flatnonzero(adjacent[:, facility])}
    return np.array([parts.weights[list(s)].sum(axis=0) for s in matched])


@pytest.mark.parametrize("n_groups", [1, 2, 3, 4])
def test_every_facility_set_is_matched_by_parts_that_weigh_as_much(n_groups):
    for reach, weights in instances(n_groups, 8, 20):
        parts = partition(sparse.csr_array(reach), weights)
        for facilities in subsets(8):
            covered = weights[reach[:, facilities].any(axis=1)].sum(axis=0)
            assert (matchable_weights(parts, facilities) >= covered).all(axis=1).any()


@pytest.mark.parametrize("n_groups", [1, 2, 3, 4])
def test_parts_are_narrow_and_hold_each_copy_once(n_groups):
    for reach, weights in instances(n_groups, 70, 15):
        parts = partition(sparse.csr_array(reach), weights)
        copies = (weights > 0) & reach.any(axis=1)[:, None]
        assert np.array_equal(parts.part_of != UNPLACED, copies)
        hops = 2 * shortest_path(sparse.csr_array(reach @ reach.T), unweighted=True)
        for part, adjacent in enumerate(parts.adjacent.toarray()):
            members = (parts.part_of == part).any(axis=1)
            assert hops[np.ix_(members, members)].max() <= factor(n_groups) - 1
            assert np.array_equal(adjacent, reach[members].any(axis=0))
            assert np.array_equal(parts.weights[part], (weights * (parts.part_of == part)).sum(0))


def test_stored_zeros_and_repeats_are_no_extra_edges_and_the_input_is_kept():
    incidence = sparse.csr_array(([1, 0, 1, 1], [0, 1, 1, 1], [0, 2, 4]), shape=(2, 3))
    parts = partition(incidence, np.array([[3], [2]]))
    assert parts.weights.tolist() == [[3], [2]]
    assert parts.adjacent.toarray().tolist() == [[1, 0, 0], [0, 1, 0]]
    assert incidence.data.tolist() == [1, 0, 1, 1]


def test_factors():
    assert [factor(n_groups) for n_groups in range(4)] == [1, 7, 23, 55]
