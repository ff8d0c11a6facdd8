"""Name the values that an optimum leaves free, so that none is saved at random."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats, Ints
from ..program import Program
from .sliding import Slide


@dataclass(frozen=True)
class TieBreak:
    """Names the columns that should be as small as the optimum allows.

    A capacity that costs nothing has many optimal sizes, and an interior point lies in
    the middle of them, however far they reach.

    The program among the optima has no interior, so its prices can be so large that
    rounding spoils their proof. It needs none: the result is checked as a whole.
    """

    name: str
    """What the log calls the smallest columns."""
    smallest: Ints
    movable: Ints
    """The columns that may change to that end, `smallest` among them."""

    def moved(self, places: Callable[[Ints], Ints]) -> "TieBreak":
        """Return the same for a program in which the columns have other `places`."""
        return TieBreak(self.name, places(self.smallest), places(self.movable))

    def among_optima(self, program: Program, optimum: Floats, unit: Floats) -> Program:
        """Return a program over the movable columns, in which `optimum` is feasible.

        The smallest columns are summed as the user knows them, each times its `unit`.
        """
        weight = unit[self.movable] / statistics.median_low(unit[self.smallest])
        program = replace(program, offset=0).with_cost_limit(
            float(program.cost @ optimum)
        )
        others = optimum.copy()
        others[self.movable] = 0
        rest, part = program.matrix @ others, program.matrix[:, self.movable].tocsr()
        lower, upper = sides_around(
            part @ optimum[self.movable], rest, program.row_lower, program.row_upper
        )
        rows = np.flatnonzero(np.diff(part.indptr))
        return Program(
            weight * np.isin(self.movable, self.smallest),
            part[rows].tocsc(),
            lower[rows],
            upper[rows],
            program.lower[self.movable],
            program.upper[self.movable],
            None if program.integer is None else program.integer[self.movable],
        )


@dataclass(frozen=True)
class FreeValues:
    """Says how to choose one of a program's optima. The fields apply in their order."""

    ties: list[TieBreak]
    """The choices of the design. Each takes a further solve."""
    opposed: Ints
    """Two rows of flows that undo each other, such as a charge and a discharge."""
    operation: Ints
    """The columns that may change so that such flows need not run at once."""
    slides: list[Slide]

    @property
    def of_design(self) -> "FreeValues":
        """What must be settled where only an answer's capacities are used."""
        return FreeValues(self.ties, self.opposed[:, :0], self.operation[:0], [])

    @property
    def of_given_design(self) -> "FreeValues":
        """What is still free once all capacities are fixed."""
        return replace(self, ties=[])

    def renumbered(self, place: Ints) -> "FreeValues":
        """Return the same with column j at `place[j]`, or left out where that is -1."""

        def moved(columns: Ints) -> Ints:
            return np.setdiff1d(place[columns], -1)

        pairs = place[self.opposed]
        return FreeValues(
            [ties.moved(moved) for ties in self.ties],
            np.unique(pairs[:, (pairs >= 0).all(axis=0)], axis=1),
            moved(self.operation),
            [replace(slide, columns=moved(slide.columns)) for slide in self.slides],
        )

    def among(self, columns: np.ndarray, movable: np.ndarray) -> "FreeValues":
        """Return the same for the part with `columns`, of which `movable` may move."""
        return self.renumbered(np.where(movable, np.cumsum(columns) - 1, -1))


def sides_around(
    movable_part: Floats, rest: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the limits on the part of a row that can move, given the `rest` of it.

    The part keeps the room that the row has. A row that the optimum misses by rounding
    may stay where it is.
    """
    has_room = lower < upper
    least = np.where(has_room, np.minimum(lower - rest, movable_part), movable_part)
    most = np.where(has_room, np.maximum(upper - rest, movable_part), movable_part)
    return least[()], most[()]  # a number stays a number
