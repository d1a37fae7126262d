"""Files on a local disk or behind an fsspec URL.

A name is never a pattern here. fsspec's `open`, `cat`, `rm` and `copy` would expand `*?[`, so only
its calls for a single file are used behind a URL.
"""

from colorful_dist.storage.failures import check_room, failures_named, in_units
from colorful_dist.storage.files import (
    clear_drafts,
    create_new,
    discard,
    exists,
    is_file,
    is_folder,
    names_in,
    open_file,
    open_zarr,
    read_array,
    read_bytes,
    remove,
    size_of,
    versions_in,
    write_bytes,
)
from colorful_dist.storage.local import is_draft
from colorful_dist.storage.locations import absolute, is_url, without_secrets
from colorful_dist.storage.remote import end_guard, expect, guard, patiently, sizes_below

__all__ = [
    "absolute",
    "check_room",
    "clear_drafts",
    "create_new",
    "discard",
    "end_guard",
    "exists",
    "expect",
    "failures_named",
    "guard",
    "in_units",
    "is_draft",
    "is_file",
    "is_folder",
    "is_url",
    "names_in",
    "open_file",
    "open_zarr",
    "patiently",
    "read_array",
    "read_bytes",
    "remove",
    "size_of",
    "sizes_below",
    "versions_in",
    "without_secrets",
    "write_bytes",
]
