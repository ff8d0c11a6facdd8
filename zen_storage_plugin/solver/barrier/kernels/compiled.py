"""Compile the inner loops with Numba, once for each installation."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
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

    def _index_key(self, *given: Any) -> Any:
        """Numba looks only at a kernel's own file, and not at what it takes in."""
        return super()._index_key(*given), _digest_of_sources()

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


@cache
def _digest_of_sources() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # It lies beside the source or else in the user's folder, if either can be written.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _ForgivingCache(function)
    return compiled
