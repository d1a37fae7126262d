"""Reading a job and checking its keys."""

import json
import numbers
import os
import posixpath
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, TypeAlias

from colorful_dist import limits, storage
from colorful_dist.errors import JobError
from colorful_dist.job.overrides import parse_override, split_key, with_value
from colorful_dist.job.schema import check_spec
from colorful_dist.job.value_checks import Context
from colorful_dist.model.goals import GoalName
from colorful_dist.model.problem import Settings
from colorful_dist.tables import files
from colorful_dist.tables.quoting import quoted

JobLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]  # a file, or its structure

ANY_COUNT = 10**9  # of sites, in place of a constraint

_DECIDING_KEYS = ("solve.goal", "solve.radius", "solve.method")  # of what else a job must have
_SYNTAX_HINTS = (
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r"[\xa0\u3000]", "The line has a no-break or wide space; type a plain one."),
    (r"\\", "Write paths with forward slashes."),
    (r"=\s*[\d.]+\s*%", 'Put a share in quotes: "90%".'),
    (r"=\s*\d+,\d", "Write numbers with a decimal point and without commas."),
    (r"^[^\"'{#]*=[^\"'{#]*=", 'Put a key that contains "=" in quotes: "sex=Female" = "90%".'),
    (r"^```", "Delete the lines of backticks."),
    (r"=\s*\[?\s*[^\W\d]", "Put text in quotes."),
    (r"^[^=#\[]*[,;\t]", "Is this a table? Give the job's .toml file."),
)


@dataclass(frozen=True)
class Job:
    """A job whose keys are checked and whose tables have not been read."""

    spec: dict[str, Any]  # the job file's structure, with absolute paths
    in_memory: bool  # whether `spec` holds arrays, tables or a custom constraint
    origin: str | None = field(default=None, compare=False)  # the job file
    # What was changed in it: first by `load_job`, then by `with_values`.
    overrides: tuple[str, ...] = field(default=(), compare=False)
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)
    widens_costs: bool = False  # it reads those in single precision as formats up to 3 did

    @property
    def record(self) -> dict[str, Any]:
        """What an output folder keeps, so that the job can be read again."""
        if self.in_memory:
            return {"name": self.name, "goal": self.goal, "spec": None, "wording": self._wording}
        values = json.loads(json.dumps(self.values, default=_plain))
        file = {"path": self.origin, "overrides": self.overrides, "values": values}
        named = {"name": self.name, "goal": self.goal}
        return named | {"spec": self.spec, "file": file if self.origin else None}

    @property
    def _wording(self) -> dict[str, Any]:
        """The keys that hold a text or a number, for a report in the user's words."""
        sections = {
            name: {k: v for k, v in section.items() if isinstance(v, str | numbers.Real)}
            for name, section in self.spec.items()
            if isinstance(section, Mapping)  # and not a custom constraint
        }
        return dict(json.loads(json.dumps(sections, default=_plain)))

    @property
    def name(self) -> str:
        file = self.origin or self.spec.get("clients", {}).get("path")
        return PurePath(storage.without_secrets(file)).stem if file else "job"

    @property
    def settings(self) -> Settings:
        solve = self.spec.get("solve", {}).copy()
        solve.pop("strict", None)  # it bears on reading, and not on solving
        solve.pop("goal", None)  # it is part of the problem
        solve.pop("start", None)
        solve.pop("prove", None)  # it comes after solving
        reals = {key: float(solve[key]) for key in ("time_limit", "gap", "radius") if key in solve}
        return Settings(**(solve | reals))

    @property
    def goal(self) -> GoalName:
        return self.spec.get("solve", {}).get("goal", "radius")

    @property
    def wants_proof(self) -> bool:
        return bool(self.spec.get("solve", {}).get("prove"))

    @property
    def start(self) -> list[str] | str | None:
        return self.spec.get("solve", {}).get("start")

    @property
    def store(self) -> str | None:
        return self.spec["distance"].get("store")

    def with_values(self, values: Mapping[str, Any]) -> "Job":
        """This job with other values, by keys such as "constraint.budget". None removes a key."""
        spec = self.spec
        for key, value in values.items():
            spec = with_value(spec, split_key(key), value)
        job = _checked(spec, self.origin, from_file=False)
        return replace(job, overrides=self.overrides, values={**self.values, **values})

    def error(self, complaint: object) -> JobError:
        """An error in the job's own keys."""
        return _error(self.origin, complaint)


def load_job(
    source: JobLike,
    overrides: Sequence[str] = (),
    values: Mapping[str, Any] | None = None,
    only_scored: bool = False,
) -> Job:
    """Read a job file, or take a mapping of the same structure, and apply `table.key=VALUE`s.

    Then come the `values`, as in `Job.with_values`. They may supply what the file lacks.
    A job whose sites are `only_scored` needs no constraint.
    """
    if isinstance(source, Mapping):
        origin, spec = None, source
    elif isinstance(source, str | os.PathLike):
        origin = storage.absolute(source)
        spec = _read_toml(origin)
    else:
        raise JobError(f"A job is a path or a mapping, not of type {type(source).__name__}.")
    for override in overrides:
        spec = with_value(spec, *parse_override(override))
    for key, value in (values or {}).items():
        if key in _DECIDING_KEYS:
            spec = with_value(spec, split_key(key), value)
    if only_scored and spec.get("constraint") is None and not _minimizes_cost(spec):
        spec = {**spec, "constraint": {"kind": "cardinality", "k": ANY_COUNT}}
    job = _checked(spec, origin, from_file=origin is not None)
    job = replace(job, overrides=tuple(overrides))
    return job.with_values(values) if values else job


def _minimizes_cost(spec: Mapping[str, Any]) -> bool:
    """That goal has its own way to do without a constraint."""
    solve = spec.get("solve")
    return isinstance(solve, Mapping) and str(solve.get("goal")).strip().lower() == "cost"


def _plain(value: Any) -> Any:
    """For JSON: a NumPy number as Python's, and a path or a date as text."""
    return value.item() if hasattr(value, "item") else str(value)


def _checked(spec: Mapping[str, Any], origin: str | None, *, from_file: bool) -> Job:
    folder = None
    if origin is not None:
        folder = (posixpath if storage.is_url(origin) else os.path).dirname(origin)
    context = Context(folder, from_file)
    try:
        return Job(check_spec(spec, context), context.in_memory, origin)
    except JobError as error:
        raise _error(origin, error) from None


def _error(origin: str | None, complaint: object) -> JobError:
    prefix = f"{storage.without_secrets(origin)}: " if origin else ""
    return JobError(prefix + storage.without_secrets(str(complaint)))


def _read_toml(origin: str) -> dict[str, Any]:
    shown = storage.without_secrets(origin)
    content = files.as_utf8(files.read_file(origin, limits.JOB_FILE_BYTES), shown)
    text = content.decode(errors="replace")
    try:
        spec = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _error(origin, _syntax_error(text, error)) from None
    if "\ufffd" in repr(spec):  # in a comment it does no harm
        lines = [line.partition("#")[0] for line in text.split("\n")]
        number = next((n for n, line in enumerate(lines, 1) if "\ufffd" in line), 1)
        raise JobError(f"{shown}, line {number}: the text is not UTF-8. Save the file as UTF-8.")
    return spec


def _syntax_error(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1])[:500]
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
    if "overwrite" in str(error) or "twice" in str(error):
        hint = "This is set twice; keep one."
    shown = quoted(storage.without_secrets(line.strip()))
    return f"not valid TOML: {error}, in {shown}. {hint}".rstrip()
