"""Solve a repeating program, and check the answer on all of it."""

import logging
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..solver.check import AIM
from ..solver.options import SolverOptions
from ..solver.solve import solve_presolved
from .check import measure
from .linked import SHARED, solve_year_by_year, years_apart
from .presolve import Presolved
from .repeating import Answer, Repeating

logger = logging.getLogger(__name__)

_SMALL = 1_500_000  # rows and columns; up to there, solving years together is quicker


@dataclass(frozen=True)
class Solver:
    options: SolverOptions
    year_of_column: Ints
    """`SHARED` for those that link the years."""
    accuracy: float = AIM
    """A rougher answer is a guide only, and is not checked."""

    def solve(self, program: Repeating) -> Answer:
        presolved = self.presolve(program)
        left, year = presolved.program, self.year_of_column[presolved.has_column]
        logger.info(
            f"Presolve leaves {left.size:,} of {program.size:,} rows and columns."
        )
        if left.size > _SMALL and years_apart(left, year):
            solution = solve_year_by_year(left, year, self.options, self.accuracy)
        else:
            solution = left.answer(
                solve_presolved(left.written_out(), self.options, self.accuracy)
            )
        answer = presolved.restore(solution)
        if answer.status == "optimal" and self.accuracy <= AIM:
            errors = measure(program, answer)
            verdict = "passed" if errors.acceptable else "failed"
            logger.info(f"The answer {verdict} the check in every hour: {errors}.")
            return answer if errors.acceptable else Answer("unknown")
        return answer

    def presolve(self, program: Repeating) -> Presolved:
        is_shared = self.year_of_column == SHARED
        several_years = len(np.unique(self.year_of_column[~is_shared])) > 1
        return Presolved(program, kept=is_shared & several_years)
