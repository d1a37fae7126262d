"""What the portfolio needs of a lane."""

from abc import ABC, abstractmethod

from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.search.lanes.findings import Findings
from colorful_dist.search.questions import Answer, Question
from colorful_dist.search.radius_search import RadiusSearch

BRIEF_EFFORT = 0.3  # of local search, where it is not expected to decide the radius


class Lane(ABC):
    """Lanes share the `search`, which holds all that is proven, and the `findings`."""

    def __init__(self, search: RadiusSearch, findings: Findings) -> None:
        self.search, self.findings = search, findings
        self.standing, self.settings = search.standing, search.settings
        self.running: dict[int, float] = {}  # the radius of each open question, by its number
        self.seconds = 0.0
        self.spent = 0  # milliseconds since local search stalled, weighted by `idleness`

    @property
    def idleness(self) -> float:
        """How many times over its time counts; above 1 for a lane that does poorly."""
        return 1

    @abstractmethod
    def ask(self, idle: int, slots: int) -> Question | None:
        """Its next question, if it has one."""

    def is_pointless(self, question: Question) -> bool:
        return self.search.is_settled(question)

    def release(self, question: Question) -> None:
        """It is no longer open. `learn` or `lose` follows."""
        del self.running[question.number]

    def learn(self, question: Question, answer: Answer, outcome: Outcome) -> None:  # noqa: B027
        """Take in the answer to one of its own questions."""

    def lose(self, question: Question) -> None:  # noqa: B027
        """It will get no answer."""
