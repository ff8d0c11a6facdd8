"""Keep a model linear where ZEN-garden's binary for an installation decides nothing.

`capacity_addition_max` alone adds such a binary. It costs nothing and only allows the
addition, so it may as well be 1, and the model then has prices.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..solver.from_linopy import LinopyProgram
from ..solver.program import Solution

_INSTALLED = "technology_installation"
_MOST_ADDED = "constraint_technology_max_capacity_addition"
_LEAST_ADDED = "constraint_technology_min_capacity_addition"


def relax_idle_installations(built: LinopyProgram) -> None:
    """Make the binaries continuous that stand in no row but an upper limit's."""
    idle = _only_in(built, _MOST_ADDED)
    if built.program.integer is not None:
        built.program.integer[idle] = False


def with_least_installations(built: LinopyProgram, solution: Solution) -> Solution:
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
