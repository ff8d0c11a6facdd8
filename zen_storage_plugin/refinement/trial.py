"""A round of a refinement: solve some steps, and operate the design hourly."""

from dataclasses import dataclass, replace

import numpy as np

from ..aggregation.sequence_file import Sequences
from ..arrays import Floats
from ..hourly.check import blame as blame_by_family
from ..hourly.operation import ROUGH, STEEPER, with_surcharge
from ..hourly.repeating import Answer, by_hour
from ..hourly.solve import Solver
from ..hourly.years import Years
from ..solver.check import AIM, blame
from ..solver.options import SolverOptions
from ..solver.solve import solve
from .coarsening import coarsen
from .sensitivities import Sensitivities, read_sensitivities
from .weighting import scarcity

_WORTH_SAVING_TIME = 1_000_000  # rows and columns
_DETERRENT = 10  # times a carrier's mean price, so that shedding it never pays


@dataclass(frozen=True)
class Trial:
    """The result of trying a sequence. What a failure kept from being found is None."""

    objective: float | None = None
    hourly_cost: float | None = None
    sensitivities: Sensitivities | None = None
    scarcity: Floats | None = None
    status: str = "optimal"
    """How its last solve ended."""
    blame: tuple[Floats, Floats] | None = None
    """If that was infeasible, the rows' and the columns' parts in the proof."""


def try_sequence(years: Years, steps: Sequences, options: SolverOptions) -> Trial:
    """Plan a design with these steps, and operate it through every hour."""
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
    if solution.is_ray and solution.status == "infeasible":
        parts = np.split(blame(coarse, solution.dual), [len(solution.dual)])
        of_rows = np.add.reduceat(parts[0], rows[:-1])
        of_columns = np.add.reduceat(parts[1], columns[:-1])
        return Trial(status=solution.status, blame=(of_rows, of_columns))
    if not solution.solved:
        return Trial(status=solution.status)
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
    accuracy = ROUGH if operated.size > _WORTH_SAVING_TIME else AIM
    solver = Solver(options, years.year_of_column, accuracy)
    answer = solver.solve(with_surcharge(operated, shortages, extra))
    objective = coarse.objective(solution.primal)
    if answer.is_ray and answer.status == "infeasible":
        # The proof weighs the hours that break a limit, as prices would.
        of_proof = read_sensitivities(operated, years.levels, answer)
        parts_by_hour = blame_by_family(operated, answer.dual)
        return Trial(objective, None, of_proof, None, answer.status, parts_by_hour)
    if not answer.solved:
        return Trial(objective, status=answer.status)
    return Trial(
        objective,
        operated.objective(answer.primal),
        read_sensitivities(operated, years.levels, answer),
        scarcity_in(years, answer, price),
    )


def scarcity_in(years: Years, answer: Answer, planned: Floats | None = None) -> Floats:
    """Return an answer's scarcity against the `planned` prices, or else its own."""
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
    """Return the penalty on forbidden shedding that makes it the last resort.

    One steep guess stands in for the search that `operate` makes.
    """
    steep = np.maximum(STEEPER * valued_at, _DETERRENT * mean_price)
    return (valued_at > 0) * (steep - valued_at)
