"""The one way that hot loops are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee again for each literal or narrower integer; this gives it one type.
as_index = cast(Callable[[Any], int], np.int64)

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Counting the references to dozens of arrays takes most of the time, to compile and to run.
_NO_ALLOCATION = {"_nrt": False}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, with the GIL released and the result cached on disk."""
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither creates nor returns an array."""
    return _cached(function, _OPTIONS | _NO_ALLOCATION)


def subroutine(function: Function) -> Function:
    """A `lean_kernel` that is quicker to compile, as it has no way in: Python must not call it."""
    options: dict[str, Any] = _OPTIONS | _NO_ALLOCATION | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def is_cached(compiled: Any) -> bool:
    """Whether the disk has code for a kernel. It may be outdated."""
    module, folder = compiled.__module__.rpartition(".")[2], compiled.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"{module}.{compiled.__name__}-*.nbi"))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """For a small part of kernels, whose arrays would be reference-counted at every call."""
    return cast(Function, numba.njit(inline="always")(function))
