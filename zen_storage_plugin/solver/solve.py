"""Solve a program that is written out, and return only what passes the check."""

import logging
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial

from ..common.status import Status
from .backends.barrier import by_barrier
from .backends.fallback import fall_back, with_fallback, within_given_tolerances
from .backends.highs import solve_with_highs, takes_as_it_is
from .backends.other_solvers import solve_by_linopy
from .check import checked
from .driver import checked_optimum
from .options import CHECKED_SOLVERS, SolverOptions
from .postsolve.free_values import FreeValues, TieBreak
from .postsolve.opposed_flows import one_way
from .postsolve.sliding import Slide
from .presolve import RedundantLimits
from .program import Program, Solution
from .scaling import Scaling, by_coefficients

logger = logging.getLogger(__name__)


def solve(
    program: Program,
    options: SolverOptions,
    free: FreeValues | None = None,
    redundant: RedundantLimits | None = None,
    scaling: Scaling | None = None,
) -> Solution:
    """Solve a linear program, and return only an answer that passes the check.

    Args:
        program: The program, in the dataset's units.
        options: Which solver to use, and its settings.
        free: How to choose among several optima.
        redundant: The limits that the barrier may leave out. They are still checked.
        scaling: The units of a larger program, if the answer is to be checked in those.

    Examples:
        >>> import numpy as np
        >>> from scipy import sparse
        >>> one = np.ones(1)
        >>> matrix = sparse.csc_array([one])  # min x, with 2 <= x <= 3 and 1 <= x <= 9
        >>> program = Program(one, matrix, 2 * one, 3 * one, one, 9 * one)
        >>> solve(program, SolverOptions("highs")).primal.tolist()
        [2.0]
    """
    problem = ScaledProblem.of(program, options, redundant, scaling)
    return problem.restored(checked_optimum(problem, free))


@dataclass(frozen=True)
class ScaledProblem:
    """The `Problem` of a program in scaled units, in which all its answers are too."""

    program: Program
    options: SolverOptions
    scaling: Scaling
    redundant: RedundantLimits | None = None

    @classmethod
    def of(
        cls,
        program: Program,
        options: SolverOptions,
        redundant: RedundantLimits | None = None,
        scaling: Scaling | None = None,
    ) -> "ScaledProblem":
        """Return the problem of a program, in scaled units unless others are given."""
        scaling = scaling or by_coefficients(program)
        return cls(scaling.apply(program), options.begun(), scaling, redundant)

    def restored(self, solution: Solution) -> Solution:
        """Return a solution as that of the program which `of` was given."""
        return self.scaling.undo(solution)

    def checked(self, answer: Solution) -> Solution | None:
        return answer if self.options.is_rough else checked(self.program, answer)

    def among_optima(self, optimum: Solution, ties: TieBreak) -> "ScaledProblem":
        program = ties.among_optima(
            self.program, optimum.primal, self.scaling.column_unit
        )
        options = replace(self.options, needs_proof=False, has_optimum=True)
        return ScaledProblem(program, options, Scaling.neutral(program))

    def one_way(self, optimum: Solution, free: FreeValues) -> Solution:
        return one_way(self.program, optimum, free)

    def slid(self, optimum: Solution, slides: list[Slide]) -> Solution:
        if not any(len(slide.columns) for slide in slides):
            return optimum
        # Columns slide by one amount only in the dataset's units.
        program = self.scaling.inverse.apply(self.program)
        optimum = self.scaling.undo(optimum)
        for slide in slides:
            optimum = slide.applied(program, optimum)
        return self.scaling.of(optimum)

    def proposals(self) -> Generator[Solution, None, None]:
        """Return the answers of the chosen solver, and then those of the fallback."""
        fallback = partial(fall_back, self.program, options=self.options)
        return with_fallback(self._of_chosen_solver(), self.options, fallback)

    def _of_chosen_solver(self) -> Generator[Solution, None, None]:
        program, options = self.program, self.options
        if options.name not in CHECKED_SOLVERS:
            solution = solve_by_linopy(program, options.name, options.foreign)
            # Whatever that solver says of its answer, the check decides.
            yield (
                replace(solution, status=Status.OPTIMAL)
                if solution.solved
                else solution
            )
        elif options.name == "barrier" and not program.is_integer:
            cost_unit = self.scaling.cost_unit
            yield from by_barrier(program, options, cost_unit, self.redundant)
        else:
            if options.name == "barrier":
                logger.info("zen_storage: the model has integers, so HiGHS solves it.")
            yield from within_given_tolerances(program, self._by_highs(), options)

    def _by_highs(self) -> Solution:
        """Give HiGHS the dataset's units if it can read them, as stock does."""
        unscaled = self.scaling.inverse.apply(self.program)
        if takes_as_it_is(unscaled):
            return self.scaling.of(solve_with_highs(unscaled, self.options.for_highs))
        return solve_with_highs(self.program, self.options.for_highs)
