"""Make some capacities as small or as large as a cap on the cost allows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..hourly.repeating import Repeating, as_values
from ..hourly.solve import Solver
from ..solver.options import SolverOptions
from ..solver.presolve import Shortcuts
from ..solver.program import Program
from ..solver.solve import solve

Ended = tuple[str, float]
"""A solve's status, and its objective if that is optimal."""


@dataclass(frozen=True)
class OnSteps:
    """The program of a run with time steps."""

    program: Program
    shortcuts: Shortcuts | None

    def minimum(self, options: SolverOptions) -> Ended:
        solution = solve(self.program, options, shortcuts=self.shortcuts)
        if not solution.solved:
            return solution.status, np.nan
        return solution.status, self.program.objective(solution.primal)

    def capped(self, most_cost: float, columns: Ints, sign: int) -> "OnSteps":
        """Return the program that minimises `sign` times the sum of the columns."""
        program = self.program
        capped = replace(
            program,
            cost=_sum_of(columns, sign, len(program.cost)),
            matrix=sparse.vstack([program.matrix, program.cost[None]], format="csc"),
            row_lower=np.append(program.row_lower, -np.inf),
            row_upper=np.append(program.row_upper, most_cost - program.offset),
            offset=0.0,
        )
        return replace(self, program=capped)


@dataclass(frozen=True)
class OnHours:
    """The program of a run with every hour."""

    program: Repeating

    def minimum(self, options: SolverOptions) -> Ended:
        as_one_year = np.zeros(len(self.program.cost), np.int64)
        way_out = "Use --within on a run with time steps."
        answer = Solver(options, as_one_year, way_out).solve(self.program)
        if not answer.solved:
            return answer.status, np.nan
        return answer.status, self.program.objective(answer.primal)

    def capped(self, most_cost: float, columns: Ints, sign: int) -> "OnHours":
        """Return the program that minimises `sign` times the sum of the columns."""
        program = self.program
        priced = np.flatnonzero([np.any(cost) for cost in program.cost])
        capped = replace(
            program,
            timed_row=np.append(program.timed_row, False),
            row=np.append(program.row, np.full(len(priced), len(program.timed_row))),
            column=np.append(program.column, priced),
            lag=np.append(program.lag, np.zeros_like(priced)),
            entry=np.append(program.entry, program.cost[priced]),
            row_lower=as_values([*program.row_lower, -np.inf]),
            row_upper=as_values([*program.row_upper, most_cost - program.offset]),
            cost=as_values(_sum_of(columns, sign, len(program.cost)).tolist()),
            offset=0.0,
        )
        return OnHours(capped)


def _sum_of(columns: Ints, sign: int, count: int) -> Floats:
    return sign * np.isin(np.arange(count), columns).astype(float)
