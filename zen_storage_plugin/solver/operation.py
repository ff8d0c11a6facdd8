"""Solve a program with some columns given, and others used only as the last resort."""

import logging
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .check import TOLERANCE
from .fixing import PartlyFixed
from .options import SolverOptions
from .program import Program, Solution
from .solve import solve

logger = logging.getLogger(__name__)

_STEEPER = 100
_INTEGER_GAP = 1e-4  # where solvers stop by default


class Operation:
    """`price` is what the objective already charges for each column of last resort.

    `size` is finite for all shortages, also those that are no last resort. Up to a
    millionth of it, they count as none.
    """

    def __init__(
        self,
        program: Program,
        given: Ints,
        price: Floats,
        size: Floats,
        options: SolverOptions,
    ) -> None:
        self.fixed, self._options = PartlyFixed(program, given), options
        self._price = price[self.fixed.free]
        self._noise = TOLERANCE * size[self.fixed.free]

    def solve(self, values: Floats) -> Solution:
        """The least use of the last resort, and of all ways to that the cheapest."""
        whole, given = self.fixed.program, self.fixed.fixed
        # The solve that chose them met their bounds only up to its tolerance.
        values = values.clip(whole.lower[given], whole.upper[given])
        program = self.fixed.given(values)
        solution = solve(program, self._options)
        if solution.solved and self._used(solution):
            program, solution = self._with_least_use(program, solution)
        is_corner = self._options.name != "barrier" and not program.is_integer
        if solution.solved and is_corner and (solution.primal > self._noise).any():
            # A corner puts a shortage into arbitrary hours. The barrier's answer has it
            # in every hour in which it can fall, whichever solver the user chose.
            logger.info("Finding the middle of all optimal operations.")
            solution = solve(program, SolverOptions(highs=self._options.highs))
        return self.fixed.whole(solution, values)

    def _with_least_use(
        self, program: Program, solution: Solution
    ) -> tuple[Program, Solution]:
        """A large enough multiple of the price is an exact penalty.

        Unlike a constraint, it leaves the program an interior (Han and Mangasarian 1979).
        """
        logger.info("Finding the least that must be shed.")
        least = solve(replace(program, cost=self._price, offset=0), self._options)
        if not least.solved:
            return program, least
        tolerance = 2 * _INTEGER_GAP if program.is_integer else TOLERANCE
        enough = self._price @ least.primal * (1 + tolerance)
        cost, multiple = program.cost, 1.0
        while solution.solved and self._used(solution) > enough:
            multiple *= _STEEPER
            if multiple > 1 / np.finfo(float).eps:
                return program, Solution("unknown", solution.solver)
            logger.info("Some of what is shed can be served, at a higher cost.")
            program = replace(program, cost=cost + (multiple - 1) * self._price)
            solution = solve(program, self._options)
        return program, solution

    def _used(self, solution: Solution) -> float:
        counts = solution.primal > self._noise
        return float(self._price @ (solution.primal * counts))
