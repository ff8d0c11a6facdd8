"""Keep an answer's hours on disk, where a cluster solves more than fits in memory."""

import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .arrays import Floats
from .errors import InputError

Keep = Callable[[Any], Any]
"""Takes a number or a series of an answer, and returns what is held in its place."""


def in_memory(value: Any) -> Any:
    """Keep a value as it is."""
    return value


class SeriesFile:
    """A temporary file of series that have so many hours. It goes with the last one."""

    def __init__(self, folder: Path, hours: int) -> None:
        self._folder, self._hours, self._count = folder, hours, 0
        self._free: list[int] = []
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.raw.close)

    def keep(self, value: Any) -> Any:
        """Return a stand-in for a series that is in memory, and all else as it is."""
        if not (isinstance(value, np.ndarray) and value.ndim):
            return value
        if not self._free:
            self._free.append(self._count)
            self._count += 1
        place = self._free.pop()
        try:
            self._seek(place)
            self._file.write(np.asarray(value, float).reshape(self._hours).tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"The answer cannot be kept in {self._folder} ({error.strerror}). Make "
                "room there, and repeat the command: the barrier goes on from its "
                "last checkpoint."
            ) from None
        return StoredSeries(self, place)

    def read(self, place: int) -> Floats:
        """Return the series at a place."""
        self._seek(place)
        self._file.readinto((series := np.empty(self._hours)).data)
        return series

    def release(self, place: int) -> None:
        """Let another series take this place."""
        self._free.append(place)

    def _seek(self, place: int) -> None:
        self._file.seek(place * self._hours * np.dtype(float).itemsize)


class StoredSeries(NDArrayOperatorsMixin):
    """Stands in for a series in NumPy's arithmetic, and is read anew for each use."""

    ndim = 1

    def __init__(self, file: SeriesFile, place: int) -> None:
        self._file, self._place = file, place

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self._file.read(self._place), dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **how: Any) -> Any:
        return getattr(ufunc, method)(*map(np.asarray, inputs), **how)

    def __del__(self) -> None:
        self._file.release(self._place)
