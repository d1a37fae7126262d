"""Holders that cannot be seen from here. Real rivals are in the other files."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from colorful_dist import storage
from colorful_dist.errors import RunError
from colorful_dist.results import lease
from colorful_dist.results.lease import Lease, is_held


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.01)
    return str(tmp_path)


def test_one_of_many_gets_it(folder):
    def attempt(candidate):
        try:
            candidate.acquire()
        except RunError:
            return None
        return candidate

    storage.write_bytes(f"{folder}/lease-1.json", b'{"released": true}')
    storage.write_bytes(f"{folder}/lease-1 (copy).json", b"")
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(8) as pool:
        patch.setattr(lease, "HEARTBEAT_SECONDS", 1.0)
        (winner,) = filter(None, pool.map(attempt, [Lease(folder) for _ in range(8)]))
    assert is_held(folder)
    winner.release()
    assert not is_held(folder)


def test_a_holder_in_another_container_is_judged_by_its_heartbeat(folder, monkeypatch):
    pulse = lease._pulse

    def foreign(released=False):
        unseen = {"pid_space": "another", "pid": 2**22 + 1}
        return json.dumps(json.loads(pulse(released)) | unseen).encode()

    monkeypatch.setattr(lease, "_pulse", foreign)
    holder = Lease(folder)
    holder.acquire()
    with pytest.raises(RunError, match="Another run"):
        Lease(folder).acquire()
    holder.release()


def test_a_silent_holder_is_replaced_and_stops(folder, monkeypatch):
    monkeypatch.setattr(lease, "SILENCE_SECONDS", 0.05)
    monkeypatch.setattr(Lease, "_beat", lambda self: self._released.wait())
    frozen, successor = Lease(folder), Lease(folder)
    frozen.acquire()
    elsewhere = {"host": "elsewhere", "pid": 1, "time": time.time() + 3600}
    storage.write_bytes(f"{folder}/lease-1.json", json.dumps(elsewhere).encode())
    successor.acquire()
    with pytest.raises(RunError, match="taken over"):
        frozen.check()
    frozen.release()
    assert is_held(folder)
    successor.release()


def test_is_released_on_a_full_disk(folder, monkeypatch):
    """The process lives on, as a notebook does, and must not lock itself out."""

    def no_room(*_, **__):
        raise OSError("No space left on device")

    holder = Lease(folder)
    holder.acquire()
    monkeypatch.setattr(storage, "write_bytes", no_room)
    holder.release()
    assert not is_held(folder)
