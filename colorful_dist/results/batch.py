"""What `batch` returns."""

import json
import os
from typing import Any

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.results import formats, frames
from colorful_dist.results.display import as_html, as_lines, as_overview
from colorful_dist.results.folder import is_batch
from colorful_dist.results.result import Result
from colorful_dist.tables.quoting import listing


class Batch:
    """The scenarios of a batch, a row for each."""

    def __init__(self, rows: pa.Table, folder: str) -> None:
        self._rows, self._folder = rows, folder

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> "Batch":
        """The last batch that ended in a folder."""
        location = storage.absolute(folder)
        shown, latest = storage.without_secrets(location), f"{location}/latest.parquet"
        with storage.failures_named():
            if not is_batch(location):
                raise JobError(f"{shown} holds no batch.")
            if not storage.exists(latest):
                raise JobError(f"{shown} has no results yet. Run the batch to its end first.")
            return cls(formats.with_objective(formats.read_table(latest)), location)

    @property
    def folder(self) -> str:
        return self._folder

    def table(self) -> pa.Table:
        """That of latest.parquet."""
        return self._rows

    def frame(self) -> Any:
        """The same as a pandas DataFrame, with a column for each swept key."""
        frame = frames.data_frame(self._rows)
        swept = list(map(json.loads, frame["parameters"]))
        for position, key in enumerate(swept[0] if swept else (), 1):
            frame.insert(position, key, [values[key] for values in swept])
        return frame

    def result(self, scenario: str | int) -> Result:
        """The answer of one scenario, by its name or its row."""
        names = self._rows["scenario"].to_pylist()
        if isinstance(scenario, str) and scenario not in names:
            raise KeyError(f"There is no scenario {scenario!r}. They are: {listing(names)}.")
        row = self._rows.to_pylist()[
            names.index(scenario) if isinstance(scenario, str) else scenario
        ]
        if row["folder"] is None:
            raise JobError(f"{row['scenario']} has no result: {row['message']}")
        return Result.open(f"{self._folder}/{row['folder']}")

    def summary(self) -> str:
        """The overview as the command line prints it."""
        return "\n".join(as_lines(as_overview(self._rows.to_pylist())))

    def _is_in_its_folder(self) -> bool:
        """A later batch may have replaced it."""
        columns = ["scenario", "batch_started"]
        return bool(Batch.open(self._folder).table().select(columns) == self._rows.select(columns))

    def __repr__(self) -> str:
        return f"Batch(scenarios={len(self._rows)})"

    def _repr_html_(self) -> str:
        return as_html(as_overview(self._rows.to_pylist()))
