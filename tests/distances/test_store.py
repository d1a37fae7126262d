import numpy as np
import pytest
import xarray
import zarr

from colorful_dist import JobError, solve
from colorful_dist.distances import network
from colorful_dist.distances.store import Store
from colorful_dist.distances.stored_pairs import Rows, read_rows, write_rows
from colorful_dist.distances.tiles import Tile, Wanted
from tests.distances.sources import M, N, measure_for, source_and_distances
from tests.small_problems import road_job


def test_a_named_store_holds_the_near_distances_between_points(tmp_path, client):
    points = np.arange(2000, dtype=float)[:, None]
    job = {
        "clients": {"coordinates": points},
        "facilities": {"coordinates": 5 * points[:400]},
        "distance": {"metric": "euclidean", "store": str(tmp_path / "kept.zarr")},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": 400},
    }
    assert solve(job, client=client, radius=4).status == "optimal"
    ((name, group),) = zarr.open_group(tmp_path / "kept.zarr", mode="r").groups()
    expected = np.abs(points[group["client"][:]] - 5 * points[group["facility"][:]].T)
    stored = group["distance"][:]
    unwritten = np.isnan(stored)
    assert unwritten.any() and (expected[unwritten] > 4).all()
    assert (stored[~unwritten] == expected[~unwritten]).all()
    labelled = xarray.open_zarr(tmp_path / "kept.zarr", group=name, consolidated=False)
    assert labelled["distance"].sel(client=12, facility=2).compute() == 2


@pytest.mark.parametrize(
    "distances",
    [
        [0, 3, 70_000],
        [0.1, 3.3, 655.36],
        [1 / 60, 2, 7 / 60],
        np.float32([0.1, 2, 3]),
        [np.pi, 1e300, 5e-324],
    ],
)
def test_stored_pairs_come_back_to_the_last_bit(distances, tmp_path):
    tile = Tile(np.int32([4, 4, 1]), np.int32([0, 70_000, 2]), np.float64(distances), np.inf)
    store = Store(str(tmp_path))
    write_rows(store, "tile", Rows.of(tile, by_client=True), {})
    back = read_rows(store, "tile").select(Wanted(np.ones(5, bool), np.ones(70_001, bool), 1e308))
    assert all((ours == theirs).all() for ours, theirs in zip(tile[:3], back[:3], strict=True))
    group = zarr.open_group(tmp_path / "tile", mode="r")
    assert (group["distance"][:] / np.float64(group.attrs["divisor"]) == tile.distance).all()


@pytest.mark.parametrize("damage", ["lost", "cut", "zeroed", "flipped"])
def test_a_damaged_tile_is_searched_again(damage, tmp_path):
    source, expected = source_and_distances("edges")
    paths = network.StoredPaths(measure_for(source), Store(str(tmp_path)), "pairs-0", 5.0)
    for index in paths.missing():
        paths.make(index)
    assert not paths.missing()
    (path,) = tmp_path.glob("pairs-0/within-5.0/0-*/distance/c/0")
    content = path.read_bytes()
    path.unlink()
    flipped = content[:99] + bytes([content[99] ^ 1]) + content[100:]
    if damage != "lost":
        path.write_bytes({"cut": content[:-8], "zeroed": bytes(len(content))}.get(damage, flipped))
    block = paths.block(np.arange(N), np.arange(M), 4.0)
    assert (block == np.where(expected <= 4, expected, np.inf)).all()
    assert path.read_bytes() == content


def test_a_second_job_on_a_named_store_does_not_search_the_network_again(
    tmp_path, client, monkeypatch
):
    store = tmp_path / "kept.zarr"
    assert solve(road_job(store, k=4), client=client).radius == 55.5
    monkeypatch.delattr(network.Network, "tiles")
    assert solve(road_job(store, k=3), client=client).radius == 75


def test_a_folder_with_other_content_is_no_store(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(JobError, match="holds something other"):
        Store(str(tmp_path)).claim()
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
