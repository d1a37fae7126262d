"""Rechecking the score of a given list of sites."""

import math

import numpy as np

from colorful_dist.arrays import Ints
from colorful_dist.verification import goals
from colorful_dist.verification.audit import Audit
from colorful_dist.verification.certificate import Certificate
from colorful_dist.verification.columns import Columns, require
from colorful_dist.verification.permitted import is_permitted


class EvaluationAudit(Audit):
    """A given list may break the constraint or fall short, if the summary says so."""

    def score(self) -> None:
        problem, summary, chosen = self.problem, self.summary, self._sites()
        self._check_flag("permitted", is_permitted(problem.constraint, chosen.tolist()))
        self.say(
            f"Sites: {len(chosen):,} given, and the summary is right on whether they may open."
        )
        claims = [summary.lower_bound, summary.objective_bound, summary.certified_bound]
        require(
            np.isnan([*claims, summary.gap, summary.factor]).all(),
            "The summary of an evaluation has a bound, a gap or a factor.",
        )
        assignments, site_of = self._assignments()
        plan = self._plan(chosen, site_of)
        table = Columns(self.tables, "certificate")
        require(not len(table), f"{table.file} is not empty, though no bound is claimed.")
        measures = self.ruler.measure(plan, Certificate.read(problem, self.ruler, table).reach)
        self._check_nearest(assignments, plan.site_of != site_of, measures)
        covered = self._covered(assignments, site_of, measures.nearest)
        self._coverage(covered, radii := self._radii(measures.nearest))
        if problem.goal is not None:
            objective, deciding = goals.objective_of(problem, chosen, covered)
            require(
                (summary.radius, summary.objective) == (summary.asked_radius, objective)
                and summary.deciding_group in deciding,
                f"These sites have a {summary.goal} of {objective!r}, unlike the summary's.",
            )
        elif radii.max() < math.inf:
            self._check_radius(radii)
        else:
            require(math.isnan(summary.radius), "The summary has a radius, but none is enough.")
        self.say("Coverage: as the tables say, and each client has a nearest site.")
        self.say("The evaluation holds. It claims nothing about other sets.")

    def _check_enough(self, short: Ints) -> None:
        self._check_flag("sufficient", not len(short))

    def _check_flag(self, name: str, truth: bool) -> None:
        stated = Columns(self.tables, "summary").numbers(name).item()
        require(stated == truth, f"The summary's {name} must be {str(truth).lower()}.")
