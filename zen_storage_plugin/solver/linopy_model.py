"""Hand a linopy model to the solvers as a sparse program, and the solution back."""

import numpy as np
import xarray as xr
from linopy import Model
from linopy.constraints import Constraint
from scipy import sparse

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from .program import Program, Solution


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

    def extend(self, other: "SparseRows") -> None:
        """Append the rows of `other`, which stays as it is."""
        for name, numbers in other.numbers.items():
            own = numbers.to_numpy()
            moved = np.where(own < 0, own, own + self.count)
            self.numbers[name] = numbers.copy(deep=False, data=moved)
        self._parts += other._parts
        self.count += other.count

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


class LinopyProgram:
    """Holds a linopy model's `program`, and finds the model's parts in it.

    `taken` has the rows that were moved out of the model while it was built. A model
    that was emptied in this way gives up its variables' bounds too.
    """

    def __init__(self, model: Model, taken: SparseRows | None = None) -> None:
        self.model = model
        self.sense = 1 if model.objective.sense == "min" else -1
        self._rows = rows = taken or SparseRows()
        if taken is None:
            for name, constraint in model.constraints.items():
                rows.numbers[name] = rows.add(constraint)
        labels, lower, upper, integer = _columns(model)
        if taken is not None:
            _forget_bounds(model)
        # One entry more, so that the label -1 has the column -1.
        self.column_of_label = np.full(model.shape[1] + 1, -1, np.int32)
        self.column_of_label[labels] = np.arange(len(labels))
        matrix, row_lower, row_upper = rows.hand_over(self.column_of_label, len(labels))

        priced = self.column_of_label[model.objective.vars.to_numpy().ravel()]
        factors = model.objective.coeffs.to_numpy().ravel()
        cost = np.bincount(priced[priced >= 0], factors[priced >= 0], len(labels))
        self.program = Program(
            self.sense * cost.astype(float),
            matrix,
            row_lower,
            row_upper,
            lower,
            upper,
            integer,
        )

    @property
    def constraints(self) -> list[str]:
        """The names of the model's constraints."""
        return list(self._rows.numbers)

    def columns(self, variable: str) -> xr.DataArray:
        """Return a variable's columns in the program, and -1 where it has none."""
        labels = self.model.variables[variable].labels
        return labels.copy(data=self.column_of_label[labels.to_numpy()].astype(int))

    def all_columns(self, *variables: str) -> Ints:
        """Return the sorted columns of those of the variables that the model has."""
        known = [name for name in variables if name in self.model.variables]
        parts = [self.columns(name).to_numpy().ravel() for name in known]
        columns = np.concatenate([np.zeros(0, np.int64), *parts])
        return np.sort(columns[columns >= 0])

    def rows(self, constraint: str) -> xr.DataArray:
        """Return a constraint's rows in the program, and -1 where it has none."""
        return self._rows.numbers[constraint].astype(int)

    def assign(self, solution: Solution, duals: bool = False) -> None:
        """Leave the model as `Model.solve` would. Duals take time, and are optional."""
        model = self.model
        model.status = "ok" if solution.solved else "warning"
        model.termination_condition = str(solution.status)
        model.solver_name, model.solver_model = solution.solver, solution.highs
        if not solution.solved:
            return
        model.objective.set_value(self.sense * self.program.objective(solution.primal))
        primal = np.append(solution.primal, np.nan)
        for name, variable in model.variables.items():
            variable.solution = _values_at(self.columns(name), primal)
        if not duals:
            return
        dual = np.append(self.sense * solution.dual, np.nan)
        for name, rows in self._rows.numbers.items():
            if name not in model.constraints:
                model.constraints.add(_without_terms(name, rows, model))
            model.constraints[name].dual = _values_at(rows, dual)


def has_integers(model: Model) -> bool:
    """Return whether any integer variable exists. `Model.type` counts masked ones."""
    kinds = (*model.binaries.items(), *model.integers.items())
    return any((variable.labels >= 0).any() for _, variable in kinds)


def _columns(model: Model) -> tuple[Ints, Floats, Floats, np.ndarray]:
    """Return the existing variables' labels, bounds and integrality, by label."""
    parts = []
    for _, variable in model.variables.items():
        exists = variable.labels.to_numpy() >= 0
        is_integer = variable.attrs["binary"] or variable.attrs["integer"]
        parts.append(
            (
                variable.labels.to_numpy()[exists],
                like(variable.lower, variable.labels)[exists].astype(float),
                like(variable.upper, variable.labels)[exists].astype(float),
                np.full(exists.sum(), is_integer),
            )
        )
    labels, lower, upper, integer = map(np.concatenate, zip(*parts, strict=True))
    return labels, lower, upper, integer


def _forget_bounds(model: Model) -> None:
    """Free the padded bounds, which take twice the memory of the labels."""
    for _, variable in model.variables.items():
        labels = variable.labels
        unknown = labels.dims, np.broadcast_to(np.nan, labels.shape)
        variable.data.update({"lower": unknown, "upper": unknown})


def _without_terms(name: str, rows: xr.DataArray, model: Model) -> Constraint:
    """Return a constraint that has only its shape, to carry duals."""
    nothing = {"coeffs": np.nan, "vars": -1, "sign": "=", "rhs": np.nan}
    data = xr.Dataset({"labels": rows, **nothing})
    return Constraint(data, model, name, skip_broadcast=True)


def _values_at(positions: xr.DataArray, values: Floats) -> xr.DataArray:
    """The position -1 reads the last of `values`, which is NaN."""
    return positions.copy(data=values[positions.to_numpy()] + 0.0)  # no -0.0
