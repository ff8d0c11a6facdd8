"""A round of a refinement: solve some steps, and operate the design hourly."""

from dataclasses import dataclass, replace

import numpy as np

from ..aggregation.sequence_file import Sequences
from ..arrays import Floats
from ..errors import ModelError
from ..solver.check import AIM
from ..solver.options import SolverOptions
from ..solver.program import Solution
from ..solver.solve import solve
from .coarsening import coarsen
from .operation import STEEPER, charging
from .repeating import Answer, by_hour
from .sensitivities import Sensitivities, sensitivities
from .solve import Solver
from .weighting import scarcity
from .years import Years

_ROUGH = 1e-4  # enough to rank rounds, and prices short of the optimum are smoother
_WORTH_SAVING_TIME = 1_000_000  # rows and columns
_DETERRENT = 10  # times a carrier's mean price, so that shedding it never pays


@dataclass(frozen=True)
class Trial:
    objective: float
    hourly_cost: float
    found: Sensitivities
    scarcity: Floats


def try_sequence(years: Years, steps: Sequences, options: SolverOptions) -> Trial:
    sequence = steps.common
    planned, shortages = years.as_planned(years.program), years.shortages
    coarse, rows, columns = coarsen(planned, years.levels, years.nodes, steps)
    # A run keeps only the free capacity that it uses, so the rounds must not count
    # on more.
    origin = np.repeat(np.arange(len(columns) - 1), np.diff(columns))
    ties = years.ties and years.ties.moved(
        lambda own: np.flatnonzero(np.isin(origin, own))
    )
    solution = solve(coarse, options, ties)
    require_solved(solution, f"with {sequence.max() + 1} steps")
    design = years.design_columns
    operated = replace(years.operable(), integer=planned.integer).given(
        design, solution.primal[columns[design]]
    )
    demand = abs(by_hour(shortages.demand, len(sequence)))
    at = rows[shortages.balances, None] + sequence
    price = solution.dual[at] / np.bincount(sequence)[sequence]
    extra = _surcharge(
        shortages.price, (price * demand).sum(axis=1) / demand.sum(axis=1)
    )
    accuracy = _ROUGH if operated.size > _WORTH_SAVING_TIME else AIM
    solver = Solver(options, years.year_of_column, accuracy)
    answer = solver.solve(charging(operated, shortages, extra))
    require_solved(answer, "operated hourly")
    return Trial(
        coarse.objective(solution.primal),
        operated.objective(answer.primal),
        sensitivities(operated, years.levels, answer),
        scarcity_in(years, answer, price),
    )


def scarcity_in(years: Years, answer: Answer, planned: Floats | None = None) -> Floats:
    """Against the prices that were `planned`, or else against its own."""
    shortages, nodes, hours = years.shortages, years.nodes, years.program.hours
    price = by_hour(answer.dual[shortages.balances], hours)
    return scarcity(
        price,
        price if planned is None else planned,
        abs(by_hour(shortages.demand, hours)),
        nodes.of_row[shortages.balances],
        len(nodes.names),
    )


def _surcharge(valued_at: Floats, mean_price: Floats) -> Floats:
    """One solve stands in for the search of `operate` for a steep enough penalty."""
    steep = np.maximum(STEEPER * valued_at, _DETERRENT * mean_price)
    return (valued_at > 0) * (steep - valued_at)


def require_solved(outcome: Solution | Answer, how: str) -> None:
    if not outcome.solved:
        raise ModelError(
            f"The model {how} ended with: {outcome.status}. Check that zen-storage run "
            "solves the dataset.",
            outcome.status,
        )
