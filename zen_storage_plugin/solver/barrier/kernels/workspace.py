"""Vectors that are used again in every iteration."""

import weakref
from collections import defaultdict

import numpy as np

from ....common.arrays import Floats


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
