"""Vectors that are used again in every iteration."""

import numpy as np

from ...arrays import Floats


class Workspace:
    """Hands out the same vector for the same name.

    The operating system takes longer to provide a large vector than to fill it.
    """

    def __init__(self) -> None:
        self._vectors: dict[str, Floats] = {}

    def vector(self, name: str, length: int) -> Floats:
        """Return the vector of that name, with whatever it last held."""
        if name not in self._vectors:
            self._vectors[name] = np.empty(length)
        return self._vectors[name]

    def clear(self) -> None:
        """Give the memory back, for a caller that needs it between two iterations."""
        self._vectors.clear()
