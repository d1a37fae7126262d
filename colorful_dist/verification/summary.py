"""What the summary claims, whether its figures fit together, and how to word them."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from colorful_dist.model.budgeted import Budgeted
from colorful_dist.model.constraint import Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem
from colorful_dist.verification.columns import Columns, agree, require

AGREEMENT = 1e-6  # relative
METHODS = ("auto", "exact", "seven", "reduction")
ENDINGS = ("goal", "time_limit", "interrupt")
FORMAT_VERSIONS = (1, 2, 3, 4)  # those whose meaning this code knows
PROOFS = {
    "exact": "the solver's complete search",
    "seven": "an exhausted guess tree of the 7-approximation",
    "reduction": "the reduction's Cover-Promise solver",
    "multipliers": "multipliers that the solver did not keep",
    "districts": "the solver's complete searches of districts",
    "counting": "the solver's count of who can be reached",
}


@dataclass(frozen=True)
class Summary:
    status: str
    goal: str
    method: str
    unit: str
    bound_method: str
    deciding_group: str
    stopped_by: str
    radius: float  # each number is NaN where the summary is blank
    lower_bound: float
    objective: float
    objective_bound: float
    gap: float
    sites: float
    factor: float
    certified_bound: float
    error_probability: float
    asked_radius: float
    format_version: float

    @classmethod
    def read(cls, table: Columns) -> "Summary":
        require(len(table) == 1, f"{table.file} has {len(table):,} rows, not one.")
        values: list[Any] = [
            table.numbers(field.name).item()
            if field.type is float
            else table.texts(field.name)[0].as_py() or ""
            for field in fields(cls)
        ]
        summary = cls(*values)
        require(
            summary.status in ("optimal", "feasible", "infeasible", "unknown", "evaluated"),
            f"{table.file} has the status {summary.status!r}, which means nothing.",
        )
        is_evaluated = summary.status == "evaluated"
        methods = ("evaluate",) if is_evaluated else METHODS
        require(summary.method in methods, f"{table.file} has no known method.")
        require(summary.stopped_by in ENDINGS, f"{table.file} has no known stopped_by.")
        require(
            0 <= summary.error_probability < 1,
            f"{table.file} has an error_probability that is no probability.",
        )
        require(
            summary.format_version in FORMAT_VERSIONS, f"{table.file} has no known format_version."
        )
        if summary.goal == "radius" and not is_evaluated:
            require(
                0 <= summary.certified_bound <= summary.lower_bound,
                f"{table.file} must have 0 ≤ certified_bound ≤ lower_bound.",
            )
        return summary

    def _check_objective_is_radius(self) -> None:
        figures = [self.objective, self.objective_bound], [self.radius, self.lower_bound]
        require(
            np.array_equal(*figures, equal_nan=True),
            "The summary's objective and objective_bound must be its radius and lower_bound.",
        )

    @property
    def covering_radius(self) -> float:
        """Within which a client counts as covered."""
        if self.status != "evaluated":
            return self.radius
        given = (radius for radius in (self.asked_radius, self.radius) if not math.isnan(radius))
        return next(given, math.inf)

    def length(self, radius: float) -> str:
        return f"{radius:,.10g} {self.unit}".rstrip()

    def figure(self, objective: float) -> str:
        if self.goal == "radius":
            return self.length(objective)
        return f"{100 * objective:.10g}%" if self.goal == "coverage" else f"{objective:,.15g}"

    @property
    def impossibility(self) -> str:
        """What "infeasible" means."""
        asked = self.asked_radius
        where = f"within {self.length(asked)}" if asked < math.inf else "at any radius"
        return f"no permitted set works {where}"

    @property
    def other_proof(self) -> str:
        """What the part of the bound without a certificate rests on."""
        proof = PROOFS.get(self.bound_method, f"the method {self.bound_method!r}")
        if self.error_probability > 0:
            proof += f" (wrong with probability at most {self.error_probability:.1e})"
        return f"{proof}, which is not rechecked here"

    def check_labels(self, problem: Problem, table: Columns, same_release: bool) -> None:
        """Another release may word its remarks differently, and have others."""
        if self.goal == "radius":
            self._check_objective_is_radius()
        unit = problem.unit
        require(self.unit == unit, f"{table.file} has the unit {self.unit!r}, not {unit!r}.")
        for name, remarks in (("cautions", problem.cautions), ("notes", problem.notes)):
            if same_release and (self.format_version > 1 or table.has(name)):
                require(
                    table.first_list(name) == list(remarks),
                    f"The {name} in {table.file} are not the job's. If a key has settled them "
                    "since, run the same solve command to restate them.",
                )

    def check_answer(self, problem: Problem) -> None:
        radius, bound = self.radius, self.lower_bound
        figures = f"the radius {self.length(radius)} and the lower bound {self.length(bound)}"
        require(bound <= radius, f"The summary has {figures}, which is larger.")
        gap = self._checked_gap(bound, radius, figures)
        require(
            math.isnan(self.factor) or self.factor == self._factor(problem),
            f"The summary claims a factor of {self.factor:g}, which is not its method's.",
        )
        require(
            math.isnan(self.factor) or 1 + gap <= self.factor * (1 + 2 * AGREEMENT),
            f"The summary claims a factor of {self.factor:g}, which {figures} do not bear out.",
        )
        require(
            math.isnan(self.factor) or problem.standards is None or self.method == "exact",
            f"The summary claims a factor of {self.factor:g}, but standards make no metric.",
        )
        is_rough = self.method in ("seven", "reduction") or not isinstance(problem.constraint, Rule)
        stretch = self._factor(problem) * (1 + AGREEMENT) if is_rough else 1
        require(
            not radius > self.asked_radius * stretch,
            f"The radius {self.length(radius)} is too large for the {self.method} method's "
            f"answer about {self.length(self.asked_radius)}.",
        )

    def check_objective(self, objective: float, deciding: list[str]) -> None:
        """Against the true cost or share, and the groups that may be said to decide it."""
        bound = self.objective_bound
        require(
            self.objective == objective,
            f"These sites have a {self.goal} of {objective!r}, and the summary says "
            f"{self.objective!r}.",
        )
        require(self.deciding_group in deciding, "The summary has a wrong deciding_group.")
        figures = f"the {self.goal} {self.figure(objective)} and the bound {self.figure(bound)}"
        low, high = (objective, bound) if self.goal == "coverage" else (bound, objective)
        most = 1 if self.goal == "coverage" else math.inf
        require(0 <= low <= high <= most, f"The summary has {figures}, which cannot both be.")
        self._checked_gap(low, high, figures)

    def _checked_gap(self, low: float, high: float, figures: str) -> float:
        """That between the two, which the summary's gap and status must agree with."""
        gap = high / low - 1 if low else (math.inf if high else 0.0)
        require(
            agree(self.gap, gap, 1e-9 * (1 + gap) if low else 0),
            f"The summary has a gap of {self.gap:.6g}, but {figures} give {gap:.6g}.",
        )
        require(
            (self.status == "optimal") == (low == high),
            f'The summary says "{self.status}", but has {figures}.',
        )
        return gap

    def _factor(self, problem: Problem) -> float:
        if self.method == "exact":
            return 1
        if problem.has_many_groups or isinstance(problem.constraint, Budgeted):
            return math.nan
        if self.method != "reduction" and isinstance(problem.constraint, Knapsack):
            return 7
        return max(1, (8 << int((problem.required > 0).sum())) - 9)
