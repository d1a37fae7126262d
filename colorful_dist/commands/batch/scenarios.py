"""From job files and sweeps to the list of scenarios."""

import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, TypeAlias

from colorful_dist import storage
from colorful_dist.commands.batch.ranges import expanded
from colorful_dist.errors import JobError
from colorful_dist.job.overrides import parse_override

MOST_COMBINATIONS = 1000

JobSource: TypeAlias = str | Mapping[str, Any]  # a path, or a job in memory
Sweep: TypeAlias = str | tuple[str, list[Any]]  # as the flag has it, or a key and its values


@dataclass(frozen=True)
class Scenario:
    job: JobSource
    job_name: str
    values: dict[str, Any]  # by key, such as "constraint.budget"

    @property
    def name(self) -> str:
        values = (f"{key}={value}" for key, value in self.values.items())
        return storage.without_secrets(" ".join([self.job_name, *values]))

    @property
    def parameters(self) -> str:
        return storage.without_secrets(json.dumps(self.values, default=str))

    @property
    def value(self) -> float | None:
        """The first swept value as a number; "90%" is 90."""
        try:
            return float(str(next(iter(self.values.values()))).removesuffix("%"))
        except (StopIteration, ValueError):
            return None

    @property
    def slug(self) -> str:
        """Safe as a file name. A leading `_` or `.` would hide it from Parquet readers."""
        return re.sub(r"[^A-Za-z0-9.]+", "-", self.name).strip("-.")[:80] or "job"


def list_scenarios(jobs: Sequence[JobSource], sweeps: Sequence[Sweep]) -> list[list[Scenario]]:
    """Per job, one scenario for each combination of the swept values."""
    parsed = (_parse_sweep(sweep) if isinstance(sweep, str) else sweep for sweep in sweeps)
    axes = {key: _each_once(values) for key, values in parsed}
    if len(axes) < len(sweeps):
        raise JobError("Two sweeps have the same key. List all of its values in one --sweep.")
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise JobError(
            f"The sweeps have {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}. "
            "Split them over several batches."
        )
    combinations = [
        dict(zip(axes, pick, strict=True)) for pick in itertools.product(*axes.values())
    ]
    paths = (storage.absolute(job) for job in jobs if isinstance(job, str))
    files = dict.fromkeys(file for path in paths for file in _job_files(path))
    named: list[tuple[JobSource, str]] = [
        (file, PurePath(storage.without_secrets(file)).stem) for file in files
    ]
    named += [
        (job, f"job {n}" if len(jobs) > 1 else "job")
        for n, job in enumerate(jobs, 1)
        if not isinstance(job, str)
    ]
    return [[Scenario(job, name, values) for values in combinations] for job, name in named]


def _job_files(location: str) -> list[str]:
    if location.lower().endswith(".toml"):
        return [location]
    names = [name for name in storage.names_in(location) if name.lower().endswith(".toml")]
    return [f"{location}/{name}" for name in names] or [location]


def _parse_sweep(sweep: str) -> tuple[str, list[Any]]:
    match = re.fullmatch(r"""((?:"[^"]*"|[^=])+)=\s*\[?(.+?)\]?\s*""", sweep)
    if match is None or not all(text.strip() for text in match[2].split(",")):
        raise JobError(f"--sweep {sweep}: write it as in --sweep constraint.budget=300,400,500.")
    key = match[1].strip()
    texts = [text for item in match[2].split(",") for text in expanded(item, MOST_COMBINATIONS)]
    return key, [parse_override(f"{key}={text.strip()}")[1] for text in texts]


def _each_once(values: list[Any]) -> list[Any]:
    return [value for i, value in enumerate(values) if value not in values[:i]]
