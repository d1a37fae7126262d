"""The verbs that work on an answer, or on the folder of a run."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

from colorful_dist import storage
from colorful_dist.api.arguments import Overrides, Path, location
from colorful_dist.commands import cancel as cancelling
from colorful_dist.commands import status as watching
from colorful_dist.commands.example import write_example
from colorful_dist.commands.report import Outputs, write_exports, write_report
from colorful_dist.commands.verify import verify_folder
from colorful_dist.errors import JobError
from colorful_dist.job import JobLike
from colorful_dist.job.overrides import as_overrides
from colorful_dist.results.batch import Batch
from colorful_dist.results.result import Result
from colorful_dist.verification import Verification

if TYPE_CHECKING:
    from distributed import Client

Answer: TypeAlias = Result | Batch | Path


def verify(
    answer: Result | Path,
    *,
    whole: bool = False,
    job: JobLike | None = None,
    overrides: Overrides = None,
    client: "Client | None" = None,
    workers: int | None = None,
) -> Verification:
    """Recheck an output folder from its inputs. The verdict is true if the answer `holds`, and
    its `lines` say what was checked. `job` is needed if the inputs were in memory or have moved.

    With `whole` it holds only if nothing is left on trust. A `client` or `workers` share the proof.
    """
    cluster = None
    if client is not None or workers is not None:
        from colorful_dist.cluster.connection import ClusterChoice

        cluster = ClusterChoice(client, workers=workers)
    with storage.failures_named():
        if isinstance(answer, Result) and answer.folder is None:
            raise JobError("This result has no output folder. Call result.verify(job).")
        return verify_folder(_own_folder(answer), job, as_overrides(overrides), whole, cluster)


def report(
    answer: Answer,
    out: Path | None = None,
    *,
    outline: Path | None = None,
    crs: str | None = None,
    price_of_fairness: bool = False,
    time_limit: float | None = None,
    job: JobLike | None = None,
    overrides: Overrides = None,
    client: "Client | None" = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> str:
    """Write the HTML page about an answer or a batch, by default into its folder; return its path.

    `outline` is a file of areas or lines for the map, and `crs` the system of coordinates that name
    none. The `price_of_fairness` takes a second solve, which `time_limit` to `workers` are for.
    """
    if isinstance(answer, Result) and answer.folder is None and (out is None or price_of_fairness):
        remedy = "Solve with out=" if price_of_fairness else 'Name the page, as in out="plan.html"'
        raise JobError(f"This result has no output folder. {remedy}.")
    fairness = None
    if price_of_fairness:
        from colorful_dist.cluster.connection import ClusterChoice

        fairness = ClusterChoice(client, workers=workers), time_limit
    outputs = Outputs(location(out), overwrite=overwrite)
    with storage.failures_named(), _in_a_folder(answer) as folder:
        flags = as_overrides(overrides)
        return write_report(folder, outputs, fairness, job, flags, location(outline), crs)[0]


def export(
    answer: Result | Path,
    *,
    csv: Path | None = None,
    geojson: Path | None = None,
    gpkg: Path | None = None,
    crs: str | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write the sites as CSV or GeoJSON, or with the clients as a GeoPackage; return the paths."""
    outputs = Outputs(None, location(csv), location(geojson), overwrite, location(gpkg))
    with storage.failures_named(), _in_a_folder(answer) as folder:
        return write_exports(folder, outputs, crs)


def status(folder: Path, *, wait: bool = False) -> watching.Status:
    """The `state` and figures of a run or a batch; with `wait`, once it has ended."""
    with storage.failures_named():
        return watching.status(storage.absolute(folder), wait)


def cancel(folder: Path) -> watching.Status:
    """Make a run or a batch publish its best answers and stop, and return its status then."""
    with storage.failures_named():
        return cancelling.cancel(storage.absolute(folder))


def example(folder: Path = "example") -> str:
    """Write a ready job on a generated city, and return the job file's path."""
    return write_example(folder)


def _own_folder(answer: Answer) -> str:
    if not isinstance(answer, Result | Batch):
        return storage.absolute(answer)
    assert answer.folder is not None
    if not answer._is_in_its_folder():
        raise JobError(
            f"{storage.without_secrets(answer.folder)} has been solved again since this answer. "
            "Name the folder, for the answer that is there now."
        )
    return answer.folder


@contextmanager
def _in_a_folder(answer: Answer) -> Iterator[str]:
    if isinstance(answer, Result) and answer.folder is None:
        with tempfile.TemporaryDirectory(prefix="colorful-dist-") as scratch:
            answer._write(scratch)
            yield scratch
    else:
        yield _own_folder(answer)
