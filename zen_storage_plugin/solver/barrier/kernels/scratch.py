"""Memory for compiled loops that starts on a line of the cache, and is used again."""

import math
import threading

import numpy as np

from ....common.arrays import Floats
from .vectors import LANES


def aligned_zeros(count: int) -> Floats:
    """Return a vector that starts on a line of the cache."""
    room = np.zeros(count + LANES)
    first = -(room.ctypes.data // room.itemsize) % LANES
    return room[first : first + count]


class Scratchpad(threading.local):
    """Hands each thread the same memory for the same name.

    The operating system takes longer to provide a large array than to fill it.
    """

    def __init__(self) -> None:
        self._memory: dict[str, Floats] = {}

    def empty(self, name: str, *shape: int) -> Floats:
        """Return an array that holds whatever was last written under that name."""
        count = math.prod(shape)
        if name not in self._memory or len(self._memory[name]) < count:
            self._memory[name] = aligned_zeros(count)
        return self._memory[name][:count].reshape(shape)

    def zeros(self, name: str, *shape: int) -> Floats:
        """Return the array of that name, filled with zeros."""
        array = self.empty(name, *shape)
        array.fill(0)
        return array
