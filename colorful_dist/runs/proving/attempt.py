"""From a published answer to the same answer with a proof, or with the reason why it has none."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop, StoppedError, heed
from colorful_dist.arrays import Ints
from colorful_dist.errors import CARRY_ON, RunError
from colorful_dist.fingerprint import digest
from colorful_dist.model.constraint import Rule
from colorful_dist.results.layouts import stored_layout
from colorful_dist.results.proof import Draft
from colorful_dist.results.proven import certificate_bound, with_proof
from colorful_dist.runs import parcels
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.proving.root import Root, root_of
from colorful_dist.runs.proving.tree import MOST_BYTES, Proving, posted_root
from colorful_dist.runs.run import AUTO_TIME_LIMIT
from colorful_dist.runs.session import Session
from colorful_dist.runs.work import Work
from colorful_dist.verification.checks import needs_no_proof
from colorful_dist.verification.columns import Columns, UntrueError
from colorful_dist.verification.proof.case import Case
from colorful_dist.verification.proof.claim import claimed_case
from colorful_dist.verification.proof.steps import Share, check_proof
from colorful_dist.verification.rulers import Plan, Reach, Ruler, ruler_for
from colorful_dist.verification.summary import Summary

SHORTEST_TIME_LIMIT = 10.0  # so that an answer found in a hurry still gets a small proof
REASONS = {
    "time_limit": f"proving stopped at the time limit. {CARRY_ON}",
    "interrupt": f"proving stopped on request. {CARRY_ON}",
    "goal": f"its steps would take more than {MOST_BYTES / 1e9:g} GB.",
}
NO_START = "the time limit passed before its first step. Give a longer --time-limit."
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
    except (InterruptedError, StoppedError):  # an earlier proof stands until it is found wanting
        return dict(tables) if session.folder.has_proof else tell(REASONS["interrupt"])
    return tell(None)


class _Attempt:
    def __init__(
        self, session: Session, tables: Mapping[str, pa.Table], crew: Crew, progress: Progress
    ) -> None:
        self._session, self._tables, self._crew, self._progress = session, tables, crew, progress
        self._summary = Summary.read(Columns(tables, "summary"))

    def make(self) -> None:
        if self._summary.status == "unknown":
            raise _UnprovenError("there is no answer to prove.")
        heed(self._crew.interrupted)
        if self._certificate_is_enough() or self._earlier_proof_holds():
            self._session.folder.remove_stretches()
            return
        try:
            self._prove_anew()
        except (InterruptedError, StoppedError):
            raise _UnprovenError(REASONS["interrupt"]) from None

    def _certificate_is_enough(self) -> bool:
        names_it = certificate_bound(self._tables) == self._summary.objective_bound
        return names_it and needs_no_proof(self._session.problem, self._tables, self._summary)

    def _earlier_proof_holds(self) -> bool:
        """Only its own faults count against it, and none in the other tables."""
        if not (folder := self._session.folder).has_proof:
            return False
        try:
            self._check(folder.read_proof())
        except UntrueError:
            return False
        return True

    def _check(self, content: bytes) -> None:
        check_proof(content, partial(self._claim, self._crew.interrupted), self._crew.spread)

    def _claim(self, stop: Stop, waived: Ints) -> Case:
        problem = self._session.problem
        return claimed_case(problem, self._summary, self._ruler, waived, partial(heed, stop))

    @cached_property
    def _ruler(self) -> Ruler:
        return ruler_for(self._session.problem)

    def _prove_anew(self) -> None:
        session, settings = self._session, self._session.job.settings
        if not isinstance(session.problem.constraint, Rule):
            raise _UnprovenError("a custom constraint has no inequalities to reason with.")
        self._progress.note("Proving the bound.")
        default = AUTO_TIME_LIMIT if settings.method == "auto" else math.inf
        limit = default if settings.time_limit is None else settings.time_limit
        deadline = time.monotonic() + max(limit, SHORTEST_TIME_LIMIT)
        for waived in self._relaxations():
            if (better := self._prove(waived, deadline)) is None:
                return
        assert better is not None
        if self._hinges_on_rounding(better):
            raise _UnprovenError(IN_DOUBT)
        ids = session.problem.facilities.ids.take(np.array(better, np.int64)).to_pylist()
        raise _FalseBoundError(
            f"the bound is false, for the sites {ids} beat it. This is a bug: please report it."
        )

    def _hinges_on_rounding(self, better: tuple[int, ...]) -> bool:
        """The search and the checker may then differ on whether a pair is within the radius."""
        problem, ruler, radius = self._session.problem, self._ruler, self._summary.asked_radius
        if not (radius < math.inf and (doubt := ruler.doubt(radius))):
            return False
        sites = np.append(problem.already_open, better).astype(np.int64)
        nothing = Reach(np.zeros(ruler.n_clients, np.int64), 0)
        nearest = ruler.measure(Plan.of_nobody(ruler.n_clients, sites), nothing).nearest
        return bool((np.abs(nearest - radius) <= 2 * doubt).any())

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

    def _root(self, waived: Ints, deadline: float) -> Root:
        def stop() -> bool:
            return self._crew.interrupted() or time.monotonic() > deadline

        try:
            return root_of(self._claim(stop, waived), waived, stop)
        except UntrueError as error:
            raise _UnprovenError(f"the job is too large. {error}") from None
        except StoppedError:
            heed(self._crew.interrupted)
            raise _UnprovenError(NO_START) from None

    def _prove(self, waived: Ints, deadline: float) -> tuple[int, ...] | None:
        """Stores the proof, unless a set turns up that solves the case."""
        session, summary, root = self._session, self._summary, self._root(waived, deadline)
        about = session.fingerprint.problem, summary.status, summary.objective_bound
        draft = Draft(session.folder, about, root.prelude)
        with self._posted(root) as ticket:
            self._crew.drive(work := Proving(draft, ticket, deadline, self._progress))
        if work.error is not None:
            raise work.error
        if work.counterexample is not None:
            return work.counterexample
        if not work.is_whole:
            raise _UnprovenError(REASONS[work.stopped_by or "interrupt"])
        self._progress.note(f"Checking the proof's {len(draft):,} steps.")
        try:
            self._check(content := draft.as_file())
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
