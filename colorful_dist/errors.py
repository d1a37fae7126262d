"""The errors that users see. Each carries one whole message."""


class JobError(ValueError):
    """A bad job or input. The message names the file, row, column and remedy."""


class RunError(RuntimeError):
    """A failure of the cluster, the storage or a solver."""
