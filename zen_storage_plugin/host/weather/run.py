"""Solve one design for all weather years, and save each year as a scenario."""

import logging
from typing import Any

from ...aggregation.sequence import count_steps
from ...common.errors import InputError
from ...common.text import first_few
from ...hourly.solve import Solver
from ...solver.solve import solve
from ..config.setup import Setup
from ..overrides.workflow import StorageWorkflow
from ..pattern.window import HourlyWindows
from ..program.handing_over import hand_back
from ..run.state import RunState
from .hours import HourlyWeatherYears
from .steps import SteppedWeatherYears

logger = logging.getLogger(__name__)


def run_weather_years(
    workflow: StorageWorkflow, scenario: str, model_name: str, no_solve: bool
) -> bool:
    """Solve and save a loaded scenario, and return whether it has an optimum."""
    state = workflow.state
    if state.builder.has_foreign_parts:
        raise InputError(
            "weather_years cannot tell which of another plugin's variables belong to "
            "the design. Switch that plugin off, or remove weather_years."
        )
    logger.info(f"zen_storage: one design for {first_few(state.setup.weather, 40)}.")
    windows = HourlyWindows(workflow)
    if state.builder.routes and (whole := windows.window(0)):
        years = HourlyWeatherYears(whole, state.setup)
        is_solved = no_solve or _run_hours(years, state, scenario, model_name)
    else:
        state.say_if_cluster_is_unused()
        stepped = SteppedWeatherYears(workflow, windows)
        is_solved = _run_steps(stepped, workflow, scenario, model_name, no_solve)
    if not is_solved:
        logger.warning(f"zen_storage: {state.explanation}")
        logger.warning(f"Optimization: {state.status}")
    return is_solved


def _run_hours(
    years: HourlyWeatherYears, state: RunState, scenario: str, model_name: str
) -> bool:
    with state.timing("solve"):
        program = years.joining.repeating([w.labelled.program for w in years.windows])
        way_out = "Use fewer nodes, planning years or weather years, or aggregation."
        solver = Solver(
            state.options_for_hours(program.hours),
            years.year_of_column,
            state.offer_of_cluster + way_out,
        )
        answer = solver.solve(program, years.free)
    state.note(answer)
    if not answer.solved:
        state.explanation = years.explain(program, answer)
        return False
    objective = years.windows[0].small.built.sense * program.objective(answer.primal)
    for at, window in enumerate(years.windows):
        state.weather = weather_record(state.setup, at, scenario) | {
            "objective": objective
        }
        solved = window.accept(years.joining.split(answer, at))
        window.save(
            solved, state, scenario, model_name, window.small.step.config.scenarios
        )
    return True


def _run_steps(
    years: SteppedWeatherYears,
    workflow: StorageWorkflow,
    scenario: str,
    model_name: str,
    no_solve: bool,
) -> bool:
    state, joint = workflow.state, years.joined()
    if no_solve:
        return True
    count, program, joining = len(state.setup.weather), joint.program, joint.joining
    with state.timing("solve"):
        solution = solve(program, state.solver_options, joint.free, joint.redundant)
    state.note(solution)
    if solution.is_ray:
        state.explanation = years.explain(joint, solution)
    if not solution.solved:
        return False
    step, built = years.latest
    of_all = {"objective": built.sense * program.objective(solution.primal)}
    if state.setup.plan.reduces:
        of_all["representative_steps"] = count_steps(years.sequence)
    for at in reversed(range(count)):
        if at < count - 1:  # the last year's model is still the latest
            step, built = years.build(at)
        step.state.resumed = state.resumed
        step.state.weather = weather_record(state.setup, at, scenario) | of_all
        hand_back(step, built, joining.split(solution, at))
        step.save(scenario, model_name, workflow.config.scenarios)
    return True


def weather_record(setup: Setup, at: int, scenario: str) -> dict[str, Any]:
    """Return what `zen_storage.json` says of the weather years, in one of them."""
    labels = list(setup.weather)
    return {"weather": labels[at], "weather_years": labels, "scenario": scenario}
