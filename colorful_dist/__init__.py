"""Choose sites so that every group of people is served fairly."""

import importlib
from typing import TYPE_CHECKING, Any

from colorful_dist.errors import JobError, RunError
from colorful_dist.version import __version__

if TYPE_CHECKING:
    from colorful_dist.api.folders import cancel, example, export, report, status, verify
    from colorful_dist.api.solving import batch, detach, evaluate, plan, solve
    from colorful_dist.model.constraint import CustomConstraint, Parts
    from colorful_dist.results.batch import Batch
    from colorful_dist.results.result import Result

__all__ = [
    "Batch",
    "CustomConstraint",
    "JobError",
    "Parts",
    "Result",
    "RunError",
    "__version__",
    "batch",
    "cancel",
    "detach",
    "evaluate",
    "example",
    "export",
    "plan",
    "report",
    "solve",
    "status",
    "verify",
]

# Imported on first use, so that `--help` does not wait for Dask and Numba.
_HOMES = {
    **dict.fromkeys(["solve", "evaluate", "plan", "batch", "detach"], "api.solving"),
    **dict.fromkeys(["verify", "report", "export", "status", "cancel", "example"], "api.folders"),
    "Batch": "results.batch",
    "Result": "results.result",
    "CustomConstraint": "model.constraint",
    "Parts": "model.constraint",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
