"""Solve a repeating program, and check the answer on all of it."""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Ints
from ..machine import available_gigabytes, require_memory
from ..solver.driver import checked_optimum, settled
from ..solver.free_values import FreeValues
from ..solver.options import SolverOptions
from ..solver.program import UNDECIDED
from ..solver.scaling import Scaling
from ..solver.sliding import Slide
from ..solver.solve import Scaled
from ..solver.ties import TieBreak
from .check import measure, own_units
from .linked import SHARED, solve_year_by_year, years_apart
from .one_way import one_way
from .presolve import Presolved
from .repeating import Answer, Repeating
from .ties import among_optima, slid

logger = logging.getLogger(__name__)

SOLVED_TOGETHER = 1_500_000
"""Up to this many rows and columns, solving the years together is quicker."""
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
    way_out: str = "Use fewer nodes or years."
    """What a user is told to do about a program that does not fit in memory."""

    def solve(self, program: Repeating, free: FreeValues | None = None) -> Answer:
        """Return the checked answer, with any `free` values settled."""
        return checked_optimum(self._problem(program), free)

    def settled(self, program: Repeating, optimum: Answer, free: FreeValues) -> Answer:
        """Return an earlier answer of `solve` with its `free` values settled."""
        return settled(self._problem(program), optimum, free)

    def _problem(self, program: Repeating) -> "_EveryHour":
        return _EveryHour(program, replace(self, options=self.options.begun()))

    def presolve(self, program: Repeating) -> Presolved:
        """Return the presolved program. Columns that link several years stay."""
        is_shared = self.year_of_column == SHARED
        several_years = len(np.unique(self.year_of_column[~is_shared])) > 1
        return Presolved(program, is_shared & several_years, self.options.presolves)


@dataclass(frozen=True)
class _EveryHour:
    """The `Problem` of a repeating program."""

    program: Repeating
    solver: Solver
    units: Scaling | None = None
    """By default they follow from the presolved program's numbers."""

    def passes(self, answer: Answer) -> bool:
        if self.solver.options.is_rough:
            return True
        errors = measure(self.program, answer)
        verdict = "passed" if errors.acceptable else "failed"
        logger.info(f"The answer {verdict} the check in every hour: {errors}.")
        return errors.acceptable

    def among_optima(self, optimum: Answer, ties: TieBreak) -> "_EveryHour":
        return problem_among_optima(self.program, optimum, ties, self.solver.options)

    def one_way(self, optimum: Answer, free: FreeValues) -> Answer:
        return one_way(self.program, optimum, free, own_units(self.program))

    def slid(self, optimum: Answer, slides: list[Slide]) -> Answer:
        return slid(self.program, optimum, slides)

    def proposals(self) -> Generator[Answer, None, None]:
        """Presolve, and yield answers of the years apart, or else of all together."""
        options, presolved = self.solver.options, self.solver.presolve(self.program)
        left, year = presolved.program, self.solver.year_of_column[presolved.has_column]
        logger.info(
            f"Presolve leaves {left.size:,} of {self.program.size:,} rows and columns."
        )
        needed, is_integer = gigabytes_to_solve(left.size), left.integer.any()
        if (left.size > SOLVED_TOGETHER or is_integer) and years_apart(left, year):
            # Finding a price for a budget takes many solves, and mixes their answers.
            may_price = needed > available_gigabytes() and not is_integer
            if apart := solve_year_by_year(left, year, options, may_price):
                yield presolved.restore(apart)
                yield Answer(UNDECIDED, solver=apart.solver)
                return
        require_memory(needed, "The program of every hour", self.solver.way_out)
        kept = presolved.has_row, presolved.has_column
        units = self.units and self.units.part(*kept)
        if units is None and not is_integer:  # an integer's unit must be 1
            units = own_units(left)  # one hour's serve all, and are far quicker to find
        units = units and left.in_every_hour(units)
        together = Scaled.of(left.written_out(), options, scaling=units)
        with closing(together.proposals()) as proposals:
            for solution in proposals:
                yield presolved.restore(left.answer(together.restored(solution)))


def problem_among_optima(
    program: Repeating, optimum: Answer, ties: TieBreak, options: SolverOptions
) -> _EveryHour:
    """Return the `Problem` of making the columns of `ties` as small as possible."""
    options = replace(options, needs_proof=False, has_optimum=True)
    as_one_year = Solver(options, np.zeros(len(ties.movable), dtype=np.int64))
    least, units = among_optima(program, optimum.primal, ties)
    return _EveryHour(least, as_one_year, units)
