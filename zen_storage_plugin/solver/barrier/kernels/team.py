"""The threads that share out compiled work."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Self, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_PIECE = 1 << 18


class ThreadTeam:
    """A pool of threads. While it is open, BLAS starts no threads of its own."""

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def __enter__(self) -> Self:
        limit = partial(ThreadpoolController().limit, limits=1, user_api="blas")
        self._limits = limit()
        # With OpenMP builds of BLAS, a limit holds only in the thread that sets it.
        self._pool = (
            ThreadPoolExecutor(self.threads, initializer=limit)
            if self.threads > 1
            else None
        )
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
        self._limits.restore_original_limits()

    def each(
        self,
        work: Callable[..., Result],
        pieces: Iterable[tuple[Any, ...]],
        *shared: Any,
    ) -> list[Result]:
        """Return `work(*piece, *shared)` for every piece."""
        pieces = list(pieces)
        if self._pool is None or len(pieces) < 2:
            return [work(*piece, *shared) for piece in pieces]
        started = [self._pool.submit(work, *piece, *shared) for piece in pieces]
        return [future.result() for future in started]


def slices_for_threads(count: int) -> list[slice]:
    """Return pieces of so many items. They are the same for any number of threads."""
    pieces = min(1 << (count // _PIECE).bit_length(), count)
    return [
        slice(count * at // pieces, count * (at + 1) // pieces) for at in range(pieces)
    ]
