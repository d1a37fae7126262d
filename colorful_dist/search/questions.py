"""What a task is asked about one radius, and what it answers."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.patches import Check, Patch, Patched
from colorful_dist.algorithms.core.polishing import Fusion, Polish
from colorful_dist.algorithms.verdict import Outcome

TreeMethod: TypeAlias = Literal["exact", "seven", "reduction"]
Step: TypeAlias = Patch | Check | Polish | Fusion
Branches: TypeAlias = list[list[Any]]


@dataclass(frozen=True, eq=False)
class Question:
    number: int  # unique in a run and its reruns
    method: Literal["heuristic"] | TreeMethod
    radius: float
    seconds: float = math.inf  # after which a tree's unfinished part is handed back
    branches: Branches = field(default_factory=list)
    effort: float = 1.0  # of local search, relative to the graph's size
    seeks_bound: bool = True  # if not, the LP is only solved as far as local search needs it
    best: tuple[int, ...] = ()
    ceiling: float = math.inf  # the radius of `best`
    witnesses: tuple[int, ...] = ()  # rows that stand in for everyone, if any do
    lead: Lead | None = None  # from the nearest radius at which any worker solved a large LP
    wants_lead: bool = False
    step: Step | None = None  # in place of the whole quick answer
    only_starts: bool = False  # if the LP can be split into patches, a first lead is enough


@dataclass(frozen=True, eq=False)
class Answer:
    """For a tree, "refuted" speaks of the question's branches alone."""

    outcome: Outcome
    holds_from: float  # the graph is the same from about here,
    holds_below: float  # and for certain up to just below here
    facilities: tuple[int, ...] | None = None  # permitted, whatever the outcome
    true_radius: float = math.inf  # of `facilities`; may be infinite above the ceiling
    remaining: Branches = field(default_factory=list)
    certificate: Certificate | None = None
    districts_bound: float = 0.0  # on a goal's level; proven, whatever the outcome
    strength: float = 0.0  # an estimate of the LP's, which can refute the radius if above 1
    witnesses: tuple[int, ...] = ()  # that the question lacked
    lead: Lead | None = None
    patched: Patched | None = None
    suits_a_tree: bool = True  # whether an exact search of this size has any hope
    error_probability: float = 0.0
    guesses: int = 0
    pruned: int = 0
    worker: str = ""
    seconds: float = 0.0
    work: float | None = None  # those as counted, in a reproducible task that was not cut short
