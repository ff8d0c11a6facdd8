"""Read the series of texts that ZEN-garden saves in HDF5, without running any code.

pandas stores the texts as a pickle, and PyTables loads any pickle that it finds, even
in a file's attributes. Someone else's result could so run their code.
"""

import io
import pickle
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  (registers Blosc, which the files are compressed with)
import pandas as pd

from ..common.errors import InputError

_PARTS_OF_AN_ARRAY = ("_reconstruct", "ndarray", "dtype")


def read_texts(path: Path, key: str) -> pd.Series:
    """Return one series of a file. It is empty if the file or the series is absent."""
    try:
        with h5py.File(path) as file:
            if key not in file:
                return pd.Series(dtype=str)
            group = file[key]
            return pd.Series(_values(group["values"]), _index(group), dtype=str)
    except FileNotFoundError:
        return pd.Series(dtype=str)
    except Exception as error:  # a damaged pickle can raise anything
        raise InputError(
            f"Cannot read {key} from {path} ({error}). Give a run as ZEN-garden saved "
            "it, or delete that file."
        ) from None


def _index(group: h5py.Group) -> pd.Index:
    if "index" in group:
        return pd.Index(_values(group["index"]))
    levels = range(group.attrs["index_nlevels"])
    return pd.MultiIndex(
        [_values(group[f"index_level{level}"]) for level in levels],
        [group[f"index_label{level}"][()] for level in levels],
    )


def _values(array: h5py.Dataset) -> list[Any]:
    if array.dtype.kind == "O":
        return list(_ArrayReader(io.BytesIO(array[0].tobytes())).load().items)
    return list(array.asstr("utf-8")[()] if array.dtype.kind == "S" else array[()])


class _Inert:
    """Stands in for each part of a pickled array, and only keeps its items."""

    def __init__(self, *_: object) -> None:
        self.items: list[Any] = []

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.items = state[-1]


class _ArrayReader(pickle.Unpickler):
    """Loads a pickled array of texts. It imports nothing, and calls only `_Inert`."""

    def find_class(self, module: str, name: str) -> type:
        if module.split(".")[0] != "numpy" or name not in _PARTS_OF_AN_ARRAY:
            raise pickle.UnpicklingError(f"it would run {module}.{name}")
        return _Inert
