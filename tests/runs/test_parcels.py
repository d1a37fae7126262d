import numpy as np
import pytest

from colorful_dist.errors import RunError
from colorful_dist.model.weights import Dense
from colorful_dist.runs import parcels


@pytest.fixture(autouse=True)
def small_arrays_are_large(monkeypatch):
    monkeypatch.setattr(parcels, "LARGE_BYTES", 64)


def test_large_arrays_travel_beside_the_parcel(tmp_path):
    points, location = np.arange(6000.0).reshape(-1, 3), str(tmp_path / "parcel")
    content, sha256 = parcels.pack([points, points, points.T, np.array(["a"] * 99)], location)
    assert len(content) < 2000
    one, same, turned, texts = parcels.unpack(content, sha256, location)
    assert one is same
    assert one.flags.writeable  # or every kernel would be compiled again
    assert np.array_equal(one, points)
    assert np.array_equal(turned, points.T)
    assert list(texts) == ["a"] * 99


def test_a_changed_array_is_refused(tmp_path):
    location = str(tmp_path / "parcel")
    content, sha256 = parcels.pack(np.zeros(100), location)
    parcels.pack(np.ones(100), location)
    with pytest.raises(RunError, match="was changed during the run"):
        parcels.unpack(content, sha256, location)


@pytest.mark.parametrize("most", [0, 255, 256, 2**32, 2**63 - 1])
def test_counts_arrive_as_they_were(tmp_path, most):
    counts, location = np.array([[0, most], [most // 3, 0]] * 20), str(tmp_path / "parcel")
    arrived = parcels.unpack(*parcels.pack(Dense(counts), location), location)
    assert arrived.values.dtype == np.int64
    assert np.array_equal(arrived.values, counts)
