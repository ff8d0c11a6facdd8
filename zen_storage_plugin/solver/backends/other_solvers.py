"""Any other solver that linopy knows, such as Gurobi."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression, Model

from ...common.errors import InputError
from ...common.status import Status
from ..program import Program, Solution


@contextmanager
def explaining_licence_errors(name: str) -> Iterator[None]:
    """Turn a commercial solver's refusal into an `InputError`."""
    try:
        yield
    except Exception as error:  # each solver has a class of its own
        if "licens" not in str(error).lower():
            raise
        logging.disable(logging.NOTSET)
        raise InputError(
            f"solver.name: {name} refused the model ({error}). Check its licence, or "
            "use barrier, which needs none."
        ) from None


def solve_by_linopy(
    program: Program, name: str, options: Mapping[str, Any]
) -> Solution:
    """Solve a program with the solver of that name, through a linopy model."""
    model = Model()
    integer = (
        np.zeros(len(program.cost), bool)
        if program.integer is None
        else program.integer
    )
    labels = np.empty(len(integer), dtype=np.int64)
    for kind, chosen in {"whole": integer, "continuous": ~integer}.items():
        if chosen.any():
            bounds = (
                xr.DataArray(b[chosen], dims=kind)
                for b in (program.lower, program.upper)
            )
            added = model.add_variables(*bounds, name=kind, integer=kind == "whole")
            labels[chosen] = added.labels.to_numpy()

    def expression(
        factors: np.ndarray, columns: np.ndarray, *dims: str
    ) -> LinearExpression:
        shape = (*dims, "_term")
        terms = {"coeffs": (shape, factors), "vars": (shape, labels[columns])}
        return LinearExpression(xr.Dataset(terms), model)

    matrix, added_rows = program.matrix.tocsr(), dict[str, np.ndarray]()
    length, is_equation = np.diff(matrix.indptr), program.row_lower == program.row_upper
    for sign, side, applies in (
        ("=", program.row_lower, is_equation),
        (">=", program.row_lower, ~is_equation & np.isfinite(program.row_lower)),
        ("<=", program.row_upper, ~is_equation & np.isfinite(program.row_upper)),
    ):
        # linopy pads a constraint's rows to its longest, so each length is its own.
        for count in np.unique(length[applies & (length > 0)]):
            rows, key = (
                np.flatnonzero(applies & (length == count)),
                f"r{len(added_rows)}",
            )
            at = matrix.indptr[rows, None] + np.arange(count)
            terms = expression(matrix.data[at], matrix.indices[at], key)
            model.add_constraints(
                terms, sign, xr.DataArray(side[rows], dims=key), name=key
            )
            added_rows[key] = rows
    model.add_objective(expression(program.cost, np.arange(len(labels))))

    logging.disable(logging.WARNING)  # linopy would log the whole model's status
    try:
        with explaining_licence_errors(name):
            _, condition = model.solve(name, progress=False, **options)
    finally:
        logging.disable(logging.NOTSET)
    if not (status := Status(condition)).is_solved:
        return Solution(status, name)
    values = [variable.solution.to_numpy() for _, variable in model.variables.items()]
    dual = np.zeros(len(length))
    if not program.is_integer:
        for key, rows in added_rows.items():
            dual[rows] += model.constraints[key].dual.to_numpy()
    return Solution(status, name, np.concatenate(values)[labels], dual)
