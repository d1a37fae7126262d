"""Which search a job gets."""

from colorful_dist.algorithms.reduction import factor
from colorful_dist.errors import JobError
from colorful_dist.model.constraint import Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem, Settings
from colorful_dist.search.bisection import Bisection
from colorful_dist.search.portfolio import Portfolio
from colorful_dist.search.radius_search import RadiusSearch
from colorful_dist.search.standing import Standing


def choose_search(problem: Problem, settings: Settings, standing: Standing) -> RadiusSearch:
    built_in = isinstance(problem.constraint, Rule)
    if not built_in and settings.method not in ("auto", "reduction"):
        raise JobError(
            f'method = "{settings.method}" cannot solve a custom constraint. Use "reduction".'
        )
    search = Portfolio if built_in and settings.method in ("auto", "exact") else Bisection
    if isinstance(problem.constraint, Knapsack) and settings.method != "reduction":
        return search(standing, settings, "seven", 7)
    return search(standing, settings, "reduction", factor(int((problem.required > 0).sum())))
