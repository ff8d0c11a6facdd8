"""Solve a repeating program, and check the answer on all of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Ints
from ..machine import available_gigabytes, require_memory
from ..solver.check import AIM
from ..solver.options import SolverOptions
from ..solver.program import Solution
from ..solver.solve import solve_presolved
from ..solver.ties import TieBreak
from .check import measure
from .linked import SHARED, solve_year_by_year, years_apart
from .presolve import Presolved
from .repeating import Answer, Repeating
from .ties import among_optima

logger = logging.getLogger(__name__)

_SMALL = 1_500_000  # rows and columns; up to there, solving years together is quicker
_BASE_GIGABYTES, _BYTES_PER_ROW_OR_COLUMN = 1.0, 430


def gigabytes_to_solve(size: float) -> float:
    """Estimate the memory for a presolved program with this many rows and columns."""
    return _BASE_GIGABYTES + _BYTES_PER_ROW_OR_COLUMN * size / 1e9


@dataclass(frozen=True)
class Solver:
    """Solves repeating programs: it presolves them, and checks every hour."""

    options: SolverOptions
    year_of_column: Ints
    """The year that each column belongs to, or `SHARED` if it links the years."""
    accuracy: float = AIM
    """A rougher answer is a guide only, and is not checked."""

    def solve(self, program: Repeating, ties: TieBreak | None = None) -> Answer:
        """Return the checked answer, with the `ties` broken if any are given."""
        options = self.options.begun()
        answer = replace(self, options=options)._solve(program)
        if not answer.solved or ties is None:
            return answer
        as_one_year = Solver(
            replace(options, needs_proof=False),
            np.zeros(len(ties.movable), dtype=np.int64),
        )
        return ties.applied(
            answer,
            lambda accepts: as_one_year._solve(
                among_optima(program, answer.primal, ties), accepts
            ),
            lambda reduced: self._passes(program, reduced),
        )

    def presolve(self, program: Repeating) -> Presolved:
        """Return the presolved program. Columns that link several years stay."""
        is_shared = self.year_of_column == SHARED
        several_years = len(np.unique(self.year_of_column[~is_shared])) > 1
        return Presolved(program, is_shared & several_years, self.options.presolves)

    def _solve(
        self, program: Repeating, passes: Callable[[Answer], bool] | None = None
    ) -> Answer:
        """The barrier goes on until its answer `passes`, by default the check."""
        passes = passes or partial(self._passes, program)
        presolved = self.presolve(program)
        left, year = presolved.program, self.year_of_column[presolved.has_column]
        logger.info(
            f"Presolve leaves {left.size:,} of {program.size:,} rows and columns."
        )
        needed, is_integer = gigabytes_to_solve(left.size), left.integer.any()
        if (left.size > _SMALL or is_integer) and years_apart(left, year):
            # Finding a price for a budget takes many solves, and mixes their answers.
            may_price = needed > available_gigabytes() and not is_integer
            apart = solve_year_by_year(
                left, year, self.options, self.accuracy, may_price
            )
            if apart is not None:
                return self._checked(program, presolved.restore(apart))
        require_memory(needed, "The program of every hour", "Use fewer nodes or years.")

        accepted: list[Answer] = []

        def accepts(candidate: Solution) -> bool:
            answer = presolved.restore(left.answer(candidate))
            if passes(answer):
                accepted.append(answer)
            return bool(accepted)

        solution = solve_presolved(
            left.written_out(), self.options, self.accuracy, accepts
        )
        if accepted:
            return accepted[0]
        return self._checked(program, presolved.restore(left.answer(solution)))

    def _checked(self, program: Repeating, answer: Answer) -> Answer:
        must_pass = answer.status == "optimal" and self.accuracy <= AIM
        if must_pass and not self._passes(program, answer):
            return Answer("unknown", solver=answer.solver)
        return answer

    def _passes(self, program: Repeating, answer: Answer) -> bool:
        errors = measure(program, answer)
        if not self.options.needs_proof:
            errors = replace(errors, gap=0)
        verdict = "passed" if errors.acceptable else "failed"
        logger.info(f"The answer {verdict} the check in every hour: {errors}.")
        return errors.acceptable
