"""Changing single keys of a job, as `--set table.key=VALUE` does."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.tables.quoting import quoted, toml_key, toml_text

_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
_KEY_PART = rf"""\s*(?:{_QUOTED}|[^."'=]+?)\s*"""


def parse_override(text: str) -> tuple[list[str], Any]:
    """The key's parts and the value. Quotes that the shell took away are not missed."""
    match = re.fullmatch(r"(\s*cover\.[^\"']+)=([^=]*)", text)  # group names may hold "="
    match = match or re.fullmatch(rf"({_KEY_PART}(?:\.{_KEY_PART})*)=(.*)", text, re.DOTALL)
    if match is None:
        raise JobError(
            f"--set {quoted(storage.without_secrets(text))} is not of the form table.key=VALUE, "
            "such as constraint.k=10."
        )
    return split_key(match[1]), _value(match[2].strip())


def as_overrides(values: Mapping[str, Any] | None) -> list[str]:
    """Keys and values as `--set` has them, which is how an output folder records them."""
    if not isinstance(values, Mapping | None):
        raise JobError('overrides must be a mapping, such as {"constraint.k": 10}.')
    return [
        f"{'.'.join(map(toml_text, split_key(key)))}={_as_toml(value)}"
        for key, value in (values or {}).items()
    ]


def toml_entries(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{toml_key(key)} = {_as_toml(item)}" for key, item in table.items() if item is not None
    ]


def _as_toml(value: Any) -> str:
    match value.tolist() if hasattr(value, "tolist") else value:
        case bool() as flag:
            return str(flag).lower()
        case int() | float() as number:
            return str(number)
        case str() | os.PathLike() as text:
            return toml_text(os.fspath(text))
        case list() | tuple() | range() as items:
            return f"[{', '.join(map(_as_toml, items))}]"
        case Mapping():
            return f"{{ {', '.join(toml_entries(value))} }}"
    raise JobError(
        f"A job file, an override or a sweep cannot hold a {type(value).__name__}. Put it in the "
        "job's own mapping, or save it and give its path."
    )


def split_key(key: str) -> list[str]:
    if group := re.fullmatch(r"\s*cover\.([^\"']+)", key):  # group names may hold "."
        return ["cover", group[1].strip()]
    parts = [part.strip() for part in re.findall(rf"\s*(?:{_QUOTED})\s*|[^.]+", key)]
    return [str(_value(part)) if part[:1] in ("'", '"') else part for part in parts] or [key]


def with_value(table: Mapping[str, Any], key: Sequence[str], value: Any) -> dict[str, Any]:
    """A copy of `table` with the value in place. None removes the key."""
    changed = dict(table)
    if len(key) > 1:
        inner = changed.get(key[0])
        if inner is not None and not isinstance(inner, Mapping):
            raise JobError(
                f"{quoted(key[1])} cannot be set inside {quoted(key[0])}, which is not a table. "
                f"Set {quoted(key[0])} as a whole."
            )
        changed[key[0]] = with_value(inner or {}, key[1:], value)
    elif value is None:
        changed.pop(key[0], None)
    else:
        changed[key[0]] = value
    return changed


def _value(text: str) -> Any:
    value = _toml(text)
    if value is None and text[:1] in ("[", "{"):
        value = _toml(re.sub(rf"{_QUOTED}|[^\[\]{{}},=\"']+", _requoted, text))
    return text if value is None else value


def _requoted(match: re.Match[str]) -> str:
    word = match[0].strip()
    return match[0] if not word or _toml(word) is not None else toml_text(word)


def _toml(text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except ValueError:
        return None
    return parsed["value"] if len(parsed) == 1 else None
