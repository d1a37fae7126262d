"""Finding the inputs of an output folder that was handed over together with them.

Any guess is safe here, since the inputs must still have the folder's fingerprint.
"""

import glob
import os
import posixpath
from collections.abc import Mapping
from typing import Any

from colorful_dist import storage
from colorful_dist.job import Job

_INPUTS = {
    "clients": ("path",),
    "facilities": ("path",),
    "distance": ("pairs", "edges", "matrix"),
    "constraint": ("options", "arcs"),
}


def moved_inputs(job: Job, record: Mapping[str, Any], folder: str) -> dict[str, str]:
    """New paths, by key, for the recorded ones that lead nowhere now."""
    if record["spec"] is None or job.in_memory:
        return {}
    homes = [posixpath.dirname(path) for path in (job.origin, folder) if path]
    found = {}
    for section, keys in _INPUTS.items():
        for key in keys:
            path = record["spec"].get(section, {}).get(key)
            if not path or path != job.spec.get(section, {}).get(key):
                continue
            if storage.is_url(path) or _is_there(path):
                continue
            places = [storage.absolute(os.path.basename(path), home) for home in homes]
            if os.path.isabs(earlier := record.get("folder", "")):  # since format 4
                places.insert(0, storage.absolute(os.path.relpath(path, earlier), folder))
            if place := next(filter(_is_there, places), None):
                found[f"{section}.{key}"] = place
    return found


def _is_there(path: str) -> bool:
    return storage.exists(path) or any(glob.iglob(path, recursive=True))
