"""Find the capacities that the objective does not price."""

import numpy as np

from ..arrays import Ints
from ..results.layout import STEP
from ..solver.from_linopy import LinopyProgram
from ..solver.ties import TieBreak

_TECHNOLOGY = "set_technologies"


def costless_capacities(model: LinopyProgram, minimises_cost: bool) -> TieBreak | None:
    capacity, addition = model.columns("capacity"), model.columns("capacity_addition")
    costless = addition >= 0
    if minimises_cost:
        costless &= ~addition.isin(_beside(model, "cost_capex_overnight"))
        costless &= ~capacity.isin(_beside(model, "cost_opex_yearly"))
    if not costless.any():
        return None
    by_technology = costless.any([dim for dim in costless.dims if dim != _TECHNOLOGY])
    names = by_technology.indexes[_TECHNOLOGY][by_technology.to_numpy()]

    movable = []
    for name in model.model.variables:
        columns = model.columns(name)
        owners = [dim for dim in columns.dims if str(dim).endswith("technologies")]
        is_flow = STEP in columns.dims and not name.startswith("storage_level")
        # Free stores and lines can also shuttle energy back and forth for nothing.
        if is_flow and not (owners and minimises_cost):
            continue
        if owners:
            columns = columns.isel({owners[0]: columns.indexes[owners[0]].isin(names)})
        movable.append(columns.to_numpy().ravel())
    return TieBreak(
        smallest=_existing(capacity.sel({_TECHNOLOGY: names}).to_numpy()),
        movable=_existing(np.concatenate(movable)),
    )


def _beside(model: LinopyProgram, variable: str) -> Ints:
    """The columns that share a row with a variable."""
    matrix = model.program.matrix
    in_row = np.zeros(matrix.shape[0])
    in_row[matrix[:, _existing(model.columns(variable).to_numpy())].indices] = 1
    return np.flatnonzero(abs(matrix).T @ in_row)


def _existing(columns: Ints) -> Ints:
    return np.unique(columns[columns >= 0])
