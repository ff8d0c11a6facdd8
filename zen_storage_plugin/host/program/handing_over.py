"""Turn a horizon step's model into a program, and leave its solution in the model.

`capacity_addition_max` alone makes ZEN-garden add a binary for each installation. It
costs nothing and only allows the addition, so it is relaxed, and the model has prices.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import Ints
from ...solver.driver import checked_optimum
from ...solver.linopy_model import LinopyProgram
from ...solver.options import SolverOptions
from ...solver.postsolve.free_values import FreeValues
from ...solver.presolve import RedundantLimits
from ...solver.program import Solution
from ...solver.solve import ScaledProblem
from ..overrides.odd_inputs import SHEDDING_LIMIT, clip_shedding_limits
from .pieces import PiecewiseBuild

_INSTALLED = "technology_installation"
_MOST_ADDED = "constraint_technology_max_capacity_addition"
_LEAST_ADDED = "constraint_technology_min_capacity_addition"


def _relax_idle_installations(built: LinopyProgram) -> None:
    """Make the binaries continuous that stand in no row but an upper limit's."""
    idle = _only_in(built, _MOST_ADDED)
    if built.program.integer is not None:
        built.program.integer[idle] = False


def _with_least_installations(built: LinopyProgram, solution: Solution) -> Solution:
    """Return the solution with each free binary at 1 just where capacity is added."""
    if not (
        solution.solved and len(free := _only_in(built, _MOST_ADDED, _LEAST_ADDED))
    ):
        return solution
    installed, primal = built.columns(_INSTALLED), solution.primal.copy()
    added = built.columns("capacity_addition").reindex_like(installed, fill_value=-1)
    is_free = np.isin(installed, free)
    columns = installed.to_numpy()[is_free]
    amounts = np.append(primal, 0)[added.transpose(*installed.dims).to_numpy()[is_free]]
    # A true binary is 0 only where the solver says so, or nothing is added.
    is_allowed = (primal[columns] > 0.5) | np.isin(
        columns, _only_in(built, _MOST_ADDED)
    )
    primal[columns] = is_allowed & (amounts > 0)
    return replace(solution, primal=primal)


def _only_in(built: LinopyProgram, *constraints: str) -> Ints:
    """Return the installations' columns that stand in no other constraint."""
    columns = built.all_columns(_INSTALLED)
    is_other = np.ones(len(built.program.row_lower) + 1)
    for name in set(constraints) & set(built.constraints):
        is_other[built.rows(name).to_numpy()] = 0
    return columns[abs(built.program.matrix[:, columns]).T @ is_other[:-1] == 0]


def hand_over(
    model: Any, pieces: PiecewiseBuild | None, is_small: bool = False
) -> LinopyProgram:
    """Return ZEN-garden's model as a program, and empty the `pieces` of its build.

    A small model must stay linear in its series, to show the pattern of all hours.
    """
    built = LinopyProgram(model.lp_model, pieces.rows if pieces else None)
    _relax_idle_installations(built)
    if not is_small:
        limits = built.rows(SHEDDING_LIMIT).to_numpy()
        clip_shedding_limits(built.program.row_upper, limits)
    return built


def solve_built(
    built: LinopyProgram,
    options: SolverOptions,
    free: FreeValues,
    redundant: RedundantLimits | None,
) -> Solution:
    """Solve as `solve` does, but hold only the scaled program meanwhile."""
    problem = ScaledProblem.of(built.program, options, redundant)
    del built.program
    solution = problem.restored(checked_optimum(problem, free))
    built.program = problem.scaling.inverse.apply(problem.program)
    return solution


def hand_back(step: Any, built: LinopyProgram, solution: Solution) -> None:
    """Leave a solution in the model, for ZEN-garden to carry over and to save."""
    solution = _with_least_installations(built, solution)
    built.assign(solution, duals=step.config.solver.save_duals)
