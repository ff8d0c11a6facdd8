"""Read a finished hourly run as an answer of the hourly program."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..common.errors import InputError
from ..common.status import Status
from ..results.layout import DUALS_FILE, STEP, STORAGE_STEP, VARIABLES_FILE, YEAR
from ..results.saved import SavedRun
from ..solver.program import Solution
from .check import OTHER_DATASET, measure
from .labelled import LabelledHourlyProgram
from .repeating import Repeating, Values, as_values


def read_answer(
    run: SavedRun, labelled: LabelledHourlyProgram, program: Repeating
) -> tuple[Solution, bool]:
    """Return the run's answer, and whether it has duals that show it to be optimal.

    Raises `InputError` if it is not an optimum of `program`.
    """
    primal = _read(run, VARIABLES_FILE, labelled.columns, len(program.timed_column))
    dual = _read(run, DUALS_FILE, labelled.rows, len(program.timed_row))
    # A run forbids shedding by these rows, and `program` by its columns' bounds.
    dual[labelled.limits_of_forbidden_shedding] = 0.0
    answer = Solution(Status.OPTIMAL, "", primal, dual)
    errors, has_duals = measure(program, answer), any(map(np.any, dual))
    worst = max(errors.primal, errors.dual, errors.gap) if has_duals else errors.primal
    if worst > OTHER_DATASET:
        raise InputError(
            f"--reference: {run.folder} is not the hourly optimum of this dataset: it "
            f"misses the conditions by {worst:.0e}. Give a run of the dataset as it is "
            "now, or leave the option out."
        )
    return answer, has_duals


def _read(
    run: SavedRun, file: str, positions: Mapping[str, xr.DataArray], count: int
) -> Values:
    values = as_values([0.0] * count)
    for name, array in positions.items():
        if not run.has(name, file):
            continue
        saved, at = run.values(name, file), array.to_numpy()
        time = next((dim for dim in (STEP, STORAGE_STEP) if dim in saved.dims), None)
        if time is None:
            table = (
                saved.reindex_like(array).transpose(*array.dims).fillna(0).to_numpy()
            )
            values[at[at >= 0]] = table[at >= 0].tolist()
            continue
        # Stock's limit on the level also runs over the capacity types.
        saved = saved.sum(set(saved.dims) - {*array.dims, time})
        places = [dim for dim in array.dims if dim in saved.dims and dim != time]
        at = array.transpose(*places, time if time in array.dims else YEAR).to_numpy()
        saved = saved.reindex({dim: array[dim] for dim in places})
        table = saved.transpose(*places, time).to_numpy().reshape(*at.shape, run.hours)
        values[at[at >= 0]] = as_values(np.nan_to_num(table[at >= 0]))
    return values
