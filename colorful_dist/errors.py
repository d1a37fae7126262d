"""The errors that users see. Each carries one whole message."""

EXIT_CODE = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}  # by a run's status


class JobError(ValueError):
    """A bad job or input. The message names the file, row, column and remedy."""


class RunError(RuntimeError):
    """A failure of the cluster, the storage or a solver."""
