"""What a command has to say, to a reader and to a program."""

import json
import math
from typing import Any


class Reply:
    """It prints as on the command line, and has the keys of `--json` as attributes."""

    def __init__(self, lines: list[str], facts: dict[str, Any]) -> None:
        self.lines, self.facts = lines, facts

    def __getattr__(self, name: str) -> Any:
        facts = self.__dict__.get("facts", {})  # absent while it is being unpickled
        if name not in facts:
            raise AttributeError(f"There is no {name!r} here, but: {', '.join(facts)}.")
        return facts[name]

    def __dir__(self) -> list[str]:
        return list(self.facts)

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    def as_json(self) -> str:
        return json.dumps(_finite(self.facts), default=lambda time: time.isoformat())


def _finite(content: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
