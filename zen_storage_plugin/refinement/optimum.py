"""Proven lower bounds on the hourly optimum."""

from dataclasses import dataclass, replace

import numpy as np

from ..aggregation.sequence import count_steps
from ..arrays import Floats, Ints
from ..errors import ModelError
from ..hourly.reference import read_answer
from ..hourly.repeating import Answer, Repeating
from ..hourly.solve import Solver
from ..hourly.years import Years
from ..results.saved import SavedRun
from ..solver.check import TOLERANCE
from ..solver.options import SolverOptions
from ..solver.program import Solution
from ..solver.solve import solve
from .relaxation import relax
from .sensitivities import Sensitivities, read_sensitivities
from .trial import scarcity_in

_RELAXED_SIZE = 5_000_000  # rows and columns, before presolve
_SHORTEST_PERIOD = 4


@dataclass(frozen=True)
class Optimum:
    """The hourly optimum, and if its prices are known, what guides the rounds."""

    bound: float
    guide: Sensitivities | None = None
    scarcity: Floats | None = None


def hourly_optimum(years: Years, options: SolverOptions) -> Optimum:
    """Solve the program of every hour, with relaxed integers."""
    program = years.as_planned(years.operable())
    answer = Solver(options, years.year_of_column).solve(program)
    _require_solved(answer)
    return _guiding(years, program, answer)


def saved_optimum(years: Years, run: SavedRun) -> Optimum:
    """Take the optimum from a finished hourly run."""
    # ZEN-garden's own program, in which a negative max_load forbids a plant.
    program = replace(years.as_planned(years.operable()), entry=years.program.entry)
    answer, has_duals = read_answer(run, years, program)
    if has_duals:
        return _guiding(years, program, answer)
    return Optimum(_proven(program.objective(answer.primal)))


def _guiding(years: Years, program: Repeating, answer: Answer) -> Optimum:
    return Optimum(
        _proven(program.objective(answer.primal)),
        read_sensitivities(program, years.levels, answer),
        scarcity_in(years, answer),
    )


def relaxed_optimum(
    years: Years, sequence: Ints, options: SolverOptions
) -> float | None:
    """Return a lower bound from the finest relaxation that fits, if one is valid."""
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
    _require_solved(solution)
    return _proven(relaxed.objective(solution.primal))


def _require_solved(outcome: Solution | Answer) -> None:
    if not outcome.solved:
        raise ModelError(f"the solver ended with: {outcome.status}", outcome.status)


def _proven(objective: float) -> float:
    """Return the objective less the error that the check allows."""
    return objective - TOLERANCE * abs(objective)
