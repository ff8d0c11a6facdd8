"""Solve a repeating program, and check the answer on all of it."""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..common.arrays import Ints
from ..common.machine import available_gigabytes
from ..common.memory import gigabytes_to_solve, require_memory
from ..common.status import Status
from ..solver.driver import checked_optimum, settled
from ..solver.options import SolverOptions
from ..solver.postsolve.free_values import FreeValues, TieBreak
from ..solver.postsolve.sliding import Slide
from ..solver.program import Solution
from ..solver.scaling import Scaling
from .check import checked, scaling_of
from .labelled import SHARED
from .pathway.years_apart import solve_year_by_year, years_apart
from .postsolve import among_optima, one_way, slid
from .presolve import Presolved
from .proposals import Proposer, takes_blocks
from .repeating import Repeating

logger = logging.getLogger(__name__)

SOLVED_TOGETHER = 1_500_000
"""Up to this many rows and columns, solving the years together is quicker."""


@dataclass(frozen=True)
class Solver:
    """Solves repeating programs: it presolves them, and checks every hour."""

    options: SolverOptions
    year_of_column: Ints | None = None
    """Each column's year, or `SHARED` if it links years. By default there is one."""
    way_out: str = "Use fewer nodes or years."
    """What a user is told to do about a program that does not fit in memory."""

    def solve(self, program: Repeating, free: FreeValues | None = None) -> Solution:
        """Return the answer, checked in every hour.

        Args:
            program: The program. `Repeating` has an example of one.
            free: How to choose among several optima. Without it, any is returned.
        """
        return checked_optimum(self._problem(program), free)

    def settled(
        self, program: Repeating, optimum: Solution, free: FreeValues
    ) -> Solution:
        """Return an earlier answer of `solve` with its `free` values settled."""
        return settled(self._problem(program), optimum, free)

    def _problem(self, program: Repeating) -> "HourlyProblem":
        return HourlyProblem(program, replace(self, options=self.options.begun()))

    def presolve(self, program: Repeating) -> Presolved:
        """Return the presolved program. Columns that link several years stay."""
        year = self.years_of(program)
        several_years = len(np.unique(year[year != SHARED])) > 1
        return Presolved(
            program, (year == SHARED) & several_years, self.options.presolves
        )

    def years_of(self, program: Repeating) -> Ints:
        """Return the year of each of the program's columns."""
        given = self.year_of_column
        return np.zeros(len(program.cost), np.int64) if given is None else given


@dataclass(frozen=True)
class HourlyProblem:
    """The `Problem` of a repeating program."""

    program: Repeating
    solver: Solver
    units: Scaling | None = None
    """By default they follow from the presolved program's numbers."""

    def checked(self, answer: Solution) -> Solution | None:
        return answer if self.solver.options.is_rough else checked(self.program, answer)

    def among_optima(self, optimum: Solution, ties: TieBreak) -> "HourlyProblem":
        return problem_among_optima(self.program, optimum, ties, self.solver.options)

    def one_way(self, optimum: Solution, free: FreeValues) -> Solution:
        units, keep = scaling_of(self.program), self.solver.options.keep
        return one_way(self.program, optimum, free, units, keep)

    def slid(self, optimum: Solution, slides: list[Slide]) -> Solution:
        return slid(self.program, optimum, slides)

    def proposals(self) -> Generator[Solution, None, None]:
        """Presolve, and yield answers of the years apart, or else of all together."""
        options, presolved = self.solver.options, self.solver.presolve(self.program)
        left, restore = presolved.program, partial(presolved.restore, keep=options.keep)
        year = self.solver.years_of(self.program)[presolved.has_column]
        logger.info(
            f"Presolve leaves {left.size:,} of {self.program.size:,} rows and columns."
        )
        on_cluster = bool(options.scheduler) and takes_blocks(left, options)
        needed, is_integer = (
            gigabytes_to_solve(left.size, on_cluster),
            left.integer.any(),
        )
        if (left.size > SOLVED_TOGETHER or is_integer) and years_apart(left, year):
            # Finding a price for a budget takes many solves, and mixes their answers.
            may_price = needed > available_gigabytes() and not is_integer
            if apart := solve_year_by_year(left, year, options, may_price):
                yield restore(apart)
                yield Solution(Status.UNKNOWN, solver=apart.solver)
                return
        require_memory(needed, "The program of every hour", self.solver.way_out)
        units = self.units and self.units.part(presolved.has_row, presolved.has_column)
        with closing(Proposer(left, options.begun(), units).proposals()) as proposals:
            yield from map(restore, proposals)


def problem_among_optima(
    program: Repeating, optimum: Solution, ties: TieBreak, options: SolverOptions
) -> HourlyProblem:
    """Return the `Problem` of making the columns of `ties` as small as possible."""
    options = replace(options, needs_proof=False, has_optimum=True)
    least, units = among_optima(program, optimum.primal, ties)
    return HourlyProblem(least, Solver(options), units)
