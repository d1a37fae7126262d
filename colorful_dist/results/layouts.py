"""Stored layouts, named by their content, since a journal's branches hold for one layout alone."""

from colorful_dist.distances.layout import Layout
from colorful_dist.distances.store import LAYOUTS, LostError, Store
from colorful_dist.fingerprint import digest


def name_of(layout: Layout, source_hash: str) -> str:
    return LAYOUTS + digest(source_hash, layout.clients, layout.facilities, layout.chunk_shape)


def keep_layout(store: Store, layout: Layout, source_hash: str) -> str:
    """Returns its name."""
    if stored_layout(store, name := name_of(layout, source_hash), source_hash) is None:
        store.write_layout(name, layout)
    return name


def stored_layout(store: Store, name: str, source_hash: str) -> Layout | None:
    """None if it is lost, damaged or of other distances."""
    try:
        layout = store.read_layout(name)
    except LostError:
        return None
    return layout if name_of(layout, source_hash) == name else None
