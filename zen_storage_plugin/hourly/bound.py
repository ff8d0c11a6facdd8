"""Proven lower bounds on the hourly optimum."""

import numpy as np

from ..aggregation.sequence import count_steps
from ..arrays import Floats, Ints
from ..solver.check import TOLERANCE
from ..solver.options import SolverOptions
from ..solver.solve import solve
from .relaxation import relax
from .search import require_solved, scarcity_in
from .sensitivities import Sensitivities, sensitivities
from .solve import Solver
from .years import Years

_RELAXED_SIZE = 5_000_000  # rows and columns, before presolve
_SHORTEST_PERIOD = 4


def hourly_optimum(
    years: Years, options: SolverOptions
) -> tuple[float, Sensitivities, Floats]:
    """The bound, and what guides the steps and their weights."""
    program = years.as_planned(years.operable())
    answer = Solver(options, years.year_of_column).solve(program)
    require_solved(answer, "of every hour")
    found = sensitivities(program, years.levels, answer)
    return _proven(program.objective(answer.primal)), found, scarcity_in(years, answer)


def relaxed_optimum(
    years: Years, sequence: Ints, options: SolverOptions
) -> float | None:
    """With as many periods as fit; None if the dataset has no valid relaxation."""
    program, hours = years.as_planned(years.operable()), len(sequence)
    groups = max(_RELAXED_SIZE * hours // program.size, count_steps(sequence))
    periods = max(hours // _SHORTEST_PERIOD, 1)
    while periods > 1:
        if (
            len(np.unique(np.arange(hours) * periods // hours * hours + sequence))
            <= groups
        ):
            break
        periods = periods * 4 // 5
    relaxed = relax(program, years.levels, sequence, periods)
    if relaxed is None:
        return None
    solution = solve(relaxed, options)
    require_solved(solution, "relaxed")
    return _proven(relaxed.objective(solution.primal))


def _proven(objective: float) -> float:
    """The check leaves this much between an answer and the optimum."""
    return objective - TOLERANCE * abs(objective)
