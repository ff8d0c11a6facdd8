"""Turn a horizon step's model into a program, and leave its solution in the model."""

from typing import Any

from ..solver.from_linopy import LinopyProgram
from ..solver.program import Solution
from .installations import relax_idle_installations, with_least_installations
from .odd_inputs import SHEDDING_LIMIT, clip_shedding_limits


def hand_over(step: Any, is_small: bool = False) -> LinopyProgram:
    """Return a step's model as a program. This empties the pieces that it was built in.

    A small model must stay linear in its series, to show the pattern of all hours.
    """
    pieces, model = step.state.pieces, step.optimization_model.lp_model
    built = LinopyProgram(model, pieces.rows if pieces else None)
    relax_idle_installations(built)
    if not is_small:
        limits = built.rows(SHEDDING_LIMIT).to_numpy()
        clip_shedding_limits(built.program.row_upper, limits)
    return built


def hand_back(step: Any, built: LinopyProgram, solution: Solution) -> None:
    """Leave a solution in the model, for ZEN-garden to carry over and to save."""
    solution = with_least_installations(built, solution)
    built.assign(solution, duals=step.config.solver.save_duals)
