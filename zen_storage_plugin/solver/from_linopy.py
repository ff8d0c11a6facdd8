"""Hand a linopy model to the solvers in memory, and the solution back."""

import numpy as np
import xarray as xr
from linopy import Model
from scipy import sparse

from ..arrays import Floats, Ints
from .program import Program, Solution


class LinopyProgram:
    """Holds a linopy model's `program`, and the labels of its rows and columns."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sense = 1 if model.objective.sense == "min" else -1
        row_count, column_count = model.shape
        lower, upper, integer, self.column_labels = self._columns(column_count)
        matrix, row_lower, row_upper = self._rows(row_count, column_count)
        binding = np.isfinite(row_lower) | np.isfinite(row_upper)
        # As in linopy, a row without any variable is no constraint.
        self.row_labels = np.flatnonzero(binding & (np.diff(matrix.indptr) > 0))
        matrix = matrix[self.row_labels][:, self.column_labels].tocsc()
        matrix.eliminate_zeros()

        labels = model.objective.vars.to_numpy().ravel()
        factors = model.objective.coeffs.to_numpy().ravel()
        cost = np.bincount(labels[labels >= 0], factors[labels >= 0], column_count)
        self.program = Program(
            self.sense * cost[self.column_labels].astype(float),
            matrix,
            row_lower[self.row_labels],
            row_upper[self.row_labels],
            lower[self.column_labels],
            upper[self.column_labels],
            integer[self.column_labels],
        )

    def columns(self, variable: str) -> xr.DataArray:
        """Return a variable's columns in the program, and -1 where it has none."""
        return _positions(self.model.variables[variable].labels, self.column_labels)

    def rows(self, constraint: str) -> xr.DataArray:
        """Return a constraint's rows in the program, and -1 where it has none."""
        return _positions(self.model.constraints[constraint].labels, self.row_labels)

    def assign(self, solution: Solution, duals: bool = False) -> None:
        """Leave the model as `Model.solve` would. Duals take time, and are optional."""
        model = self.model
        model.status = "ok" if solution.solved else "warning"
        model.termination_condition = solution.status
        model.solver_name, model.solver_model = solution.solver, solution.highs
        if not solution.solved:
            return
        model.objective.set_value(self.sense * self.program.objective(solution.primal))
        primal = _by_label(solution.primal, self.column_labels, model.shape[1])
        for _, variable in model.variables.items():
            labels = variable.labels
            variable.solution = labels.copy(data=primal[labels.to_numpy()])
        if not duals:
            return
        dual = _by_label(self.sense * solution.dual, self.row_labels, model.shape[0])
        for _, constraint in model.constraints.items():
            labels = constraint.labels
            constraint.dual = labels.copy(data=dual[labels.to_numpy()])

    def _columns(self, count: int) -> tuple[Floats, Floats, np.ndarray, Ints]:
        lower, upper = np.zeros(count), np.zeros(count)
        integer, exists = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        for _, variable in self.model.variables.items():
            labels = variable.labels.to_numpy()
            present = labels >= 0
            columns = labels[present]
            exists[columns] = True
            lower[columns] = _like(variable.lower, variable.labels)[present]
            upper[columns] = _like(variable.upper, variable.labels)[present]
            integer[columns] = variable.attrs["binary"] or variable.attrs["integer"]
        return lower, upper, integer, np.flatnonzero(exists)

    def _rows(self, count: int, width: int) -> tuple[sparse.csr_array, Floats, Floats]:
        lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
        for _, constraint in self.model.constraints.items():
            labels = constraint.labels.to_numpy()
            present = labels >= 0
            sign = _like(constraint.sign, constraint.labels)[present]
            rhs = _like(constraint.rhs, constraint.labels)[present]
            lower[labels[present]] = np.where(sign == "<=", -np.inf, rhs)
            upper[labels[present]] = np.where(sign == ">=", np.inf, rhs)
        return coefficients(self.model).tocsr(), lower, upper


def has_integers(model: Model) -> bool:
    """Return whether any integer variable exists. `Model.type` counts masked ones."""
    kinds = (*model.binaries.items(), *model.integers.items())
    return any((variable.labels >= 0).any() for _, variable in kinds)


def coefficients(model: Model) -> sparse.coo_array:
    """Return the constraints' matrix, with labels as row and column numbers."""
    rows, columns, values = [], [], []
    for name, constraint in model.constraints.items():
        order = (*constraint.labels.dims, constraint.term_dim)
        row = constraint.labels.to_numpy()[..., None]
        column = constraint.vars.transpose(*order).to_numpy()
        value = constraint.coeffs.transpose(*order).to_numpy()
        used = (row >= 0) & (column >= 0) & (np.abs(value) > 0)
        rows.append(np.broadcast_to(row, used.shape)[used])
        columns.append(column[used].astype(np.int64))
        values.append(value[used].astype(float))
        if np.isinf(values[-1]).any():
            raise ValueError(
                f"{name} has an infinite coefficient. Give the parameters in it "
                "finite values."
            )
    position = (np.concatenate(rows), np.concatenate(columns))
    return sparse.coo_array((np.concatenate(values), position), shape=model.shape)


def _like(values: xr.DataArray, labels: xr.DataArray) -> np.ndarray:
    return values.variable.set_dims(dict(labels.sizes)).to_numpy()


def _positions(labels: xr.DataArray, kept: Ints) -> xr.DataArray:
    values = labels.to_numpy()
    position = np.searchsorted(kept, values).clip(max=len(kept) - 1)
    return labels.copy(data=np.where(kept[position] == values, position, -1))


def _by_label(values: Floats, labels: Ints, count: int) -> Floats:
    # One entry more, so that the label -1 reads NaN.
    spread = np.full(count + 1, np.nan)
    spread[labels] = values
    return spread
