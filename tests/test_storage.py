import os
import stat
import sys
from pathlib import Path

import fsspec
import pytest

from colorful_dist import JobError, storage
from colorful_dist.commands.status import status


@pytest.mark.parametrize("name", ["run[1]", "run?", "run*"])
@pytest.mark.parametrize("root", ["{}", "memory://{}"])
def test_a_name_is_never_a_pattern(tmp_path, root, name):
    root = root.format(tmp_path)
    for folder in (name, "run1"):
        storage.write_bytes(f"{root}/{folder}/deep/file", folder.encode())
    with storage.open_file(f"{root}/{name}/deep/file") as file:
        assert file.read() == name.encode()
    storage.remove(f"{root}/{name}")
    assert storage.names_in(root) == ["run1"]
    assert storage.read_bytes(f"{root}/run1/deep/file") == b"run1"


def test_a_removal_that_did_not_happen_is_an_error(tmp_path, monkeypatch):
    location = f"memory://{tmp_path}/file"
    storage.write_bytes(location, b"x")
    monkeypatch.setattr(type(fsspec.filesystem("memory")), "rm_file", lambda *_: None)
    with pytest.raises(OSError, match="still there"):
        storage.remove(location)


def test_only_a_query_is_cut_from_a_url():
    assert storage.without_secrets("s3://b/why?not/x.csv") == "s3://b/why?not/x.csv"
    assert storage.without_secrets("az://b/x.csv?sig=secret") == "az://b/x.csv"
    assert storage.without_secrets("https://h/x.csv?secret") == "https://h/x.csv"


def test_a_folder_is_synced_after_it_gains_a_name(tmp_path, monkeypatch):
    listings = []

    def sync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            listings.append(os.listdir(descriptor))

    monkeypatch.setattr(os, "fsync", sync)
    storage.write_bytes(f"{tmp_path}/new/file", b"x")
    assert listings == [["new"], ["file"]]


def test_clearing_drafts_costs_a_live_writer_nothing(tmp_path, monkeypatch):
    replace = Path.replace

    def replace_after_a_rival(draft, target):
        monkeypatch.undo()
        storage.clear_drafts(str(tmp_path))
        assert not draft.exists()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_after_a_rival)
    storage.write_bytes(f"{tmp_path}/deep/file", b"x")
    assert [path.read_bytes() for path in (tmp_path / "deep").iterdir()] == [b"x"]


@pytest.mark.parametrize(("protocol", "package"), [("gs", "gcsfs"), ("az", "adlfs")])
def test_a_cloud_without_its_package_names_the_package(monkeypatch, protocol, package):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, protocol, raising=False)
    with pytest.raises(JobError, match=f"pip install {package}$"):
        storage.exists(f"{protocol}://bucket/out")
    with pytest.raises(JobError, match=f"pip install {package}$"):
        status(f"{protocol}://bucket/out")
