import numpy as np
import pytest

from colorful_dist.algorithms.graph.runs import Runs


def dense(runs):
    pointer, indices = runs.positions()
    ones = np.zeros((len(runs), runs.width), bool)
    ones[np.repeat(np.arange(len(runs)), np.diff(pointer)), indices] = True
    return ones


@pytest.mark.parametrize("seed", range(40))
def test_every_operation_agrees_with_a_dense_matrix(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 40), rng.choice([1, 5, 63, 64, 65, 128, 200])
    ones = rng.random(shape) < rng.choice([0, 0.05, 0.5, 0.97, 1])
    ones[rng.integers(0, shape[0])] = ones[0]
    runs, values = Runs.from_dense(ones), rng.random(shape[1])
    lines, keep = rng.integers(0, shape[0], 5), rng.random(shape[1]) < 0.6

    assert (dense(runs) == ones).all()
    assert (dense(runs.transpose()) == ones.T).all()
    assert (dense(runs.select(lines, keep)) == ones[lines][:, keep]).all()
    assert (dense(Runs.stack([runs, runs])) == np.vstack([ones, ones])).all()
    assert (runs.touched_by(lines) == ones[lines].any(axis=0)).all()
    assert runs.times(values) == pytest.approx(ones @ values)
    assert runs.first_equal().tolist() == [(ones == row).all(axis=1).argmax() for row in ones]
