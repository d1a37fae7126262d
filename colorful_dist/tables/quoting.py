"""Comparing names loosely, and quoting them in messages."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence


def tidy(text: str) -> str:
    """`text` as table cells are read: trimmed, with plain spaces and composed accents."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def fold(text: str) -> str:
    """What is left of a name without its letter case, spacing and word separators."""
    return re.sub(r"[\s_\-\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold())


def quoted(value: object) -> str:
    """A user's value for a message: short, and with its control characters escaped."""
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return json.dumps(text, ensure_ascii=False) if isinstance(value, str) else text


def listing(values: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(quoted(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    by_fold = {fold(other): other for other in known}
    nearest = difflib.get_close_matches(fold(name), by_fold, n=1)
    return f" Did you mean {quoted(by_fold[nearest[0]])}?" if nearest else ""


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_text(key)


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
