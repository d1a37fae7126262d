"""Ask the approximation while the gap is wider than its factor."""

import math

from colorful_dist.search.lanes.lane import Lane
from colorful_dist.search.questions import Question


class Guarantee(Lane):
    def ask(self, idle: int, slots: int) -> Question | None:
        tree = self.search.guarantee_tree() if self.standing.radius < math.inf else None
        return self.search.ask_tree(tree, idle, slots)
