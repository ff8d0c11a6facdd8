"""Solve a horizon step with `lookahead_steps`, and say what its answer is."""

import logging
from dataclasses import replace

from ..aggregation.cluster import cluster
from ..arrays import Floats
from ..errors import InputError
from ..hourly.by_year import AnswerByYear
from ..hourly.repeating import Answer
from ..hourly.years import Years
from ..lookahead.pathway import Lookahead, UnsolvedError
from ..solver.program import UNDECIDED
from .blame import explain_hours
from .run_state import RunState

logger = logging.getLogger(__name__)

MEANING = (
    "The years were solved one at a time, so this answer is feasible in every hour, "
    "and not proven optimal. A year's duals are those of the program in which it had "
    "every hour, and the years ahead had steps. They do not prove an optimum of the "
    "whole pathway."
)


def solve_with_lookahead(
    years: Years, series: Floats, state: RunState
) -> AnswerByYear | None:
    """Return the answer, and note in `state` how the solve has ended."""
    steps = state.setup.settings.lookahead_steps
    assert steps is not None and state.checkpoints is not None
    if years.program.integer.any():
        raise InputError(
            f"lookahead_steps: {steps} needs a linear model, and this one has "
            "integers. Remove min_load and capacity_addition_min, or lookahead_steps."
        )
    with state.timing("aggregate"):
        sequence = cluster(series, replace(state.setup.plan, steps=steps))
    with state.timing("solve"):
        lookahead = Lookahead(years, sequence, state.solver_options, state.checkpoints)
        try:
            solved = lookahead.solve()
        except UnsolvedError as error:
            state.note(Answer(error.status, solver=state.solver_options.name))
            state.explanation = _explain(years, error, steps)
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


def _explain(years: Years, error: UnsolvedError, steps: int) -> str:
    if error.excess:
        return (
            "The carbon budget cannot be kept in every hour: at any price for carbon, "
            f"the emissions exceed it by about {error.excess:.4g}. Raise "
            "carbon_emissions_budget, or give price_carbon_emissions_budget_overshoot "
            "a finite value."
        )
    if error.status == UNDECIDED:
        part = "Joining the years"
        if error.stage is not None:
            part = f"The program of {years.calendar[error.stage.number]}"
        return (
            f"{part} gave no answer that passes the check. Try another number of "
            "lookahead_steps, or remove that setting to solve all years together."
        )
    if error.stage is None or not error.status.startswith("infeasible"):
        return ""
    year = years.calendar[error.stage.number]
    if cause := explain_hours(years, *error.stage.contradiction()):
        after = " after the earlier years" * (error.stage.number > years.numbers[0])
        return (
            f"{year} cannot be served{after}. {cause} Relax such a limit, or give "
            "price_shed_demand a finite value. If it is a capacity that the earlier "
            "years need, raise lookahead_steps, so that they see more of what is ahead."
        )
    return (
        f"{year} can be served, but then the years ahead cannot with {steps} steps. "
        "Raise lookahead_steps. An aggregated run without it names the limit."
    )
