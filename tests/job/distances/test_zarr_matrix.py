import numpy as np
import pytest

from colorful_dist import JobError, solve
from tests.job.samples import problem_of, refusal

xarray = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")

MINUTES = xarray.DataArray(
    [[3.3, np.nan], [0.7, 1.0], [1.5, 0.1]], {"area": ["a", "b", "c"], "site": [20, 10]}
)
PACKED = {"minutes": {"dtype": "u2", "scale_factor": 0.1, "_FillValue": 65535}}


def job(location, areas=("a", "b", "c"), **distance):
    return {
        "clients": {"id": list(areas), "groups": {"all": np.ones(3, int)}},
        "facilities": {"id": ["10", "20"]},
        "distance": {"matrix": str(location), **distance},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 1},
    }


@pytest.mark.parametrize(("zarr_format", "path"), [(2, "t.zarr"), (3, "t.zarr/minutes")])
def test_an_xarray_is_unpacked_and_matched_by_its_labels(tmp_path, client, zarr_format, path):
    dataset = xarray.Dataset({"minutes": MINUTES})
    dataset.to_zarr(tmp_path / "t.zarr", encoding=PACKED, zarr_format=zarr_format)
    with pytest.raises(JobError, match=r"row 0, column 1.*distance\.blank"):
        solve(job(tmp_path / path), client=client)
    settled = job(tmp_path / path, blank="unreachable")
    result = solve(settled, client=client)
    assert (result.radius, list(result.facilities)) == (3.3, ["20"])
    assert result.verify(settled)


def test_a_group_of_several_matrices_lists_them(tmp_path):
    xarray.Dataset({"minutes": MINUTES, "km": MINUTES}).to_zarr(tmp_path / "t.zarr")
    with pytest.raises(JobError, match='"km" or "minutes"'):
        solve(job(tmp_path / "t.zarr"))


def test_an_id_without_a_label_is_named(tmp_path):
    xarray.Dataset({"minutes": MINUTES}).to_zarr(tmp_path / "t.zarr")
    with pytest.raises(JobError, match='"d" is not among the labels'):
        solve(job(tmp_path / "t.zarr", areas=("a", "b", "d")))


@pytest.mark.parametrize("labels", [[1003, 1001, 1005], ["01003.0", "01001.0", "01005.0"]])
def test_labels_that_are_nearly_the_ids_must_be_in_their_order(tmp_path, labels):
    minutes = MINUTES.fillna(9).assign_coords(area=labels)
    xarray.Dataset({"minutes": minutes}).to_zarr(tmp_path / "t.zarr")
    in_order = problem_of(job(tmp_path / "t.zarr", areas=("01003", "01001", "01005")))
    assert in_order.source.client_row.tolist() == [0, 1, 2]
    message = refusal(job(tmp_path / "t.zarr", areas=("01001", "01003", "01005")))
    assert '"01001" is not among the labels' in message and f'There is "{labels[1]}"' in message
