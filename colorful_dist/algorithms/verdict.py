"""What every method answers to "does this radius work?"."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Outcome: TypeAlias = Literal["found", "refuted", "undecided"]

# Polled often by long computations; True asks them to return what they have.
Stop: TypeAlias = Callable[[], bool]


def never() -> bool:
    return False


class StoppedError(Exception):
    """Work was told to stop, and has no answer."""


def heed(stop: Stop) -> None:
    if stop():
        raise StoppedError


@dataclass(frozen=True)
class Verdict:
    """A permitted set, a proof that none works, or neither.

    Only "refuted" moves a lower bound, so a time-out or a doubt is always "undecided".
    `facilities` may accompany "undecided" as a near miss, and is always permitted.
    """

    outcome: Outcome
    facilities: tuple[int, ...] | None = None
    error_probability: float = 0.0  # the chance that a randomized refutation is false
