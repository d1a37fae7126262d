import numpy as np

from colorful_dist.job.distances.codes import Lines


def test_a_repeated_zero_to_the_only_facility_is_not_zero_to_everyone():
    lines = Lines(finite=np.array([2, 2, 2, 2]), zeros=np.array([2, 0, 0, 0]))
    assert lines.all_zero(n_others=2).tolist() == [True, False, False, False]
    assert not lines.all_zero(n_others=1).any()
