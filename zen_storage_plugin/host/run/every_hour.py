"""Solve and save a horizon step of every hour, in place of ZEN-garden's own step."""

import logging
from dataclasses import replace

from ...aggregation.cluster import cluster
from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.memory import ModelSize
from ...common.status import Status
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.pathway.joining import SolutionByYear
from ...hourly.pathway.lookahead import Lookahead, UnsolvedError
from ...hourly.solve import Solver
from ...solver.program import Solution
from ..config.setup import size_of
from ..pattern.window import HourlyWindow, HourlyWindows
from ..program.diagnosis import explain_hours
from .state import RunState

logger = logging.getLogger(__name__)

_FITS = (
    "zen_storage: all years together should fit in memory here. Without "
    "lookahead_steps, that gives the proven optimum, and is usually quicker."
)
MEANING = (
    "The years were solved one at a time, so this answer is feasible in every hour, "
    "and not proven optimal. A year's duals are those of the program in which it had "
    "every hour, and the years ahead had steps. They do not prove an optimum of the "
    "whole pathway."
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
    labelled, config = window.labelled, window.small.step.config
    step = "step" if state.setup.plan.reduces else "hour"
    logger.info(f"zen_storage: the model of every {step} is derived from its pattern.")
    if no_solve:
        return True
    logger.info(f"\n--- Solve model instance using {state.solver_options.name} ---\n")
    if state.solver_options.name != "barrier":
        state.say_if_cluster_is_unused(f"the solver is {state.solver_options.name}")
    answer: Solution | SolutionByYear | None
    if state.setup.settings.lookahead_steps and len(labelled.numbers) > 1:
        if size_of(config).fits_every_hour:
            logger.info(_FITS)
        answer = solve_with_lookahead(labelled, windows.clustered_series(), state)
    else:
        answer = _solve_together(
            labelled, state, replace(size_of(config), years=len(labelled.numbers))
        )
    if answer is None:
        if state.explanation:
            logger.warning(f"zen_storage: {state.explanation}")
        logger.warning(f"Optimization: {state.status}")
        return False
    window.save(window.accept(answer), state, scenario, model_name, config.scenarios)
    return True


def _solve_together(
    labelled: LabelledHourlyProgram, state: RunState, size: ModelSize
) -> Solution | None:
    """Return the optimum, and note in `state` how the solve has ended."""
    way_out = "Use fewer nodes or years." + size.offer_of_lookahead
    if state.setup.plan.reduces:
        way_out = "Use fewer steps, nodes or years."
    with state.timing("solve"):
        solver = Solver(
            state.options_for_hours(labelled.program.hours),
            labelled.year_of_column,
            state.offer_of_cluster + way_out,
        )
        answer = solver.solve(labelled.program, labelled.free)
    state.note(answer)
    state.explanation = explain_hours(labelled, labelled.program, answer)
    return answer if answer.solved else None


def solve_with_lookahead(
    labelled: LabelledHourlyProgram, series: Floats, state: RunState
) -> SolutionByYear | None:
    """Return the answer, and note in `state` how the solve has ended."""
    steps = state.setup.settings.lookahead_steps
    assert steps is not None and state.checkpoints is not None
    if labelled.program.integer.any():
        raise InputError(
            f"lookahead_steps: {steps} needs a linear model, and this one has "
            "integers. Remove min_load and capacity_addition_min, or lookahead_steps."
        )
    with state.timing("aggregate"):
        sequence = cluster(series, replace(state.setup.plan, steps=steps))
    with state.timing("solve"):
        lookahead = Lookahead(
            labelled, sequence, state.solver_options, state.checkpoints
        )
        try:
            solved = lookahead.solve()
        except UnsolvedError as error:
            state.note(Solution(error.status, solver=state.solver_options.name))
            state.explanation = _explain(labelled, error, steps)
            return None
    state.note(replace(solved.answer.timeless, is_resumed=lookahead.is_resumed))
    state.lookahead = {
        "is_proven_optimal": False,
        "meaning": MEANING,
        "budget_price": solved.price,
        "passes": [
            {
                "budget_price": each.price,
                "cost": each.cost,
                "emissions_above_budget": each.excess,
                "share": solved.shares.get(each, 0.0),
            }
            for each in solved.passes
        ],
    }
    logger.info(f"zen_storage: {MEANING}")
    return solved.answer


def _explain(labelled: LabelledHourlyProgram, error: UnsolvedError, steps: int) -> str:
    if error.excess:
        return (
            "The carbon budget cannot be kept in every hour: at any price for carbon, "
            f"the emissions exceed it by about {error.excess:.4g}. Raise "
            "carbon_emissions_budget, or give price_carbon_emissions_budget_overshoot "
            "a finite value."
        )
    if error.status == Status.UNKNOWN:
        part = "Joining the years"
        if error.stage is not None:
            part = f"The program of {labelled.calendar[error.stage.number]}"
        return (
            f"{part} gave no answer that passes the check. Try another number of "
            "lookahead_steps, or remove that setting to solve all years together."
        )
    if error.stage is None or not error.status.is_infeasible:
        return ""
    year = labelled.calendar[error.stage.number]
    if cause := explain_hours(labelled, *error.stage.contradiction()):
        after = " after the earlier years" * (error.stage.number > labelled.numbers[0])
        return (
            f"{year} cannot be served{after}. {cause} Relax such a limit, or give "
            "price_shed_demand a finite value. If it is a capacity that the earlier "
            "years need, raise lookahead_steps, so that they see more of what is ahead."
        )
    return (
        f"{year} can be served, but then the years ahead cannot with {steps} steps. "
        "Raise lookahead_steps. An aggregated run without it names the limit."
    )
