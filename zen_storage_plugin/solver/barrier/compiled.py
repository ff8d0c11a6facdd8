"""Compile the inner loops with Numba, once for each installation."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """For loops that allocate nothing: threads would contend for reference counts."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})


def allocating_kernel(function: Callable[..., Any]) -> Any:
    return _compile(function)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        # Beside the source, or else in the user's cache folder.
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither can be written
        return numba.njit(**options)(function)
