"""Solve and save a run's horizon step of every hour, in place of ZEN-garden's step."""

import logging

from ..hourly.solve import Solver
from .blame import explain_hours
from .hourly_window import HourlyWindow
from .run_state import RunState
from .step import warn_of_open_flows

logger = logging.getLogger(__name__)


def run_window(
    window: HourlyWindow,
    state: RunState,
    scenario: str,
    model_name: str,
    no_solve: bool,
) -> bool:
    """Solve the window and save it, and return whether the next one can follow."""
    years, config = window.years, window.small.step.config
    logger.info("zen_storage: the model of every hour is derived from its pattern.")
    if years.negative_limits:
        logger.warning(
            "zen_storage: max_load is below 0 in some hours for "
            f"{', '.join(dict.fromkeys(years.negative_limits.values()))}. In a "
            "model of every hour, that allows no capacity there at all."
        )
    if no_solve:
        return True
    logger.info("\n--- Solve model instance using barrier ---\n")
    warn_of_open_flows(config)
    with state.timing("solve"):
        solver = Solver(state.solver_options, years.year_of_column)
        answer = solver.solve(years.program, years.ties)
    state.note(answer)
    if not answer.solved:
        state.explanation = explain_hours(years, years.program, answer)
        if state.explanation:
            logger.warning(f"zen_storage: {state.explanation}")
        logger.warning(f"Optimization: {answer.status}")
        return False
    window.save(window.accept(answer), state, scenario, model_name, config.scenarios)
    return True
