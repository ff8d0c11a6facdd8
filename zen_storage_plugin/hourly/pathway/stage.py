"""Solve one year with every hour, together with the aggregated years after it."""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...common.machine import gigabytes_in_use
from ...common.memory import STAGE_BYTES_PER_SIZE, require_memory
from ...solver.check import TOLERANCE
from ...solver.driver import Problem, checked_optimum
from ...solver.options import SolverOptions
from ...solver.postsolve.free_values import FreeValues, TieBreak
from ...solver.postsolve.sliding import Slide
from ...solver.program import Solution
from ...solver.scaling import Scaling
from ..check import primal_error
from ..labelled import LabelledHourlyProgram
from ..postsolve import one_way, slid
from ..presolve import Presolved
from ..proposals import Beside, Proposer
from ..repeating import Repeating
from ..solve import Solver, problem_among_optima
from .outlook import YearsAhead
from .reachable import rows_of_design, within_reach

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stage:
    """The `Problem` of one hourly year, all years' investments and the years ahead.

    A finished year may need all the capacity that is allowed. That leaves no interior,
    and prices so large that rounding spoils their proof. Only feasibility is checked.
    """

    labelled: LabelledHourlyProgram
    number: int
    whole: Repeating
    """The pathway's program, in which the earlier years are finished."""
    units: Scaling
    ahead: YearsAhead
    options: SolverOptions

    @cached_property
    def masks(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of `whole` that are this year's or timeless."""
        whole, labelled = self.whole, self.labelled
        rows = ~whole.timed_row | (labelled.year_of_row == self.number)
        columns = ~whole.timed_column | labelled.timed_columns(self.number)
        return rows & ~self.ahead.has_row, columns

    @cached_property
    def program(self) -> Repeating:
        """The stage without the years ahead."""
        return self.whole.part(*self.masks)

    def solve(self) -> Solution:
        """Return the optimum, checked in every hour and numbered as in `whole`."""
        rows, columns = self.masks
        free = self.labelled.free.among(columns, columns & ~self.ahead.is_linked)
        answer = checked_optimum(self, free)
        if not answer.solved:
            return Solution(answer.status)
        return self._within_reach(answer).within(rows, columns)

    def contradiction(self) -> tuple[Repeating, Solution]:
        """Look for a proof that the year is infeasible without the years ahead.

        Returns the program and the answer, both numbered as in `whole`.
        """
        rows, columns = self.masks
        answer = Solver(self.options).solve(self.program.without_costs)
        return self.whole, answer.within(rows, columns) if answer.is_ray else answer

    def checked(self, answer: Solution) -> Solution | None:
        if not (reached := self._within_reach(answer)).solved:
            return None
        # The design is solved anew when the years are joined, and is within reach.
        program, units = self.program, self.units.part(*self.masks)
        kept = ~rows_of_design(program, self._is_design), np.ones_like(self._is_design)
        error = primal_error(program.part(*kept), reached.primal, units.part(*kept))
        verdict = "passed" if error <= TOLERANCE else "failed"
        logger.info(f"The year {verdict} the check in every hour: {error:.0e}.")
        return answer if error <= TOLERANCE else None

    def among_optima(self, optimum: Solution, ties: TieBreak) -> Problem:
        return problem_among_optima(self.program, optimum, ties, self.options)

    def one_way(self, optimum: Solution, free: FreeValues) -> Solution:
        # The other years' annual sums have no hours here that could follow them.
        is_timed = self.program.timed_column[free.operation]
        free = replace(free, operation=free.operation[is_timed])
        return one_way(self.program, optimum, free, self.units.part(*self.masks))

    def slid(self, optimum: Solution, slides: list[Slide]) -> Solution:
        return slid(self.program, optimum, slides)

    def proposals(self) -> Generator[Solution, None, None]:
        """Yield answers of `program` that are optimal together with the years ahead."""
        is_linked = self.ahead.is_linked[self.masks[1]]
        presolved = Presolved(
            self.program, is_linked, self.options.presolves, is_linked
        )
        left = presolved.program
        rows, columns = self.ahead.operation.matrix.shape
        self._require_room(left.size, rows + columns)
        # The links are spread out, so that each column of `left` has one.
        places = sparse.eye_array(len(left.cost), format="csr")[
            is_linked[presolved.has_column]
        ]
        beside = Beside(self.ahead.operation, (self.ahead.links @ places).tocsc())
        proposer = Proposer(
            left, replace(self.options, needs_proof=False).begun(), beside=beside
        )
        with closing(proposer.proposals()) as proposals:
            for answer in proposals:
                if answer.solved:
                    yield presolved.restore(answer, self.ahead.links.T @ answer.beside)
                else:
                    yield Solution(answer.status, solver=answer.solver)

    def _require_room(self, of_hours: int, of_years_ahead: int) -> None:
        """Refuse a stage that cannot fit, given its numbers of rows and columns."""
        to_come = STAGE_BYTES_PER_SIZE * (of_hours + of_years_ahead) / 1e9
        require_memory(
            gigabytes_in_use() + to_come,
            f"The program of {self.labelled.calendar[self.number]}, with {of_hours:,} "
            f"rows and columns for its hours and {of_years_ahead:,} for the years "
            "ahead,",
            "Use fewer nodes, or shrink the years ahead with fewer lookahead_steps or "
            "optimized_years.",
        )

    @cached_property
    def _is_design(self) -> np.ndarray:
        return np.isin(np.flatnonzero(self.masks[1]), self.labelled.design_columns)

    def _within_reach(self, answer: Solution) -> Solution:
        units = self.units.part(*self.masks)
        return within_reach(answer, self.program, self._is_design, units)
