"""Turn linopy's padded constraints into the sparse rows of a program."""

import numpy as np
import xarray as xr
from linopy.constraints import Constraint
from scipy import sparse

from ..common.arrays import Floats, Ints
from ..common.errors import InputError


class SparseRows:
    """Collects the rows of constraints, and numbers them in the order they come."""

    def __init__(self) -> None:
        self.count = 0
        self.numbers: dict[str, xr.DataArray] = {}
        """For each constraint, in its own shape, the rows' numbers or else -1."""
        self._parts: list[tuple[Ints, Ints, Floats, Floats, Floats]] = []

    def add(self, constraint: Constraint) -> xr.DataArray:
        """Copy a constraint's rows, and return their numbers in its shape."""
        labels = constraint.labels
        order = (*labels.dims, constraint.term_dim)
        column = constraint.vars.transpose(*order).to_numpy()
        value = constraint.coeffs.transpose(*order).to_numpy()
        sign, side = (like(part, labels) for part in (constraint.sign, constraint.rhs))
        used = (column >= 0) & ((value > 0) | (value < 0))
        # As in linopy, a row without any variable is no constraint.
        is_row = (labels.to_numpy() >= 0) & np.isfinite(side) & used.any(axis=-1)
        used &= is_row[..., None]
        value, sign, side = value[used].astype(float), sign[is_row], side[is_row]
        if np.isinf(value).any():
            raise InputError(
                f"{constraint.name} has an infinite coefficient. Give the parameters "
                "in it finite values."
            )
        self._parts.append(
            (
                used[is_row].sum(axis=-1),
                column[used].astype(np.int64),
                value,
                np.where(sign == "<=", -np.inf, side),
                np.where(sign == ">=", np.inf, side),
            )
        )
        numbers = np.full(labels.shape, -1, np.int32)
        numbers[is_row] = self.count + np.arange(len(side))
        self.count += len(side)
        return labels.copy(data=numbers)

    def hand_over(
        self, column_of_label: Ints, columns: int
    ) -> tuple[sparse.csc_array, Floats, Floats]:
        """Return the matrix and the rows' lower and upper limits, and forget them.

        A variable whose label has the column -1 no longer exists, and counts as 0.
        """
        lengths, labels, values, lower, upper = map(
            np.concatenate, zip(*self._parts, strict=True)
        )
        self._parts.clear()
        kind = sparse.get_index_dtype(maxval=max(len(values), columns))
        column = column_of_label[labels].astype(kind)
        values[column < 0] = 0
        starts = np.append(0, lengths).cumsum(dtype=kind)
        shape = (self.count, columns)
        matrix = sparse.csr_array((values, column.clip(min=0), starts), shape).tocsc()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix, lower, upper


def like(values: xr.DataArray, labels: xr.DataArray) -> np.ndarray:
    """Return `values` in the shape of `labels`, without copying them."""
    return values.variable.set_dims(dict(labels.sizes)).to_numpy()
