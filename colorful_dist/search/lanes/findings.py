"""What the lanes learn from each other's answers. It steers the search and proves nothing."""

import math

from colorful_dist.algorithms.core.leads import Lead
from colorful_dist.algorithms.core.views import with_latest
from colorful_dist.search.radius_search import RadiusSearch

BOUND_PRECISION = 0.08  # of the gap; a finer bound would hardly narrow it
GOAL_PRECISION = 0.3  # of what the gap lacks to the one asked for, which the bound may make up
FINEST, COARSEST = 3e-4, 0.02  # limits on that precision, for gaps near zero or without end
GREEDY_QUALITY = 0.88  # about where the LP turns feasible, as a share of the greedy radius

# The LP's strength falls about as a power of the radius.
USUAL_POWER = 1.5  # between that of a line and that of a plane; used until two radii are known
LEAST_POWER, MOST_POWER = 0.3, 6  # strengths are rough, so a fit beyond these is noise
LEAST_STRETCH = 1e-3  # relative; so is a fit to radii closer than this
REFINED_STRETCH = 0.025  # the same for patches, whose estimates still fall from round to round
SHORTEST_LEAP, LONGEST_LEAP = 0.5, 1.5  # times a known radius; the power holds only nearby
MOST_LEADS = 8  # of a megabyte or two each


class Findings:
    def __init__(self, search: RadiusSearch) -> None:
        self._search, standing = search, search.standing
        self.strengths: dict[float, float] = {}  # of the LP, by radius
        self.unrefuted = math.inf  # the least radius that the LP did not refute
        self.missed = 0.0  # local search has failed below this radius
        self.misses = 0  # just below the best radius, since it last fell
        self.suits_a_tree = True
        self._leads: list[Lead] = []
        self._refined: dict[float, float] = {}
        self._power = USUAL_POWER
        if any(tree.method == "exact" for tree in standing.trees):  # a rerun, already closing
            self.unrefuted, self.missed, self.misses = standing.lower_bound, standing.radius, 1

    @property
    def precision(self) -> float:
        gap, goal = self._search.standing.gap, self._search.settings.gap
        return min(max(min(BOUND_PRECISION * gap, GOAL_PRECISION * (gap - goal)), FINEST), COARSEST)

    @property
    def bound_settled(self) -> bool:
        """Whether the LP has given about all that it can."""
        standing = self._search.standing
        return min(self.unrefuted, standing.radius) <= standing.lower_bound * (1 + self.precision)

    @property
    def most_patches(self) -> int:
        return self._leads[-1].most_patches if self._leads else 0

    def keep(self, lead: Lead) -> None:
        """Only those of the finest core so far."""
        if all(other.n_rows <= lead.n_rows for other in self._leads):
            self._leads = with_latest(self._leads, lead, MOST_LEADS)

    def lead_near(self, radius: float) -> Lead | None:
        return min(reversed(self._leads), key=lambda lead: abs(lead.radius - radius), default=None)

    def threshold_estimate(self, level: float = 1.0) -> float:
        """Where the LP's strength is `level`, if it is a power of the radius."""
        if not self.strengths:
            return GREEDY_QUALITY * self._search.guess
        radius, strength, power = self._curve()
        leap = min(max((strength / level) ** (1 / power), SHORTEST_LEAP), LONGEST_LEAP)
        return float(radius * leap)

    @property
    def power(self) -> float:
        return self._curve()[2] if self.strengths else self._power

    def refine(self, radius: float, strength: float) -> None:
        """With a strength from patches. The others are rougher, and leave only their power."""
        self._refined[radius], self._power = strength, self.power
        apart = (r for r in reversed(self._refined) if abs(math.log(r / radius)) > REFINED_STRETCH)
        if (other := next(apart, None)) is not None:
            self._power = _fitted(radius, strength, other, self._refined[other])
        self.strengths = {radius: strength}

    def _curve(self) -> tuple[float, float, float]:
        """The radius whose strength is nearest to 1, that strength, and the power there."""
        nearest = sorted(self.strengths.items(), key=lambda item: abs(math.log(item[1])))
        radius, strength = nearest[0]
        apart = (pair for pair in nearest if abs(math.log(pair[0] / radius)) > LEAST_STRETCH)
        other = next(apart, None)
        return radius, strength, self._power if other is None else _fitted(radius, strength, *other)


def _fitted(radius: float, strength: float, other: float, other_strength: float) -> float:
    power = math.log(strength / other_strength) / math.log(other / radius)
    return min(max(power, LEAST_POWER), MOST_POWER)
