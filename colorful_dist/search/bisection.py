"""The search of `seven` and `reduction`: bisect between a refutation and a success."""

import math

from colorful_dist.search.questions import Question
from colorful_dist.search.radius_search import RadiusSearch, between
from colorful_dist.search.trees import Tree

PRECISION = 0.01  # of the bracket; a narrower one would hardly change the answer
GROWTH = 2  # of the radius, until some set is found
PATIENCE = {"seven": 10.0, "reduction": 20.0}  # seconds for a radius that the factor can do without


class Bisection(RadiusSearch):
    """A radius that is slow to decide is left alone, unless the factor depends on it."""

    @property
    def done(self) -> bool:
        standing = self.standing
        if self.infeasible:
            return True
        if self.settings.radius is not None:
            return standing.approximated_at < math.inf
        settled = self.factor_proven or standing.approximated_at <= standing.lower_bound
        return self._gap_met or (settled and self._bracket_closed)

    def next_question(self, idle: int, slots: int) -> Question | None:
        if self.settings.radius is not None:
            tree: Tree | None = self.tree_at(self.approximation, self.settings.radius)
        elif self._bracket_closed:
            tree = self.guarantee_tree()
        else:
            tree = self._bisecting_tree(slots)
            return self.ask_tree(tree, idle, slots, PATIENCE[self.approximation])
        return self.ask_tree(tree, idle, slots)

    def _matters(self, radius: float) -> bool:
        return super()._matters(radius) and radius < self.standing.approximated_at

    @property
    def _ceiling(self) -> float:
        standing, patience = self.standing, PATIENCE[self.approximation]
        slow = [tree.holds_from for tree in standing.trees if tree.seconds >= patience]
        return min(standing.radius, standing.approximated_at, *slow)

    @property
    def _bracket_closed(self) -> bool:
        return self._ceiling <= self.standing.lower_bound * (1 + PRECISION)

    def _bisecting_tree(self, slots: int) -> Tree | None:
        low, high = self.standing.lower_bound, self._ceiling
        trees = [tree for tree in self.standing.trees if tree.holds_from < high or not tree.seconds]
        unattended = [tree for tree in trees if not tree.running]
        if unattended or len(trees) >= slots:
            return next((tree for tree in unattended + trees if tree.waiting), None)
        taken = [tree.radius for tree in trees]
        if high == math.inf:
            highest = max([low, *taken])
            untried = highest <= self.guess and not taken
            radius = self.guess if untried else GROWTH * max(highest, self.guess)
        else:
            radius = between(low, high, taken)
        return self.tree_at(self.approximation, radius)
