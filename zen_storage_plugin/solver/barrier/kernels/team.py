"""The threads that share out compiled work, and the vectors that it uses again."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from ....common.arrays import Floats

Result = TypeVar("Result")

# Work is cut in the same places for any number of threads, and so gives the same bits.
_PIECE = 1 << 17


class ThreadTeam:
    """A pool of threads. While it is open, BLAS starts no threads of its own."""

    def __init__(self, threads: int) -> None:
        self._threads = threads

    def __enter__(self) -> Self:
        limit = partial(ThreadpoolController().limit, limits=1, user_api="blas")
        self._limits = limit()
        # With OpenMP builds of BLAS, a limit holds only in the thread that sets it.
        self._pool = (
            ThreadPoolExecutor(self._threads, initializer=limit)
            if self._threads > 1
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

    def over(
        self, count: int, work: Callable[..., Result], *shared: Any
    ) -> list[Result]:
        """Return `work(start, stop, *shared)` for ranges that cover `range(count)`."""
        pieces = min(8, 1 << (count // _PIECE).bit_length())
        cuts = [count * piece // pieces for piece in range(pieces + 1)]
        return self.each(work, pairwise(cuts), *shared)


class Workspace:
    """Hands out the same vector for the same name.

    The operating system takes longer to provide a large vector than to fill it.
    """

    def __init__(self) -> None:
        self._vectors: dict[str, Floats] = {}
        self._unused = defaultdict[int, list[Floats]](list)

    def vector(self, name: str, length: int) -> Floats:
        """Return the vector of that name, with whatever it last held."""
        if name not in self._vectors:
            self._vectors[name] = np.empty(length)
        return self._vectors[name]

    def unused(self, length: int) -> Floats:
        """Return a vector for the caller to keep. It comes back once it is dropped."""
        spare = self._unused[length]
        memory = spare.pop() if spare else np.empty(length)
        # Slices of this vector keep it alive. Those of a plain view would not.
        vector = np.asarray(memory.data)
        weakref.finalize(vector, spare.append, memory)
        return vector

    def clear(self) -> None:
        """Give the memory back, for a caller that needs it between two iterations."""
        self._vectors.clear()
        while self._unused:
            self._unused.popitem()[1].clear()
