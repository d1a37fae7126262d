"""The names of files: paths and URLs."""

import os
import posixpath
import re


def is_url(location: str) -> bool:
    return "://" in location


def absolute(location: str | os.PathLike[str], base: str | None = None) -> str:
    """`location` as an absolute path or URL, reading a relative one from the folder `base`."""
    text = os.fspath(location).removeprefix("file://")
    if is_url(text):
        return text.rstrip("/")
    text = os.path.expanduser(text)
    if base is not None and is_url(base) and not os.path.isabs(text):
        protocol, _, folder = base.partition("://")
        return f"{protocol}://{posixpath.normpath(posixpath.join(folder, text))}"
    return os.path.abspath(os.path.join(base or "", text))


def without_secrets(text: str) -> str:
    """`text` without the passwords and signed queries of any URL in it."""
    text = re.sub(r"(?<=://)[^/\s]+@", "", text)
    text = re.sub(r"(https?://[^\s?]+)\?[^\s\"']+", r"\1", text, flags=re.IGNORECASE)
    # Elsewhere a question mark may be part of a name.
    return re.sub(r"(://[^\s?]+)\?[^\s\"'/=]*=[^\s\"']*", r"\1", text)
