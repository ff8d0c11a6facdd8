"""BLAS's matrix product, for compiled code that releases the interpreter's lock."""

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address
from scipy.linalg import cython_blas

from ....common.arrays import Floats
from .compiled import kernel

_AS_IT_IS, _TRANSPOSED = ord("N"), ord("T")


def integer_type(declaration: str) -> type[np.signedinteger]:
    """Return the type of BLAS's sizes, given SciPy's C declaration of `dgemm`."""
    third_argument = declaration.split(",")[2].strip()
    return np.int32 if third_argument == "int *" else np.int64


_INTEGER = integer_type(repr(cython_blas.__pyx_capi__["dgemm"]))  # type: ignore[attr-defined]
# Linked by name, because Numba cannot cache code that holds an address.
llvmlite.binding.add_symbol(
    "zen_storage_dgemm",
    get_cython_function_address("scipy.linalg.cython_blas", "dgemm"),
)
_dgemm = types.ExternalFunction("zen_storage_dgemm", types.void(*[types.uintp] * 13))

Arguments = tuple[np.ndarray, np.ndarray, Floats]
"""One thread's room for letters, sizes and factors: BLAS takes them by address."""


def room_for_arguments() -> Arguments:
    """Return new room, which only one thread may use."""
    return np.empty(2, np.uint8), np.empty(6, _INTEGER), np.empty(2)


@kernel
def add_product(
    factor: float,
    shape: tuple[int, int, int],
    left: tuple[Floats, int],
    right: tuple[Floats, int],
    target: tuple[Floats, int],
    room: Arguments,
) -> None:
    """Compute `target += factor * left @ right.T`, for matrices stored by columns.

    `shape` is the target's rows and columns, and the length of the sums. Each matrix
    comes with the distance between its columns.
    """
    letters, sizes, factors = room
    letters[0], letters[1] = _AS_IT_IS, _TRANSPOSED
    sizes[0], sizes[1], sizes[2] = shape
    sizes[3], sizes[4], sizes[5] = left[1], right[1], target[1]
    factors[0], factors[1] = factor, 1.0
    _dgemm(
        letters.ctypes.data,
        letters[1:].ctypes.data,
        sizes.ctypes.data,
        sizes[1:].ctypes.data,
        sizes[2:].ctypes.data,
        factors.ctypes.data,
        left[0].ctypes.data,
        sizes[3:].ctypes.data,
        right[0].ctypes.data,
        sizes[4:].ctypes.data,
        factors[1:].ctypes.data,
        target[0].ctypes.data,
        sizes[5:].ctypes.data,
    )
