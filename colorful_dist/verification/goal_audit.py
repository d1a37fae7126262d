"""Rechecking an answer about a cost or a share."""

import numpy as np

from colorful_dist.model.problem import Problem
from colorful_dist.verification import goals
from colorful_dist.verification.audit import Audit, Certified
from colorful_dist.verification.certificate import Certificate, metadata_of
from colorful_dist.verification.columns import Columns, require
from colorful_dist.verification.rulers import Measures, Plan


class GoalAudit(Audit):
    """For a cost or a share. Its certificate rules out a job that must beat the bound."""

    def answer(self) -> Certified:
        problem, summary, shown = self.problem, self.summary, self.summary.figure
        chosen = self._sites()
        self.say(f"Sites: {len(chosen):,} chosen, and the constraint permits them.")
        require(
            summary.radius == summary.asked_radius, "The summary's radius is not the asked one."
        )
        assignments, site_of = self._assignments()
        plan = self._plan(chosen, site_of)
        measures, certified = self._measure(plan)
        self._check_nearest(assignments, plan.site_of != site_of, measures)
        covered = self._covered(assignments, site_of, measures.nearest)
        self._coverage(covered, self._radii(measures.nearest))
        self.say(
            f"Within {summary.length(summary.radius)}: every group gets what it requires, and each "
            "client has a nearest site."
        )
        objective, deciding = goals.objective_of(problem, chosen, covered)
        summary.check_objective(objective, deciding)
        self.say(f"{summary.goal.capitalize()}: {shown(objective)}, recomputed from the inputs.")
        return certified

    def infeasibility(self) -> Certified:
        summary, hopeless = self.summary, goals.hopeless_bound(self.problem)
        require(
            summary.objective_bound == hopeless,
            f"The objective_bound does not show that {summary.impossibility}.",
        )
        assignments, site_of = self._without_an_answer()
        self._covered(assignments, site_of, np.full(len(site_of), np.inf))
        return self.certificate_alone()

    def certificate_alone(self) -> Certified:
        """A share's bound of 0 does not tell "infeasible", so that is tried on the job itself."""
        _, certified = self._measure(Plan.of_nobody(self.ruler.n_clients))
        if self.summary.status == "infeasible" and certified.is_whole:
            return certified._replace(is_whole=self._is_ruled_out())
        return certified

    def _measure(self, plan: Plan) -> tuple[Measures, Certified]:
        """One pair can change a cost by any amount, so a proof must hold with the whole rim."""
        summary, table = self.summary, Columns(self.tables, "certificate")
        trivial = goals.trivial_bound(self.problem)
        bound = metadata_of(table)[0] if len(table) else trivial
        ends = sorted([trivial, summary.objective_bound])
        require(
            np.isnan([summary.lower_bound, summary.factor]).all(),
            f"The summary has a lower_bound or a factor, though its goal is the {summary.goal}.",
        )
        require(
            0 <= ends[0] <= bound <= ends[1] and (summary.goal == "cost" or ends[1] == 1),
            "The certificate's bound must be within objective_bound, and a share at most 1.",
        )
        better = self.problem if bound == trivial else goals.doing_better(self.problem, bound)
        certificate = self._certificate(better)
        with_rim = certificate.with_rim(self.ruler, self._radius)
        measures = self.ruler.measure(plan, (certificate if bound == trivial else with_rim).reach)
        if bound == trivial or with_rim.holds(better, measures.totals):
            return measures, Certified(bound, bound, bound == summary.objective_bound)
        certificate.check(better, self._totals(certificate))
        return measures, Certified(bound, trivial, False)

    def _is_ruled_out(self) -> bool:
        certificate = self._certificate(self.problem).with_rim(self.ruler, self._radius)
        return certificate.holds(self.problem, self._totals(certificate))

    def _certificate(self, problem: Problem) -> Certificate:
        table = Columns(self.tables, "certificate")
        return Certificate.read(problem, self.ruler, table, self._radius)
