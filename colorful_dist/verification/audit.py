"""Rechecking an answer's tables against its problem, up to the first thing that is untrue."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.model.weights import Dense
from colorful_dist.verification.certificate import Certificate
from colorful_dist.verification.columns import Columns, UntrueError, agree, require
from colorful_dist.verification.permitted import is_permitted
from colorful_dist.verification.places import check_clients, check_sites
from colorful_dist.verification.rulers import Measures, Plan, Ruler
from colorful_dist.verification.summary import Summary


class Certified(NamedTuple):
    """What the certificate alone proves."""

    stated: float  # the bound that it names
    proven: float  # less only if pairs on the rim undo it
    is_whole: bool


@dataclass(frozen=True, eq=False)
class Audit:
    problem: Problem
    tables: Mapping[str, pa.Table]
    summary: Summary
    ruler: Ruler
    say: Callable[[str], None]  # what has been checked

    def answer(self) -> Certified:
        problem, summary = self.problem, self.summary
        chosen = self._sites()
        self.say(f"Sites: {len(chosen):,} chosen, and the constraint permits them.")
        assignments, site_of = self._assignments()
        plan = self._plan(chosen, site_of)
        certificate = Certificate.read(problem, self.ruler, Columns(self.tables, "certificate"))
        measures = self.ruler.measure(plan, certificate.reach)
        self._check_radius(radii := self._radii(measures.nearest))
        self.say(f"Radius: {summary.length(radii.max())}, recomputed from the inputs.")
        self._check_nearest(assignments, plan.site_of != site_of, measures)
        self._coverage(self._covered(assignments, site_of, measures.nearest), radii)
        self.say("Coverage: every group gets what it requires, and each client has a nearest site.")
        summary.check_answer(problem)
        certificate.check(problem, measures.totals)
        return self._certified(certificate)

    def infeasibility(self) -> Certified:
        summary, (assignments, site_of) = self.summary, self._without_an_answer()
        require(
            summary.lower_bound > self._radius,
            f"A lower bound of {summary.length(summary.lower_bound)} does not show that "
            f"{summary.impossibility}.",
        )
        self._covered(assignments, site_of, np.full(len(site_of), np.inf))
        return self.certificate_alone()

    def certificate_alone(self) -> Certified:
        """What it proves, whatever the other tables hold."""
        problem, is_infeasible = self.problem, self.summary.status == "infeasible"
        ruled_out = self._radius if is_infeasible else math.inf
        table = Columns(self.tables, "certificate")
        certificate = Certificate.read(problem, self.ruler, table, ruled_out)
        certificate.check(problem, self._totals(certificate))
        certified = self._certified(certificate)
        if is_infeasible and certified.is_whole:
            strict = certificate.with_rim(self.ruler, ruled_out)
            if strict.reach.below > certificate.reach.below:
                return certified._replace(is_whole=strict.holds(problem, self._totals(strict)))
        return certified

    @property
    def _radius(self) -> float:
        """The asked one; without one, any."""
        asked = self.summary.asked_radius
        return asked if asked < math.inf else ANY_DISTANCE

    def _plan(self, chosen: Ints, site_of: Ints) -> Plan:
        sites = np.concatenate([chosen, self.problem.already_open])
        return Plan(sites, np.where(np.isin(site_of, sites), site_of, -1))

    def _totals(self, certificate: Certificate) -> Iterable[Ints]:
        return self.ruler.measure(Plan.of_nobody(self.ruler.n_clients), certificate.reach).totals

    def _without_an_answer(self) -> tuple[Columns, Ints]:
        """Checks what an infeasible run publishes, and returns its `_assignments`."""
        summary = self.summary
        require(
            np.isnan([summary.radius, summary.objective, summary.gap, summary.factor]).all()
            and not (summary.sites or summary.deciding_group)
            and not len(Columns(self.tables, "facilities")),
            'The summary says "infeasible", but there is a radius or a list of sites.',
        )
        coverage = self._requirements()
        coverage.expect("radius", np.full(len(self.problem.groups), np.nan), "group")
        reached = coverage.numbers("covered")
        require(
            ((reached >= 0) & (reached <= coverage.numbers("total"))).all(),
            f"{coverage.file} has a count of the covered that is out of range.",
        )
        self._sites()
        assignments, site_of = self._assignments()
        require((site_of < 0).all(), f"{assignments.file} has a site, though there is no answer.")
        return assignments, site_of

    def _sites(self) -> Ints:
        problem, ids = self.problem, self.problem.facilities.ids
        table = Columns(self.tables, "facilities")
        chosen = table.distinct_positions("id", ids)
        for site in np.intersect1d(chosen, problem.already_open)[:1]:
            raise UntrueError(
                f"{table.file} has {ids[int(site)].as_py()!r}, which is already open."
            )
        require(
            self.summary.status in ("infeasible", "evaluated")
            or is_permitted(problem.constraint, chosen.tolist()),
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
        """Per group, the radius that it needs."""
        problem = self.problem
        order, radii = np.argsort(distance), np.zeros(len(problem.groups))
        parts, required = problem.headcount.parts, problem.headcount.required_parts
        for group in np.flatnonzero(required > 0).tolist():
            if isinstance(parts, Dense):
                clients, people = order, parts.values[order, group]
            else:
                clients, people = parts.members(group)
                by_distance = np.argsort(distance[clients])
                clients, people = clients[by_distance], people[by_distance]
            enough = people.cumsum() >= required[group]
            radii[group] = distance[clients[enough.argmax()]] if enough.any() else math.inf
        return radii

    def _check_radius(self, radii: Floats) -> None:
        problem, summary = self.problem, self.summary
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
            summary.deciding_group in (deciding if summary.radius else [""]),
            f"The group {neediest!r} decides the radius, not {summary.deciding_group!r}.",
        )

    def _assignments(self) -> tuple[Columns, Ints]:
        """The table in the clients' order, and each client's site in it or −1.

        Its distances become multiples of the clients' standards, as the ruler's are.
        """
        table = Columns(self.tables, "assignments")
        table.align("client", self.problem.clients.ids)
        check_clients(self.problem, table)
        if self.problem.standards is not None:
            table.divide("distance", self.problem.standards)
        return table, table.positions("facility", self.problem.facilities.ids, may_be_blank=True)

    def _check_nearest(self, table: Columns, is_closed: Bools, measures: Measures) -> None:
        nearest = measures.nearest
        is_wrong = is_closed | ~agree(measures.assigned, nearest, self.ruler.allowance(nearest))
        is_wrong |= (nearest == np.inf) & np.asarray(table.texts("facility").is_valid())
        for client in np.flatnonzero(is_wrong)[:1]:
            name = self.problem.clients.ids[int(client)].as_py()
            raise UntrueError(f"{table.file} does not send {name!r} to a nearest open site.")

    def _covered(self, table: Columns, site_of: Ints, distance: Floats) -> Bools:
        """Who is covered. The table's own distances, once confirmed, settle those on the rim."""
        table.expect("distance", distance, "client", self.ruler.allowance(distance))
        covered = table.numbers("distance") <= np.minimum(
            self.summary.covering_radius, ANY_DISTANCE
        )
        table.expect("covered", covered, "client")
        for name in ("facilities", "already_open"):
            check_sites(self.problem, Columns(self.tables, name), site_of, covered)
        return covered

    def _requirements(self) -> Columns:
        table, people = Columns(self.tables, "coverage"), self.problem.headcount
        table.align("group", pa.array(self.problem.groups))
        table.expect("total", people.in_people(people.parts.totals()), "group")
        table.expect("required", people.required_people, "group")
        return table

    def _coverage(self, covered: Bools, radii: Floats) -> None:
        people, table = self.problem.headcount, self._requirements()
        served = people.parts.totals(covered)
        table.expect("covered", people.in_people(served), "group")
        table.expect("radius", radii, "group", self.ruler.allowance(radii))
        self._check_enough(np.flatnonzero(served < people.required_parts))

    def _check_enough(self, short: Ints) -> None:
        for group in short[:1]:
            name = self.problem.groups[group]
            raise UntrueError(f"The group {name!r} is not covered as required.")

    def _certified(self, certificate: Certificate) -> Certified:
        bound = certificate.bound
        require(
            bound <= self.summary.lower_bound, "The certificate names a bound above the summary's."
        )
        return Certified(bound, bound, bound == self.summary.lower_bound)
