"""The errors that users see. Each carries one whole message."""

import importlib
from typing import Any

# By a run's status.
EXIT_CODE = {"optimal": 0, "feasible": 0, "evaluated": 0, "infeasible": 3, "unknown": 4}
EXIT_CODES_BY_GRAVITY = (1, 2, 4, 3)
CARRY_ON = "Run the same command to carry on."


class JobError(ValueError):
    """A bad job or input. The message names the file, row, column and remedy."""


class RunError(RuntimeError):
    """A failure of the cluster, the storage or a solver."""


def from_extra(module: str, extra: str, purpose: str, remedy: str = "") -> Any:
    """A module that only one of our extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        need = f"{purpose} needs another package: pip install 'colorful-dist[{extra}]'."
        raise JobError(f"{need} {remedy}".rstrip()) from None


def gravest(codes: set[int]) -> int:
    """A batch's exit code, from those of its scenarios."""
    return next((code for code in EXIT_CODES_BY_GRAVITY if code in codes), 0)


def exit_of(failure: BaseException) -> tuple[int, str]:
    """The exit code and the message of a command that ends with this."""
    if isinstance(failure, JobError | RunError):
        return 2 if isinstance(failure, JobError) else 1, f"Error: {failure}"
    if isinstance(failure, MemoryError):
        return 1, "Error: out of memory. `plan` estimates what a job needs."
    if isinstance(failure, KeyboardInterrupt):
        return 4, "Stopped without publishing an answer."
    return 1, f"Error: {type(failure).__name__}: {failure}"
