"""Fix a saved design in the hourly program, exactly as it was saved."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..common.arrays import Floats
from ..common.errors import InputError
from ..results.layout import YEAR
from ..solver.check import TOLERANCE
from .check import OTHER_DATASET, scaling_of
from .labelled import LabelledHourlyProgram
from .repeating import Repeating, as_values


def fixed(
    labelled: LabelledHourlyProgram, saved: Mapping[str, xr.DataArray]
) -> Repeating:
    """Return the program with the design's variables at their `saved` values.

    Raises `InputError` for a value that the dataset does not allow.
    """
    program, values = labelled.program, []
    unit = np.append(scaling_of(program).column_unit, 0)
    lower, upper = timeless_bounds(program)
    for name in labelled.design:
        columns = labelled.columns[name]
        given = saved[name].reindex_like(columns).transpose(*columns.dims).fillna(0)
        at, value = columns.to_numpy(), given.to_numpy()
        allowed = value.clip(lower[at], upper[at])
        places = [dim for dim in ("set_location", YEAR) if dim in given.dims]
        largest = abs(given).max(places).broadcast_like(given).transpose(*given.dims)
        noise = TOLERANCE * (largest.to_numpy() + unit[at])
        for place in np.argwhere(abs(value - allowed) > noise)[:1]:
            labels = {
                dim: given[dim].values[i]
                for dim, i in zip(given.dims, place, strict=True)
            }
            year = labelled.calendar[labels.pop(YEAR)]
            raise InputError(
                f"The results hold a {name} of {value[*place]:.6g} for "
                f"{', '.join(labels.values())} in {year}, where the dataset allows "
                f"{'at most' if value[*place] > allowed[*place] else 'at least'} "
                f"{allowed[*place]:.6g}. Give the dataset that they were made from."
            )
        values.append(value[at >= 0])
    design = np.concatenate(values)
    _require_same_investment_costs(labelled, program, design, unit[:-1])
    return program.given(labelled.design_columns, design)


def _require_same_investment_costs(
    labelled: LabelledHourlyProgram, program: Repeating, design: Floats, unit: Floats
) -> None:
    """Refuse a design made with other costs, which no solve of it would notice."""
    primal = np.zeros(len(unit))
    primal[labelled.design_columns] = design
    costs = [
        labelled.columns[name] for name in labelled.design if name.startswith("cost_")
    ]
    is_cost = np.isin(program.column, np.concatenate(costs, axis=None))
    of_operation = program.row[~np.isin(program.column, labelled.design_columns)]
    rows = np.setdiff1d(program.row[is_cost], of_operation)
    part = program.part(np.isin(np.arange(len(program.timed_row)), rows), unit > 0)
    value = part.row_values(as_values(primal.tolist())).astype(float)
    at_least_a_unit = as_values((abs(primal) + unit).tolist())
    size = np.array([size for _, size in part.each_row(at_least_a_unit)], float)
    miss = np.maximum(part.row_lower - value, value - part.row_upper).astype(float)
    for row in rows[miss > OTHER_DATASET * size][:1]:
        named = next(named for named in labelled.rows.values() if (named == row).any())
        at = np.argwhere(named.to_numpy() == row)[0]
        place = {
            dim: named[dim].values[i] for dim, i in zip(named.dims, at, strict=True)
        }
        year = labelled.calendar[place.pop(YEAR)] if YEAR in place else "the run"
        raise InputError(
            "The results hold other investment costs than the dataset gives for "
            f"{', '.join(map(str, place.values())) or 'the system'} in {year}: a "
            "capex, a lifetime, an existing plant or the discount rate differs. Give "
            "the dataset that they were made from."
        )


def timeless_bounds(program: Repeating) -> tuple[Floats, Floats]:
    """Return the timeless columns' bounds, with those that ZEN-garden writes as rows.

    Each has a last entry of 0, for the position -1 of a column that does not exist.
    """
    lower, upper = (
        np.append(np.where(program.timed_column, 0, bounds).astype(float), 0)
        for bounds in (program.lower, program.upper)
    )
    is_alone = np.bincount(program.row)[program.row] == 1
    is_timed = program.timed_row[program.row] | program.timed_column[program.column]
    is_bound = is_alone & ~is_timed
    rows, columns = program.row[is_bound], program.column[is_bound]
    sides = np.array([program.row_lower[rows], program.row_upper[rows]], dtype=float)
    least, most = np.sort(sides / program.entry[is_bound].astype(float), axis=0)
    np.maximum.at(lower, columns, least)
    np.minimum.at(upper, columns, most)
    return lower, upper
