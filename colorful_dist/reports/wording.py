"""What the job asks for, in its owner's words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from colorful_dist.errors import JobError
from colorful_dist.job.cover import by_name
from colorful_dist.job.value_checks import people_of, share_of
from colorful_dist.reports.numbers import number
from colorful_dist.results.deciding import Group

MOST_NAMED = 3  # groups in a headline


def as_written(spec: Mapping[str, Any], groups: Sequence[Group]) -> list[str | None]:
    """Each group's requirement, such as "90%" or "500 people". None asks for nothing."""
    try:
        values = by_name(spec.get("cover", {}), [g["group"] for g in groups], "cover", "group")
    except JobError:  # an earlier release may have spelled the groups otherwise
        values = [None] * len(groups)
    return [
        amount(group["required"] if value is None else value)
        for value, group in zip(values, groups, strict=True)
    ]


def amount(value: float | str) -> str | None:
    if isinstance(value, str) and (share := share_of(value)) is not None:
        return "".join(value.split()) if share else None
    count = people_of(value) if isinstance(value, str) else value
    return f"{number(count)} {'person' if count == 1 else 'people'}" if count else None


def requirement(spec: Mapping[str, Any], groups: Sequence[Group]) -> str | None:
    """Such as: 90% of each group (95% of “seniors”). None if nothing is required."""
    written = as_written(spec, groups)
    asked = {quoted(g["group"]): text for g, text in zip(groups, written, strict=True)}
    wanted = {name: text for name, text in asked.items() if text}
    if not wanted:
        return None
    if list(asked) == [quoted("all")]:
        (text,) = wanted.values()
        return f"{text} of the people" if text.endswith("%") else text
    usual, count = Counter(wanted.values()).most_common(1)[0]
    others = [f"{text} of {name}" for name, text in wanted.items() if text != usual]
    if count > 1 and len(wanted) == len(asked) and len(others) <= MOST_NAMED:
        return f"{usual} of each group" + f" ({listed(others)})" * bool(others)
    if len(wanted) <= MOST_NAMED:
        return listed([f"{text} of {name}" for name, text in wanted.items()])
    whom = "each group" if len(wanted) == len(asked) else f"each of {len(wanted):,} groups"
    if not others:
        return f"{usual} of {whom}"
    if not all(text.endswith("%") for text in wanted.values()):
        return f"the required number of {whom}"
    shares = sorted(set(wanted.values()), key=lambda text: share_of(text) or 0)
    return f"between {shares[0]} and {shares[-1]} of {whom}"


def quoted(name: str) -> str:
    return f"“{name}”"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
