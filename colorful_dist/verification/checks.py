"""Rechecking an answer's tables against its problem, up to the first thing that is untrue."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.verification.certificate import proven_bound
from colorful_dist.verification.columns import Columns, UntrueError, agree, require
from colorful_dist.verification.measuring import Ruler, ruler_for
from colorful_dist.verification.permitted import is_permitted
from colorful_dist.verification.summary import Summary


@dataclass(frozen=True)
class Verification:
    """Whether an answer holds, and in words, what was checked. The last line is the verdict."""

    holds: bool
    lines: list[str]

    def __bool__(self) -> bool:
        return self.holds


def refusal(reason: object) -> Verification:
    return Verification(False, [f"The answer does not hold. {reason}"])


def check(problem: Problem, tables: Mapping[str, pa.Table]) -> Verification:
    """Recheck the output `tables`, by name, from the problem's inputs."""
    try:
        summary = Summary.read(Columns(tables, "summary"))
        if summary.status == "unknown":
            reason = "the run ended without a set of sites and without ruling one out"
            return Verification(False, [f"There is no answer to verify: {reason}."])
        audit = _Audit(problem, tables, summary, ruler_for(problem))
        if summary.status == "infeasible":
            return audit.infeasibility()
        return Verification(True, list(audit.answer()))
    except UntrueError as error:
        return refusal(error)


@dataclass(frozen=True, eq=False)
class _Audit:
    problem: Problem
    tables: Mapping[str, pa.Table]
    summary: Summary
    ruler: Ruler

    def answer(self) -> Iterator[str]:
        problem, summary = self.problem, self.summary
        chosen = self._sites()
        yield f"Sites: {len(chosen):,} chosen, and the constraint permits them."
        sites = np.concatenate([chosen, problem.already_open])
        distance = self.ruler.nearest(sites)
        radii = self._radii(distance)
        yield f"Radius: {summary.length(radii.max())}, recomputed from the inputs."
        self._coverage(self._assignments(sites, distance), radii)
        yield "Coverage: every group gets what it requires, and each client has a nearest site."
        summary.check_answer(problem)
        certified = self._certified()
        yield self._bound_in_words(certified)
        if certified < summary.lower_bound:
            extent = "partly" if certified else "wholly"
            yield f"The answer holds, with its lower bound taken {extent} on trust."
        else:
            yield "The answer holds" + ", and it is optimal" * (summary.status == "optimal") + "."

    def infeasibility(self) -> Verification:
        summary, asked = self.summary, self.summary.asked_radius
        limited = asked < math.inf
        claim = "no permitted set works " + (
            f"within {summary.length(asked)}" if limited else "at any radius"
        )

        def settles(bound: float) -> bool:
            return bound > asked if limited else bound == math.inf

        require(
            math.isnan(summary.radius) and not len(Columns(self.tables, "facilities")),
            'The summary says "infeasible", but there is a radius or a list of sites.',
        )
        require(
            settles(summary.lower_bound),
            f"A lower bound of {summary.length(summary.lower_bound)} does not show that {claim}.",
        )
        self._requirements()
        certified = self._certified()
        if settles(certified):
            proof = f"Infeasible: the certificate proves that {claim}."
            return Verification(True, [proof, "The answer holds."])
        proven = f"only radii below {summary.length(certified)}" if certified else "no radius"
        return Verification(
            False,
            [
                f"The certificate rules out {proven}. That {claim} rests on {summary.other_proof}.",
                "The answer is neither confirmed nor refuted.",
            ],
        )

    def _sites(self) -> Ints:
        problem, ids = self.problem, self.problem.facilities.ids
        table = Columns(self.tables, "facilities")
        chosen = table.distinct_positions("id", ids)
        for site in np.intersect1d(chosen, problem.already_open)[:1]:
            raise UntrueError(
                f"{table.file} has {ids[int(site)].as_py()!r}, which is already open."
            )
        require(
            is_permitted(problem.constraint, chosen.tolist()),
            f"The constraint does not permit the {len(chosen):,} sites in {table.file}.",
        )
        require(
            len(chosen) == self.summary.sites,
            f"{table.file} has {len(chosen):,} sites, and the summary {self.summary.sites:,.0f}.",
        )
        listed = Columns(self.tables, "already_open")
        require(
            set(listed.distinct_positions("id", ids)) == set(problem.already_open),
            f"{listed.file} does not list the job's open facilities.",
        )
        return chosen

    def _radii(self, distance: Floats) -> Floats:
        """Per group, the radius that it needs. The largest must be the summary's."""
        problem, summary = self.problem, self.summary
        order, radii = np.argsort(distance), np.zeros(len(problem.groups))
        for group in np.flatnonzero(problem.required > 0):
            enough = problem.weights[order, group].cumsum() >= problem.required[group]
            radii[group] = distance[order[enough.argmax()]] if enough[-1] else math.inf
        radius, neediest = radii.max(), problem.groups[radii.argmax()]
        require(radius < math.inf, f"At no radius do these sites cover enough of {neediest!r}.")
        allowance = self.ruler.allowance(radius)
        require(
            agree(summary.radius, radius, allowance),
            f"These sites need a radius of {summary.length(radius)}, and the summary says "
            f"{summary.length(summary.radius)}.",
        )
        deciding = [problem.groups[g] for g in np.flatnonzero(radii >= radius - 2 * allowance)]
        require(
            summary.deciding_group in deciding or not summary.radius,
            f"The group {neediest!r} decides the radius, not {summary.deciding_group!r}.",
        )
        return radii

    def _assignments(self, sites: Ints, distance: Floats) -> Bools:
        """Who is covered. The table's own distances, once confirmed, settle those on the rim."""
        clients, facilities = self.problem.clients.ids, self.problem.facilities.ids
        table, allowance = Columns(self.tables, "assignments"), self.ruler.allowance(distance)
        table.align("client", clients)
        site_of = table.positions("facility", facilities, may_be_blank=True)
        is_open = np.isin(site_of, sites) | (site_of < 0)
        is_nearest = agree(self.ruler.assigned(np.where(is_open, site_of, -1)), distance, allowance)
        for client in np.flatnonzero(~is_open | ~is_nearest)[:1]:
            name = clients[int(client)].as_py()
            raise UntrueError(f"{table.file} does not send {name!r} to a nearest open site.")
        table.expect("distance", distance, "client", allowance)
        covered = table.numbers("distance") <= self.summary.radius
        table.expect("covered", covered.astype(np.int64), "client")
        self._loads(site_of[covered], covered)
        return covered

    def _loads(self, site_of: Ints, covered: Bools) -> None:
        """Only `id` must be in the list of sites, but the loads that it gives must be true."""
        problem, table = self.problem, Columns(self.tables, "facilities")
        chosen = table.positions("id", problem.facilities.ids)
        columns = {f"load.{name}": problem.weights[:, g] for g, name in enumerate(problem.groups)}
        for name, weights in (columns | {"clients": covered}).items():
            if table.has(name):
                loads = np.bincount(site_of, weights[covered], len(problem.facilities))
                table.expect(name, loads[chosen], "id")

    def _requirements(self) -> Columns:
        table = Columns(self.tables, "coverage")
        table.align("group", pa.array(self.problem.groups))
        table.expect("total", self.problem.weights.sum(axis=0), "group")
        table.expect("required", self.problem.required, "group")
        return table

    def _coverage(self, covered: Bools, radii: Floats) -> None:
        problem, table = self.problem, self._requirements()
        served = problem.weights.sum(axis=0, where=covered[:, None])
        table.expect("covered", served, "group")
        table.expect("radius", radii, "group", self.ruler.allowance(radii))
        for group in np.flatnonzero(served < problem.required)[:1]:
            raise UntrueError(f"The group {problem.groups[group]!r} is not covered as required.")

    def _certified(self) -> float:
        proven = proven_bound(self.problem, self.ruler, Columns(self.tables, "certificate"))
        require(
            self.summary.certified_bound <= proven,
            f"The summary calls a bound of {self.summary.length(self.summary.certified_bound)} "
            f"certified, but the certificate proves {self.summary.length(proven)}.",
        )
        return proven

    def _bound_in_words(self, certified: float) -> str:
        summary, bound = self.summary, self.summary.lower_bound
        start = f"Lower bound: {summary.length(bound)}"
        if bound == 0:
            return f"{start}, which needs no proof."
        if certified >= bound:
            return f"{start}. The certificate proves all of it."
        if certified == 0:
            return f"{start}. None of it is certified: it rests on {summary.other_proof}."
        share = min(math.floor(10_000 * certified / bound), 9_999) / 100
        return (
            f"{start}. The certificate proves {share:.2f}% of it ({summary.length(certified)}). "
            f"The rest rests on {summary.other_proof}."
        )
