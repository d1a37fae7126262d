"""An output folder: whose it is, who may write to it, and how results are published."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.results import formats
from colorful_dist.results.lease import Lease

# In the order of writing: the summary is last, so that its presence means the rest is whole.
TABLES = (
    "facilities",
    "already_open",
    "coverage",
    "assignments",
    "trials",
    "certificate",
    "summary",
)
JOURNAL, DISTANCES, JOB = "journal", "distances.zarr", "journal/job.json"
PROOF = "proof.parquet"
STRETCH = "proof-"  # begins the names of its parts in the journal
BATCH = "batch.json"  # marks a folder of batches
GENERATOR = "colorful-dist report"  # marks our pages
DIFFERENCES = {
    "problem": "its inputs or its job differ",
    "method": "its method differs",
    "radius": "it asked about another radius",
    "cover_solver": "its cover_solver differs",
    "sites": "it scored other sites",
}


class OutputFolder:
    def __init__(self, location: str, lease: Lease | None = None) -> None:
        self.location, self.journal = location, f"{location}/{JOURNAL}"
        self.lease = lease or Lease(self.journal)

    def claim(
        self, identity: dict[str, Any], about: dict[str, Any], overwrite: bool, resume: bool
    ) -> None:
        """Become the folder's one writer. `identity` is what earlier work must have in common."""
        if storage.is_file(self.location) or storage.exists(f"{self.location}/{BATCH}"):
            raise JobError(
                f"{self._shown} is a file or holds batches. Choose another output folder."
            )
        if not overwrite:
            self._refuse_if_foreign(identity)
        self.lease.acquire()
        if not overwrite:
            self._refuse_if_foreign(identity)  # again, now that nobody else can write
        if overwrite or not resume:
            self._clear()
        for name in filter(storage.is_draft, storage.names_in(self.location)):
            storage.discard(f"{self.location}/{name}")
        storage.clear_drafts(self.journal)
        storage.clear_drafts(f"{self.location}/{DISTANCES}")
        shown = without_secrets(about | {"folder": self.location})
        formats.write_json(f"{self.location}/{JOB}", {"identity": identity, **shown})

    def job(self) -> dict[str, Any]:
        """What `claim` recorded."""
        if (job := formats.read_json(f"{self.location}/{JOB}")) is None:
            raise JobError(f"{self._shown} is not an output folder of colorful-dist.")
        return job

    def identity(self) -> dict[str, Any] | None:
        """That of the run in the folder, if there is one."""
        job = formats.read_json(f"{self.location}/{JOB}")
        return job and job["identity"]

    def disown(self) -> None:
        """Leave a folder without results free for any job."""
        self._clear()
        storage.remove(f"{self.location}/{DISTANCES}")
        storage.remove(f"{self.location}/{JOB}")

    @property
    def has_results(self) -> bool:
        return storage.exists(self._path("summary"))

    def publish(self, tables: Mapping[str, pa.Table]) -> None:
        self.lease.check()
        storage.remove(self._path("summary"))
        for name in TABLES:
            self.lease.check()  # a run that was frozen meanwhile must not mix its tables in
            formats.write_table(self._path(name), tables[name])

    def restate(self, summary: pa.Table) -> None:
        """Replace the summary alone, in one step."""
        self.lease.check()
        formats.write_table(self._path("summary"), summary)

    @property
    def has_proof(self) -> bool:
        return storage.is_file(f"{self.location}/{PROOF}")

    def read_proof(self) -> bytes:
        return storage.read_bytes(f"{self.location}/{PROOF}")

    def write_proof(self, content: bytes) -> None:
        self.lease.check()
        storage.write_bytes(f"{self.location}/{PROOF}", content)

    def remove_proof(self) -> None:
        self.lease.check()
        storage.remove(f"{self.location}/{PROOF}")

    def remove_stretches(self, but: str = "/") -> None:
        """Those of unfinished proofs, unless their names begin with `but`."""
        self.lease.check()
        for name in storage.names_in(self.journal):
            if name.startswith(STRETCH) and not name.startswith(but):
                storage.remove(f"{self.journal}/{name}")

    def read(self, names: tuple[str, ...] = TABLES) -> dict[str, pa.Table]:
        if not self.has_results:
            self.job()
            raise JobError(f"{self._shown} has no results yet. Run the job to its end first.")
        return {
            name: formats.with_objective(formats.read_table(self._path(name))) for name in names
        }

    @property
    def _shown(self) -> str:
        return storage.without_secrets(self.location)

    def _path(self, table: str) -> str:
        return f"{self.location}/{table}.parquet"

    def _refuse_if_foreign(self, identity: dict[str, Any]) -> None:
        remedy = "Choose another output folder, or pass --overwrite."
        if (job := formats.read_json(f"{self.location}/{JOB}")) is not None:
            for key, difference in DIFFERENCES.items():
                if job["identity"].get(key) != identity.get(key):
                    raise JobError(f"{self._shown} holds another run: {difference}. {remedy}")
            return
        # A run that died before its first write has left leases and drafts at most.
        names = [name for name in storage.names_in(self.location) if name != JOURNAL]
        names += [
            f"{JOURNAL}/{name}"
            for name in storage.names_in(self.journal)
            if not name.startswith("lease-") and not storage.is_draft(name)
        ]
        if names:
            raise JobError(f"{self._shown} holds other files, such as {names[0]}. {remedy}")

    def _clear(self) -> None:
        """Only a run's own work goes. The job's record guards it until the last file is gone."""
        remove_report(self.location)
        for name in (*reversed(TABLES), "proof"):
            storage.remove(self._path(name))
        for name in storage.names_in(self.journal):
            if name.startswith(("state.json", "trials-", "multipliers-", "certificate-", STRETCH)):
                storage.remove(f"{self.journal}/{name}")


def is_batch(folder: str) -> bool:
    """Raises if its mark is damaged, or from a later release."""
    return formats.read_json(f"{folder}/{BATCH}") is not None


def is_report(page: bytes) -> bool:
    return f'<meta name="generator" content="{GENERATOR} '.encode() in page[:300]


def remove_report(folder: str) -> None:
    """A page of that name which `report` did not write is the user's, and stays."""
    page = f"{folder}/report.html"
    if storage.is_file(page) and is_report(storage.read_bytes(page)):
        storage.remove(page)


def without_secrets(content: Any) -> Any:
    """`content` as the job's record keeps it."""
    if isinstance(content, Mapping):
        return {key: without_secrets(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [without_secrets(value) for value in content]
    return storage.without_secrets(content) if isinstance(content, str) else content
