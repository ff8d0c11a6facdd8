"""Proven lower bounds on the hourly optimum, and that optimum's capacities."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...aggregation.sequence import count_steps
from ...common.arrays import Ints
from ...common.errors import require_solution
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.reference import read_answer
from ...hourly.repeating import Repeating
from ...hourly.solve import Solver
from ...hourly.steps.relaxation import relax
from ...results.layout import YEAR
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
