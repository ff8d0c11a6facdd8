"""Plan a design with some steps, also for other costs, and operate it hourly."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....aggregation.sequence_file import Sequences
from ....common.arrays import Floats, Ints, excess_over
from ....common.status import Status
from ....host.program.diagnosis import explain_hours, explain_parts
from ....hourly.labelled import LabelledHourlyProgram
from ....hourly.operation import operate_roughly
from ....hourly.repeating import by_hour
from ....hourly.solve import Solver
from ....hourly.steps.coarsening import coarsen
from ....solver.check import proof_terms
from ....solver.options import SolverOptions
from ....solver.solve import solve
from .sensitivities import Sensitivities, read_sensitivities

_LARGEST_FACTOR = 2.0
# A technology's investment and fixed costs are these variables' entries in these rows.
_COST_VARIABLES = ("cost_capex_yearly", "capacity")
_COST_ROWS = ("constraint_cost_capex_yearly_total", "constraint_cost_opex_yearly")


@dataclass(frozen=True)
class Design:
    """A design's cost as planned and as operated. What could not be found is None."""

    objective: float | None = None
    hourly_cost: float | None = None
    solve_seconds: float | None = None
    failure: str = ""
    """Why there is no hourly cost."""
    status: Status = Status.OPTIMAL

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.hourly_cost is None:
            return None
        return excess_over(self.hourly_cost, self.objective)

    @property
    def shortfall(self) -> float:
        """The gap if it is positive, or infinity if there is no hourly cost."""
        return math.inf if self.failure else max(self.gap or 0, 0)


@dataclass(frozen=True)
class Trial:
    """A design, and what its hourly operation says about the hours."""

    design: Design
    sensitivities: Sensitivities | None = None


def try_sequence(
    labelled: LabelledHourlyProgram, steps: Sequences, options: SolverOptions
) -> Trial:
    """Plan a design with these steps, and operate it through every hour."""
    sequence, hours = steps.common, labelled.program.hours
    planned, shortages = labelled.as_planned(), labelled.shortages
    coarse, rows, columns = coarsen(replace(labelled, program=planned), steps)
    # A run keeps only the free capacity that it uses, so the rounds must not count
    # on more.
    origin = np.repeat(np.arange(len(columns) - 1), np.diff(columns))
    free = labelled.free.of_design
    ties = [
        each.moved(lambda hourly: np.flatnonzero(np.isin(origin, hourly)))
        for each in free.ties
    ]
    start = time.perf_counter()
    solution = solve(coarse, options, replace(free, ties=ties))
    seconds = time.perf_counter() - start
    if not solution.solved:
        cause = f"The solver ended with: {solution.status}."
        if solution.is_ray and solution.status == Status.INFEASIBLE:
            parts = np.split(proof_terms(coarse, solution.dual), [len(solution.dual)])
            of_rows, of_columns = map(np.add.reduceat, parts, (rows[:-1], columns[:-1]))
            cause = explain_parts(labelled, of_rows, of_columns)
        failure = f"No design can be planned with its steps. {cause}"
        return Trial(Design(failure=failure, status=solution.status))
    design = Design(coarse.objective(solution.primal), solve_seconds=seconds)
    operated = replace(labelled.program, integer=planned.integer).given(
        labelled.design_columns, solution.primal[columns[labelled.design_columns]]
    )
    demand = abs(by_hour(shortages.demand, hours))
    at = rows[shortages.balances, None] + sequence
    price = solution.dual[at] / np.bincount(sequence)[sequence]
    mean_price = (price * demand).sum(axis=1) / demand.sum(axis=1)
    solver = Solver(options, labelled.year_of_column)
    answer = operate_roughly(operated, shortages, solver, mean_price)
    # A proof of infeasibility weighs the hours that break a limit, as prices would.
    has_duals = answer.solved or (answer.is_ray and answer.status == Status.INFEASIBLE)
    found = read_sensitivities(operated, labelled, answer) if has_duals else None
    if not answer.solved:
        cause = explain_hours(labelled, operated, answer)
        cause = cause or f"The solver ended with: {answer.status}."
        failure = f"Its design cannot be operated hourly. {cause}"
        return Trial(replace(design, failure=failure, status=answer.status), found)
    return Trial(replace(design, hourly_cost=operated.objective(answer.primal)), found)


def other_costs(
    labelled: LabelledHourlyProgram, seed: int = 0
) -> Iterator[LabelledHourlyProgram]:
    """Yield the model with random cost factors, and then with their inverses.

    So each technology is cheap in one of the two, and dear in the other.
    """
    powers = np.random.default_rng(seed).uniform(-1, 1, len(capacity_costs(labelled)))
    for sign in (1, -1):
        yield with_cost_factors(labelled, _LARGEST_FACTOR ** (sign * powers))


def with_cost_factors(
    labelled: LabelledHourlyProgram, factors: Floats
) -> LabelledHourlyProgram:
    """Return the model with a factor on each technology's `capacity_costs`."""
    entry = labelled.program.entry.copy()
    costs = capacity_costs(labelled).values()
    for entries, factor in zip(costs, factors.tolist(), strict=True):
        entry[entries] *= factor
    return replace(labelled, program=replace(labelled.program, entry=entry))


def capacity_costs(labelled: LabelledHourlyProgram) -> dict[str, Ints]:
    """Return by technology the entries that hold its investment and fixed costs."""
    program, columns = labelled.program, labelled.columns
    cost_rows = np.concatenate([labelled.rows[name] for name in _COST_ROWS], axis=None)
    entries, found = np.flatnonzero(np.isin(program.row, cost_rows)), {}
    for technology in sorted(columns["capacity"].indexes["set_technologies"]):
        costly = [columns[n].sel(set_technologies=technology) for n in _COST_VARIABLES]
        is_costly = np.isin(program.column[entries], np.concatenate(costly, axis=None))
        found[technology] = entries[is_costly]
    return found
