"""From a published answer to the same answer with a proof, or with the reason why it has none."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from colorful_dist import storage
from colorful_dist.arrays import Ints
from colorful_dist.errors import RunError
from colorful_dist.fingerprint import digest
from colorful_dist.model.constraint import Rule
from colorful_dist.results.layouts import stored_layout
from colorful_dist.results.proof import Draft
from colorful_dist.results.proven import with_proof
from colorful_dist.runs import parcels
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.proving.root import Root, root_of
from colorful_dist.runs.proving.tree import MOST_BYTES, Proving, posted_root
from colorful_dist.runs.run import AUTO_TIME_LIMIT
from colorful_dist.runs.session import Session
from colorful_dist.runs.work import Work
from colorful_dist.verification import Proof, check
from colorful_dist.verification.columns import Columns, UntrueError
from colorful_dist.verification.proof.case import Case
from colorful_dist.verification.proof.claim import claimed_case
from colorful_dist.verification.proof.steps import Share, check_proof
from colorful_dist.verification.rulers import Plan, Reach, Ruler, ruler_for
from colorful_dist.verification.summary import Summary

SHORTEST_TIME_LIMIT = 10.0  # so that an answer found in a hurry still gets a small proof
CARRY_ON = "Run the same command to carry on."
REASONS = {
    "time_limit": f"proving stopped at the time limit. {CARRY_ON}",
    "interrupt": f"proving stopped on request. {CARRY_ON}",
    "goal": f"its steps would take more than {MOST_BYTES / 1e9:g} GB.",
}
IN_DOUBT = "it hinges on a pair whose distance is within rounding of the radius."


class Crew(Protocol):
    """The workers. They need not be there until they are first used."""

    interrupted: Callable[[], bool]

    def drive(self, work: Work) -> None: ...

    def spread(self, function: Callable[[Share], Any], items: Iterable[Share]) -> Iterable[Any]: ...


class _UnprovenError(Exception):
    """The answer stays as it is."""


class _FalseBoundError(_UnprovenError):
    """So it must not end as if all were well."""


def prove(
    session: Session, tables: Mapping[str, pa.Table], crew: Crew, label: str = ""
) -> dict[str, pa.Table]:
    """Publishes and returns the tables, with a summary that tells how it went."""

    def tell(reason: str | None) -> dict[str, pa.Table]:
        session.folder.restate((told := with_proof(tables, reason))["summary"])
        if reason is not None:  # any that is there is damaged, or about another bound
            session.folder.remove_proof()
        return told

    try:
        _Attempt(session, tables, crew, Progress(label)).make()
    except _FalseBoundError as error:
        tell(str(error))
        raise RunError(f"There is no proof: {error}") from None
    except _UnprovenError as error:
        return tell(str(error))
    except InterruptedError:  # an earlier proof stands until it is found wanting
        return dict(tables) if session.folder.has_proof else tell(REASONS["interrupt"])
    return tell(None)


class _Attempt:
    def __init__(
        self, session: Session, tables: Mapping[str, pa.Table], crew: Crew, progress: Progress
    ) -> None:
        self._session, self._tables, self._crew, self._progress = session, tables, crew, progress
        self._summary = Summary.read(Columns(tables, "summary"))

    def make(self) -> None:
        session, summary = self._session, self._summary
        if summary.status == "unknown":
            raise _UnprovenError("there is no answer to prove.")
        if self._crew.interrupted():
            raise InterruptedError
        if self._is_proven:
            return
        if not isinstance(session.problem.constraint, Rule):
            raise _UnprovenError("a custom constraint has no inequalities to reason with.")
        self._progress.note("Proving the bound.")
        ruler = ruler_for(session.problem)
        claim = partial(claimed_case, session.problem, summary, ruler)
        for waived in self._relaxations():
            if (better := self._prove(claim, waived)) is None:
                return
        assert better is not None
        if self._hinges_on_rounding(ruler, better):
            raise _UnprovenError(IN_DOUBT)
        ids = session.problem.facilities.ids.take(np.array(better, np.int64)).to_pylist()
        raise _FalseBoundError(
            f"the bound is false, for the sites {ids} beat it. This is a bug: please report it."
        )

    def _hinges_on_rounding(self, ruler: Ruler, better: tuple[int, ...]) -> bool:
        """The search and the checker may then differ on whether a pair is within the radius."""
        problem, radius = self._session.problem, self._summary.asked_radius
        if not (radius < math.inf and (doubt := ruler.doubt(radius))):
            return False
        sites, nobody = np.append(problem.already_open, better), np.zeros(ruler.n_clients, np.int64)
        nearest = ruler.measure(Plan(sites.astype(np.int64), nobody - 1), Reach(nobody, 0)).nearest
        return bool((np.abs(nearest - radius) <= 2 * doubt).any())

    @property
    def _is_proven(self) -> bool:
        """By the certificate, or by an earlier proof."""
        folder, tables = self._session.folder, with_proof(self._tables, None)
        proof = Proof(folder.read_proof, self._crew.spread) if folder.has_proof else None
        may_be = proof or self._summary.certified_bound == self._summary.objective_bound
        return bool(may_be) and check(self._session.problem, tables, False, proof, whole=True).holds

    def _relaxations(self) -> Iterator[Ints]:
        """Whom to waive: first all but the search's witnesses, if it has any."""
        session, journal = self._session, self._session.journal
        if witnesses := list(journal.standing.witnesses):
            layout = stored_layout(
                session.store, journal.layout or "", session.fingerprint.distances
            )
            if layout is not None:
                yield np.sort(np.delete(layout.clients, witnesses))
        yield np.empty(0, np.int64)

    def _prove(self, claim: Callable[[Ints], Case], waived: Ints) -> tuple[int, ...] | None:
        """Stores the proof, unless a set turns up that solves the case."""
        session, settings, summary = self._session, self._session.job.settings, self._summary
        default = AUTO_TIME_LIMIT if settings.method == "auto" else math.inf
        limit = default if settings.time_limit is None else settings.time_limit
        try:
            root = root_of(claim, waived)
        except UntrueError as error:
            raise _UnprovenError(f"the job is too large. {error}") from None
        about = session.fingerprint.problem, summary.status, summary.objective_bound
        draft = Draft(session.folder, about, root.prelude)
        with self._posted(root) as ticket:
            deadline = time.monotonic() + max(limit, SHORTEST_TIME_LIMIT)
            self._crew.drive(work := Proving(draft, ticket, deadline, self._progress))
        if work.error is not None:
            raise work.error
        if work.counterexample is not None:
            return work.counterexample
        if not work.is_whole:
            raise _UnprovenError(REASONS[work.stopped_by or "interrupt"])
        self._progress.note(f"Checking the proof's {len(draft):,} steps.")
        try:
            check_proof(content := draft.as_file(), claim, self._crew.spread)
        except UntrueError as error:
            draft.discard()
            raise _UnprovenError(
                f"the proof failed its own check, which is a bug. {error}"
            ) from None
        session.folder.write_proof(content)
        draft.discard()
        return None

    @contextmanager
    def _posted(self, root: Root) -> Iterator[Ticket]:
        """Named after the output folder, so that a rerun replaces what a killed run left."""
        session = self._session
        location = f"{session.store.root}/.run-{digest(session.folder.location)}.proof"
        content, sha256 = parcels.pack(root.left)
        session.store.claim()
        storage.write_bytes(location, content, durable=False)
        try:
            yield Ticket(location, sha256)
        finally:
            posted_root.cache_clear()
            with suppress(RunError), storage.failures_named():
                session.folder.lease.check()
                storage.remove(location)
