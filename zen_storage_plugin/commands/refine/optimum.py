"""Find the hourly optimum or a lower bound on it, or read it from a finished run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ...aggregation.sequence import count_steps
from ...common.arrays import Ints
from ...common.errors import InputError, require_solution
from ...common.status import Status
from ...hourly.check import OTHER_DATASET, measure
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.repeating import Repeating, Values, as_values
from ...hourly.solve import Solver
from ...hourly.steps.relaxation import relax
from ...results.layout import DUALS_FILE, STEP, STORAGE_STEP, VARIABLES_FILE, YEAR
from ...results.saved import SavedRun
from ...solver.check import TOLERANCE
from ...solver.options import SolverOptions
from ...solver.program import Solution
from ...solver.solve import solve
from .method.sensitivities import Sensitivities, read_sensitivities

_RELAXED_SIZE = 5_000_000  # rows and columns, before presolve
_SHORTEST_PERIOD = 4


@dataclass(frozen=True)
class Optimum:
    """A lower bound, with the optimum's capacities if it is the hourly optimum."""

    bound: float | None = None
    capacities: list[dict[str, Any]] = field(default_factory=list)
    is_proven: bool = True
    """False for a saved run without duals, which is only taken to be optimal."""


def hourly_optimum(
    labelled: LabelledHourlyProgram, options: SolverOptions
) -> tuple[Optimum, Sensitivities]:
    """Solve the program of every hour, with relaxed integers."""
    program = labelled.as_planned()
    answer = Solver(options, labelled.year_of_column).solve(
        program, labelled.free.of_design
    )
    require_solution(answer.status, "the solver")
    return _optimum(labelled, program, answer, is_proven=True)


def saved_optimum(
    labelled: LabelledHourlyProgram, run: SavedRun
) -> tuple[Optimum, Sensitivities]:
    """Take the optimum from a finished hourly run."""
    program = labelled.as_planned()
    answer, has_duals = read_answer(run, labelled, program)
    return _optimum(labelled, program, answer, is_proven=has_duals)


def _optimum(
    labelled: LabelledHourlyProgram,
    program: Repeating,
    answer: Solution,
    is_proven: bool,
) -> tuple[Optimum, Sensitivities]:
    columns = labelled.columns["capacity"].to_series()
    built = columns[columns >= 0].map(answer.primal.__getitem__)
    totals = built.groupby(["set_technologies", "set_capacity_types", YEAR]).sum()
    capacities = [
        {
            "year": labelled.calendar[year],
            "technology": technology,
            "capacity_type": kind,
            "optimum": float(total),
        }
        for technology, kind, year, total in totals.reset_index().to_numpy()
    ]
    optimum = Optimum(_proven(program.objective(answer.primal)), capacities, is_proven)
    return optimum, read_sensitivities(program, labelled, answer)


def relaxed_optimum(
    labelled: LabelledHourlyProgram, sequence: Ints, options: SolverOptions
) -> Optimum:
    """Return a lower bound from the finest relaxation that fits, if one is valid."""
    program, hours = labelled.as_planned(), len(sequence)
    groups = max(_RELAXED_SIZE * hours // program.size, count_steps(sequence))
    periods = max(hours // _SHORTEST_PERIOD, 1)
    while periods > 1:
        if (
            len(np.unique(np.arange(hours) * periods // hours * hours + sequence))
            <= groups
        ):
            break
        periods = periods * 4 // 5
    relaxed = relax(program, labelled.levels, sequence, periods)
    if relaxed is None:
        return Optimum()
    solution = solve(relaxed, options)
    require_solution(solution.status, "the solver")
    return Optimum(_proven(relaxed.objective(solution.primal)))


def _proven(objective: float) -> float:
    """Return the objective less the error that the check allows."""
    return objective - TOLERANCE * abs(objective)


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
