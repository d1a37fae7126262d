"""The solver's reader and verification's own must both read an array as it was meant."""

import numpy as np
import pytest
import zarr

from colorful_dist import JobError
from colorful_dist.distances.user_zarr import read_zarr
from colorful_dist.verification.rulers.zarr_entries import ZarrEntries

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

MINUTES = np.array([[0.0, 3.3, np.nan], [24.8, 0.7, 11.1]])


@pytest.fixture(params=["solver", "verification"])
def read(request):
    def read(location, rows=(0, 1), columns=(0, 1, 2), fill=False):
        rows, columns = np.array(rows), np.array(columns)
        if request.param == "solver":
            return read_zarr(str(location), rows, columns, fill)
        return ZarrEntries(str(location), fill).read(rows, columns)

    return read


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"_FillValue": 9999.0},
        {"_FillValue": None, "missing_value": -1.0},
        {"dtype": "u2", "scale_factor": 0.1, "_FillValue": 65535},
        {"dtype": "i2", "scale_factor": 0.1, "add_offset": 100.0, "_FillValue": -32768},
        {"dtype": "i2", "scale_factor": float(np.float32(0.1)), "missing_value": 999},
        {"dtype": "i1", "scale_factor": 0.1, "_Unsigned": "true", "_FillValue": -1},
    ],
)
def test_what_xarray_packed_is_unpacked_to_the_decimal(tmp_path, read, encoding, zarr_format):
    xarray = pytest.importorskip("xarray")
    xarray.Dataset({"minutes": (("area", "site"), MINUTES)}).to_zarr(
        tmp_path / "t[1].zarr", encoding={"minutes": encoding}, zarr_format=zarr_format
    )
    np.testing.assert_array_equal(read(tmp_path / "t[1].zarr/minutes"), MINUTES)


def test_a_packed_zero_is_not_negative(tmp_path, read):
    packing = {"scale_factor": 1 / 3, "add_offset": 0.99}
    zarr.create_array(tmp_path, data=np.array([[-3, -4, 0]], "i2"), attributes=packing)
    assert read(tmp_path, rows=[0])[0] == pytest.approx([0, 0.99 - 4 / 3, 0.99])


def test_zarrs_own_fill_value_marks_nothing(tmp_path, read):
    zarr.create_array(tmp_path, data=np.eye(2, 3), zarr_format=2, fill_value=0)
    np.testing.assert_array_equal(read(tmp_path), np.eye(2, 3))


@pytest.mark.parametrize("dtype", ["f8", "f2", "u1", "i8"])
@pytest.mark.parametrize("layout", [{"shards": (2, 4)}, {}, {"zarr_format": 2}])
def test_an_unwritten_part_is_not_read_as_zero(tmp_path, read, dtype, layout):
    array = zarr.create_array(tmp_path, shape=(2, 3), chunks=(2, 2), dtype=dtype, **layout)
    array[:, :2] = [[0, 1], [2, 0]]
    assert read(tmp_path, columns=[0, 1]).tolist() == [[0, 1], [2, 0]]
    with pytest.raises(JobError, match=r"missing|lost"):
        read(tmp_path)
    assert read(tmp_path, fill=True).tolist() == [[0, 1, 0], [2, 0, 0]]


def test_no_stored_value_is_taken_for_an_unwritten_one(tmp_path, read):
    every = np.arange(256, dtype="u1").reshape(1, -1)
    zarr.create_array(tmp_path, data=every, chunks=(1, 64), shards=(1, 128))
    np.testing.assert_array_equal(read(tmp_path, rows=[0], columns=range(256)), every)
