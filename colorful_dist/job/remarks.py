"""What reading a job has to tell its owner."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Remarks:
    """A caution is a doubt: it names the cause, and the key that settles it either way.

    A note is a fact, such as how many rows a key left out. Neither holds a path, so that both
    stay the same when the inputs move.
    """

    cautions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, *others: "Remarks") -> None:
        for other in others:
            self.cautions += other.cautions
            self.notes += other.notes


def counted(count: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
