"""The [cover] table: how many of each group must be covered."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from colorful_dist.errors import JobError
from colorful_dist.job.groups import Groups
from colorful_dist.job.value_checks import people_of, share_of
from colorful_dist.model.headcount import Headcount
from colorful_dist.tables.quoting import listing, quoted, suggestion, tidy, toml_key
from colorful_dist.tables.text_columns import spelling


def requirements(cover: Mapping[str, int | str], groups: Groups) -> Headcount:
    asked = by_name(cover, groups.names, "cover", "group")
    required = []
    for name, value, total in zip(groups.names, asked, groups.totals, strict=True):
        if value is None:
            raise JobError(
                f"the group {quoted(name)} has no requirement. Under [cover], write "
                f'{toml_key(name)} = "90%" (or a count, or 0 to ask for nothing), '
                'or default = "90%" for all groups not named.'
            )
        if not isinstance(value, str):
            required.append(Fraction(value))
        elif (share := share_of(value)) is None:
            required.append(Fraction(people_of(value) or 0))
        else:
            people = share * total
            required.append(Fraction(math.ceil(people)) if groups.per_person == 1 else people)
    return Headcount(groups.parts, groups.per_person, tuple(required))


def doubtful_counts(cover: Mapping[str, int | str], groups: Groups) -> list[str]:
    """Cautions about bare numbers that look more like percentages than like people."""
    counts = {key: value for key, value in cover.items() if isinstance(value, int)}
    if max(counts.values(), default=0) > 100:  # the job's owner does write counts
        return []
    keys = by_name({key: key for key in cover}, groups.names, "cover", "group")
    cautions: dict[str, str] = {}
    for name, key, total in zip(groups.names, keys, groups.totals, strict=True):
        count = counts.get(key, 0)
        is_usual_share = count >= 90 or (count >= 50 and count % 5 == 0)
        is_possible_share = count == 1 or count > 50 or count % 5 == 0
        few = total * Fraction(
            "2/3" if is_usual_share else "1/50" if is_possible_share else "1/1000"
        )
        if count and (count < few or (is_usual_share and count > total > 0)):
            cautions.setdefault(
                key,
                f"cover.{toml_key(key)} = {count} asks for {count} of the {float(total):,.10g} "
                f"people in {quoted(name)}, and not for a percentage. For a share, write "
                f'"{count if count > 1 else 100}%"; for a count, "{count} people".',
            )
    return list(cautions.values())


def by_name(
    given: Mapping[str, Any], names: Sequence[str], key: str, noun: str, spare: Sequence[str] = ()
) -> list[Any]:
    """For each name, its entry in `given`, else the default, else None.

    An entry for something that is neither among the `names` nor `spare` is an error.
    """
    known = {spelling(name): name for name in [*spare, *names]}
    exact = {tidy(name): name for name in [*spare, *names]}
    entries: dict[str, Any] = {}
    for written, value in given.items():
        if written == "default":
            continue
        name = exact.get(tidy(written), known.get(spelling(written)))
        if name is None:
            by_value = [name for name in names if spelling(name).endswith(f"={spelling(written)}")]
            hint = suggestion(by_value[0] if by_value else written, names)
            raise JobError(
                f"{key}.{toml_key(written)}: there is no such {noun}.{hint} "
                f"There are {listing(names)}."
            )
        if name in entries:
            raise JobError(f"{key} names the {noun} {quoted(name)} twice. Keep one.")
        entries[name] = value
    return [entries.get(name, given.get("default")) for name in names]
