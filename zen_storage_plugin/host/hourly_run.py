"""Run a model of every hour from its pattern, in place of ZEN-garden's own build."""

import logging
from typing import Any

from zen_garden.utils.string_utils import StringUtils

from ..hourly.pattern import SLICE_HOURS
from ..hourly.solve import Solver
from .blame import explain_hours
from .hourly_window import WindowBuilder
from .run_state import BY_HOST, FROM_PATTERN, RunState
from .series import SeriesTable
from .setup import Setup
from .step import warn_of_open_flows

logger = logging.getLogger(__name__)


ASKED_FOR = "hourly_build is host"
OTHER_PLUGIN = "another plugin adds to the model"
NO_PATTERN = "its hours follow no pattern"
FEW_HOURS = f"the year has at most {SLICE_HOURS} hours"


def why_the_host_builds(setup: Setup, config: Any) -> str:
    """Return what rules out the pattern before any data is read, or an empty text."""
    settings, solver = setup.settings, config.solver
    reasons = {
        ASKED_FOR: settings.hourly_build == BY_HOST,
        "a sequence file sets the steps": setup.given is not None,
        f"{settings.storage_representation} keeps its own formulation": (
            settings.representation.needs_periods
        ),
        f"the solver is {solver.name}": setup.solver_options.name != "barrier",
        FEW_HOURS: setup.plan.hours <= SLICE_HOURS,
        "keep_files needs the whole model": solver.keep_files,
        "run_diagnostics needs the whole model": solver.run_diagnostics,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


class HourlyRun:
    """The horizon steps of one scenario, for as long as they follow a pattern."""

    def __init__(self, workflow: Any, state: RunState) -> None:
        self._workflow, self._state = workflow, state
        with state.timing("aggregate"):
            self._series = SeriesTable(workflow)
        state.take_every_hour(workflow.config.system.optimized_years)
        self.obstacle = ""
        """Why the host has to build the remaining steps."""

    def run_step(
        self, scenario: str, first_year: int, model_name: str, no_solve: bool
    ) -> bool:
        """Return whether the next step can follow. If not, see `obstacle`."""
        workflow, state, series = self._workflow, self._state, self._series
        window = WindowBuilder(workflow, series, first_year)
        StringUtils.print_optimization_progress(
            scenario, list(window.horizon), first_year, system=workflow.config.system
        )
        with state.timing("build"):
            found = window.from_pattern()
            if not found or found.program.integer.any():
                self.obstacle = "the model has integers" if found else NO_PATTERN
                series.put_back(series.values)
                return False
            years = window.describe(found, forbidden=[], notes=[])
        state.hourly_builds.append(FROM_PATTERN)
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
        warn_of_open_flows(workflow.config)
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
        window.take(years, answer)
        window.save(state, scenario, model_name, workflow.config.scenarios)
        return True
