"""Solve and save a run's horizon step of every hour, in place of ZEN-garden's step."""

import logging
from pathlib import Path

from ..hourly.by_year import AnswerByYear
from ..hourly.repeating import Answer
from ..hourly.solve import Solver
from ..hourly.years import Years
from .blame import explain_hours
from .hourly_window import HourlyWindow, HourlyWindows
from .lookahead_rules import OFFER
from .lookahead_run import solve_with_lookahead
from .memory import fits_every_hour
from .run_state import RunState

logger = logging.getLogger(__name__)

_FITS = (
    "zen_storage: all years together should fit in memory here. Without "
    "lookahead_steps, that gives the proven optimum, and is usually quicker."
)


def run_window(
    window: HourlyWindow,
    windows: HourlyWindows,
    state: RunState,
    scenario: str,
    model_name: str,
    no_solve: bool,
) -> bool:
    """Solve the window and save it, and return whether the next one can follow."""
    years, config = window.years, window.small.step.config
    step = "step" if state.setup.plan.reduces else "hour"
    logger.info(f"zen_storage: the model of every {step} is derived from its pattern.")
    if no_solve:
        return True
    logger.info(f"\n--- Solve model instance using {state.solver_options.name} ---\n")
    answer: Answer | AnswerByYear | None
    if state.setup.settings.lookahead_steps and len(years.numbers) > 1:
        dataset, system = Path(config.analysis.dataset), config.system.model_dump()
        if fits_every_hour(dataset, system):
            logger.info(_FITS)
        answer = solve_with_lookahead(years, windows.clustered_series(), state)
    else:
        answer = _solve_together(years, state, config.system.multiyear_periodicity)
    if answer is None:
        if state.explanation:
            logger.warning(f"zen_storage: {state.explanation}")
        logger.warning(f"Optimization: {state.status}")
        return False
    window.save(window.accept(answer), state, scenario, model_name, config.scenarios)
    return True


def _solve_together(years: Years, state: RunState, links_years: bool) -> Answer | None:
    """Return the optimum, and note in `state` how the solve has ended."""
    may_look_ahead = len(years.numbers) > 1 and not links_years
    way_out = "Use fewer nodes or years." + f" {OFFER}" * may_look_ahead
    if state.setup.plan.reduces:
        way_out = "Use fewer steps, nodes or years."
    with state.timing("solve"):
        solver = Solver(state.solver_options, years.year_of_column, way_out)
        answer = solver.solve(years.program, years.free)
    state.note(answer)
    state.explanation = explain_hours(years, years.program, answer)
    return answer if answer.solved else None
