"""Compile the inner loops with Numba, once for each installation."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that allocates nothing, and so needs no reference counts."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})


def allocating_kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that creates arrays."""
    return _compile(function)


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or on a full disk, only costs the time to compile."""

    def load_overload(self, *given: Any) -> Any:
        try:
            return super().load_overload(*given)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *given: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*given)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # It lies beside the source or else in the user's folder, if either can be written.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _ForgivingCache(function)
    return compiled
