import pytest

from colorful_dist import heap


@pytest.fixture
def settings(monkeypatch):
    made = []
    monkeypatch.setattr(heap, "_set", lambda *values: made.append(values))
    monkeypatch.delenv("MALLOC_MMAP_THRESHOLD_", raising=False)
    return made


def test_the_settings_of_dask_return_after_the_last_task(monkeypatch, settings):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    with heap.keeping_freed_memory():
        with pytest.raises(KeyError), heap.keeping_freed_memory():
            raise KeyError
        assert settings[-1] == (heap.KEPT_BYTES, heap.LARGEST_KEPT)
    assert settings[-1] == (65536, 131072)


@pytest.mark.parametrize("trim", ["", "-1", str(2**30)])
def test_any_other_process_is_left_alone(monkeypatch, settings, trim):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", trim)
    with heap.keeping_freed_memory():
        assert not settings
