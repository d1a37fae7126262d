"""How much of a bound is proven, and by what: the certificate, the proof, or only the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from colorful_dist.model.constraint import Rule
from colorful_dist.model.problem import Problem
from colorful_dist.verification.audit import Certified
from colorful_dist.verification.columns import require
from colorful_dist.verification.goals import trivial_bound
from colorful_dist.verification.proof.claim import claimed_case
from colorful_dist.verification.proof.steps import FILE, Spread, check_proof
from colorful_dist.verification.rulers import Ruler, ruler_for
from colorful_dist.verification.summary import Summary


class Proof(NamedTuple):
    content: Callable[[], bytes]  # of its file, which is read only if it is needed
    spread: Spread = map


@dataclass(frozen=True)
class Trust:
    problem: Problem
    summary: Summary
    ruler: Ruler  # the certificate's, which for format 1 allows for more rounding
    certified: Certified
    proof: Proof | None
    say: Callable[[str], None]

    def verdict(self, whole: bool) -> tuple[bool, bool]:
        """Whether the answer holds, and whether nothing is left on trust."""
        summary, certified = self.summary, self.certified
        cites_proof = self.proof is not None and summary.certified_bound == summary.objective_bound
        require(
            cites_proof or summary.certified_bound == certified.stated,
            f"The summary calls a bound of {summary.figure(summary.certified_bound)} certified, "
            f"but the certificate proves {summary.figure(certified.stated)}.",
        )
        is_infeasible = summary.status == "infeasible"
        is_confirmed = not is_infeasible or certified.is_whole or self._certificate_rules_out
        if self.certificate_is_enough if whole else certified.is_whole:
            return self._proven("the certificate proves", self.ruler)
        if cites_proof and (whole or not is_confirmed):
            assert self.proof is not None
            claim = partial(claimed_case, self.problem, summary, own := self._own_ruler)
            steps = check_proof(self.proof.content(), claim, self.proof.spread)
            return self._proven(f"the {steps:,} steps of {FILE} prove", own)
        rest = f"{FILE}, which `verify --whole` checks" if cites_proof else summary.other_proof
        self.say(self._in_part(rest))
        if not is_confirmed:
            self.say("The answer is neither confirmed nor refuted.")
        elif whole:
            advice = " Repeat its solve command with --prove."
            can_be = isinstance(self.problem.constraint, Rule)
            self.say("The answer is not proven whole." + advice * can_be)
        elif is_infeasible:
            self.say("The answer holds.")
        else:
            extent = "wholly" if certified.proven == trivial_bound(self.problem) else "partly"
            self.say(f"The answer holds, with its {self._name.lower()} taken {extent} on trust.")
        return is_confirmed and not whole, False

    @property
    def certificate_is_enough(self) -> bool:
        """For the whole bound, with no more allowance for rounding than a proof would need."""
        return self.certified.is_whole and not self._doubt(self._own_ruler) < self._doubt(
            self.ruler
        )

    @cached_property
    def _own_ruler(self) -> Ruler:
        return self.ruler if self.summary.format_version > 1 else ruler_for(self.problem)

    @property
    def _certificate_rules_out(self) -> bool:
        """The asked radius, though the bound may go further."""
        return self.summary.goal == "radius" and self.certified.proven > self.summary.asked_radius

    @property
    def _name(self) -> str:
        return "Lower bound" if self.summary.goal == "radius" else "Bound"

    def _doubt(self, ruler: Ruler) -> float:
        """By which a bound on the radius may be too high."""
        return ruler.doubt(self.summary.lower_bound) if self.summary.lower_bound > 0 else 0.0

    def _proven(self, by: str, ruler: Ruler) -> tuple[bool, bool]:
        summary = self.summary
        start = f"{self._name}: {summary.figure(summary.objective_bound)}"
        if summary.status == "infeasible":
            self.say(f"Infeasible: {by} that {summary.impossibility}. It is proven whole.")
        elif summary.objective_bound == trivial_bound(self.problem):
            self.say(f"{start}, which needs no proof.")
        else:
            if doubt := self._doubt(ruler):
                start += f", give or take {doubt:.0e} for the rounding of distances"
            self.say(f"{start}. {by[0].upper()}{by[1:]} all of it: it is proven whole.")
        self.say("The answer holds" + ", and it is optimal" * (summary.status == "optimal") + ".")
        return True, True

    def _in_part(self, rest: str) -> str:
        summary, proven = self.summary, self.certified.proven
        is_trivial, shown = proven == trivial_bound(self.problem), summary.figure(proven)
        if summary.status == "infeasible":
            if self._certificate_rules_out and proven == summary.objective_bound:
                return f"Infeasible: up to the rounding of distances, {summary.impossibility}."
            if self._certificate_rules_out:
                return (
                    f"Infeasible: the certificate proves that {summary.impossibility}, and a bound "
                    f"of {shown}. The rest of the bound rests on {rest}."
                )
            some = "no radius" if is_trivial else f"only radii below {shown}"
            start = f"The certificate rules out {some}. " * (summary.goal == "radius")
            return f"{start}That {summary.impossibility} rests on {rest}."
        start = f"{self._name}: {summary.figure(summary.objective_bound)}"
        if proven == summary.objective_bound and not is_trivial:
            return (
                f"{start}. The certificate proves it only for distances as format 1 rounded them."
            )
        if is_trivial:
            return f"{start}. None of it is certified: it rests on {rest}."
        low, high = sorted([proven, summary.objective])
        gap = f"{math.ceil(10_000 * (high / low - 1)) / 100:,.2f}%" if low else "any size"
        return (
            f"{start}. The certificate alone proves {shown}, which leaves a gap of {gap}. "
            f"The rest rests on {rest}."
        )
