"""What the jobs do that operate a large pathway's design one year at a time."""

import math
import pickle
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...common.errors import require_solution
from ...host.program.diagnosis import explain_hours
from ...hourly.labelled import LabelledHourlyProgram, Shortages
from ...hourly.operation import forbidden_shedding, operate
from ...hourly.pathway.joining import join_years, load_answer, mixed, write_answer
from ...hourly.repeating import Repeating
from ...hourly.solve import Solver
from ...results.layout import CHECKPOINTS_FOLDER, YEAR
from ...solver.check import TOLERANCE
from ...solver.options import SolverOptions
from ...solver.postsolve.free_values import FreeValues
from ...solver.program import Solution
from .job import Findings, require_solved

_PROGRAM, _ANSWER = "program.pickle", "answer.npz"


@dataclass(frozen=True)
class _OneYear:
    """The operation of a fixed design in one year, without the carbon budget."""

    program: Repeating
    shortages: Shortages
    free: FreeValues
    emissions: int
    """The column of the year's emissions."""
    rows: dict[str, xr.DataArray]
    columns: dict[str, xr.DataArray]
    calendar: list[int]
    options: SolverOptions


def year_folder(split: Path, number: int) -> Path:
    return split / f"year_{number}"


def split_years(folder: Path, **scenario: Any) -> dict[str, Any]:
    """Save each year's program in a folder of its own, and return the budget.

    No years are returned if more than the budget links them.
    """
    findings = Findings(**scenario)
    hourly, program = findings.fixed_design(findings.run.windows[0])
    labelled, budget = hourly.labelled, hourly.labelled.budget
    if not _are_apart(labelled, program):
        return {"years": []}
    for number in labelled.numbers:
        year_folder(folder, number).mkdir(exist_ok=True)
        one = _one_year(labelled, program, number, findings.model.options)
        (year_folder(folder, number) / _PROGRAM).write_bytes(pickle.dumps(one))
    planned = findings.run.values("carbon_emissions_annual").to_numpy()
    unused = budget.room - budget.weights @ planned
    return {
        "years": labelled.calendar,
        "weights": budget.weights.tolist(),
        "room": budget.room.tolist(),
        "ceiling": budget.ceiling if math.isfinite(budget.ceiling) else None,
        "is_used_up": bool((unused <= TOLERANCE * abs(budget.room)).any()),
    }


def operate_year(
    folder: Path, year: Path, price: float, shed: float | None
) -> dict[str, Any]:
    """Save a year's operation at a price for carbon, and return its totals.

    `shed` is that total of an earlier pass, which no price changes.
    """
    one: _OneYear = pickle.loads((year / _PROGRAM).read_bytes())
    cost = one.program.cost.copy()
    cost[one.emissions] += price
    priced = replace(one.program, cost=cost)
    options = replace(one.options, checkpoints=folder / CHECKPOINTS_FOLDER)
    solver = Solver(options)
    answer = operate(priced, one.shortages, one.free, solver, shed)
    require_solved(answer.status, explain_hours(one, priced, answer))
    write_answer(folder / _ANSWER, answer)
    return {
        "cost": one.program.objective(answer.primal),
        "emissions": float(answer.primal[one.emissions]),
        "shed": forbidden_shedding(answer, one.shortages, priced.hours),
    }


def join_operations(
    folder: Path,
    *,
    saves: bool,
    prices: list[float],
    shares: list[dict[str, float]],
    **given: Any,
) -> dict[str, Any]:
    """Do what `operate_design` does, with operations that other jobs have found.

    `shares` has each year's mix of them, by the names of their folders in `given`. The
    first of each mix was found at `prices`, and has the duals.
    """
    mixes = [{given.pop(n) / _ANSWER: s for n, s in mix.items()} for mix in shares]
    findings = Findings(**given)
    [window] = findings.run.windows
    hourly, program = findings.fixed_design(window)
    labelled = hourly.labelled

    def operation(number: int) -> Solution:
        dual = load_answer(next(iter(mixes[number]))).dual
        mix = replace(mixed(mixes[number]), dual=dual)
        return mix.within(*labelled.masks_of_year(number))

    with findings.model.state.timing("solve"):
        joined = join_years(
            labelled,
            program,
            operation,
            findings.model.options,
            folder / CHECKPOINTS_FOLDER,
        )
    require_solution(joined.timeless.status, "joining the years")
    dual = labelled.budget.with_duals(joined.timeless.dual, np.array(prices))
    joined = replace(joined, timeless=replace(joined.timeless, dual=dual))
    findings.add(window, hourly, joined, folder if saves else None)
    return findings.written(folder)


def _are_apart(labelled: LabelledHourlyProgram, program: Repeating) -> bool:
    """Return whether each year can be operated by itself, at a price for carbon."""
    budget = labelled.budget
    is_free = ~np.isin(program.column, budget.overshoots)
    is_free &= ~np.isin(program.row, np.append(budget.sums, budget.all_limits))
    of_rows, of_columns = labelled.year_of_row, labelled.year_of_column
    is_within = of_rows[program.row] == of_columns[program.column]
    is_within &= np.isin(of_rows[program.row], labelled.numbers)
    # A mix of two integer operations is none.
    return bool(is_within[is_free].all() and not program.integer.any())


def _one_year(
    labelled: LabelledHourlyProgram,
    program: Repeating,
    number: int,
    options: SolverOptions,
) -> _OneYear:
    rows, columns = labelled.masks_of_year(number)
    # The last place is that of the position -1, which stands for none.
    of_row, of_column = (
        np.append(np.where(mask, np.cumsum(mask) - 1, -1), -1)
        for mask in (rows, columns)
    )

    def renumbered(
        positions: dict[str, xr.DataArray], place: np.ndarray
    ) -> dict[str, xr.DataArray]:
        by_year = {n: a for n, a in positions.items() if YEAR in a.dims}
        arrays = {name: array.sel({YEAR: [number]}) for name, array in by_year.items()}
        return {name: a.copy(data=place[a.to_numpy()]) for name, a in arrays.items()}

    short = labelled.shortages
    is_short = columns[short.columns]
    return _OneYear(
        replace(program.part(rows, columns), offset=0.0),
        Shortages(
            of_column[short.columns[is_short]],
            of_row[short.balances[is_short]],
            short.demand[is_short],
            short.price[is_short],
            of_row[short.limits[rows[short.limits]]],
        ),
        labelled.free.among(columns, columns),
        int(of_column[labelled.budget.emissions[number]]),
        renumbered(labelled.rows, of_row),
        renumbered(labelled.columns, of_column),
        labelled.calendar,
        options,
    )
