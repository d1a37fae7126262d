"""Telling the user that the storage has failed, or would."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from colorful_dist.errors import RunError
from colorful_dist.storage.locations import is_url, without_secrets


@contextmanager
def failures_named() -> Iterator[None]:
    """Turn a failure of the storage, such as a full disk, into a message for the user."""
    try:
        yield
    except Exception as error:
        clouds = ("botocore", "aiobotocore", "aiohttp", "gcsfs", "google.", "adlfs", "azure.")
        if not isinstance(error, OSError) and not type(error).__module__.startswith(clouds):
            raise
        raise RunError(
            without_secrets(f"The storage failed: {error}. Mend that and run the same command.")
        ) from error


def in_units(n_bytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:,.1f} TB"


def check_room(folder: str, n_bytes: int, what: str) -> None:
    """Refuse to start on something that cannot fit on a local disk."""
    if not is_url(folder) and n_bytes > (free := shutil.disk_usage(folder).free):
        raise RunError(
            f"The {what} need {in_units(n_bytes)}, and {folder} has {in_units(free)} free. "
            "Make room, or set distance.store to a larger disk."
        )
