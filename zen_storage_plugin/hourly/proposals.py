"""Hand a repeating program to a solver, and fold its answers back.

The barrier takes the pattern as it is. For any other solver it is written out.
"""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..common.arrays import Floats
from ..common.machine import available_gigabytes
from ..common.memory import HIGHS_BYTES_PER_ENTRY
from ..common.status import Status
from ..solver.backends.barrier import by_barrier
from ..solver.backends.fallback import fall_back, with_fallback
from ..solver.hours import Hours, Numbers
from ..solver.options import SolverOptions
from ..solver.program import Program, Solution
from ..solver.scaling import Scaling, by_coefficients
from ..solver.solve import ScaledProblem
from .check import at_its_largest
from .repeating import Repeating, Values

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Beside:
    """A plain program whose rows also hold timeless columns of a repeating one."""

    program: Program
    links: sparse.csc_array
    """Those entries, with a column for each of the repeating program's."""

    def after(self, first: Program, columns: np.ndarray) -> Program:
        """Return both as one. `first` begins with the repeating program's `columns`."""
        second, links = self.program, self.links[:, columns]
        links.resize((links.shape[0], len(first.cost)))
        blocks = [[first.matrix, None], [links, second.matrix]]
        return Program(
            np.append(first.cost, second.cost),
            sparse.block_array(blocks, format="csc"),
            np.append(first.row_lower, second.row_lower),
            np.append(first.row_upper, second.row_upper),
            np.append(first.lower, second.lower),
            np.append(first.upper, second.upper),
            offset=first.offset,
        )


def takes_blocks(program: Repeating, options: SolverOptions) -> bool:
    """Return whether the barrier solves a program without writing it out."""
    is_hourly = program.timed_row[program.row] & program.timed_column[program.column]
    return bool(
        options.name == "barrier"
        and not program.integer.any()
        and (program.timed_row.any() or program.timed_column.any())
        and np.isin(program.lag[is_hourly], [0, -1]).all()
    )


@dataclass(frozen=True)
class Proposer:
    """Proposes answers to a program, and to whatever stands `beside` it."""

    program: Repeating
    options: SolverOptions
    """They must have begun, so that a time limit holds for the fallback too."""
    units: Scaling | None = None
    """By default they follow from the program's numbers."""
    beside: Beside | None = None

    def proposals(self) -> Generator[Solution, None, None]:
        """Yield unchecked answers. Their `beside` has the other rows' prices."""
        if takes_blocks(self.program, self.options):
            yield from with_fallback(self._in_blocks(), self.options, self._by_highs)
            return
        problem = self._written_out()
        with closing(problem.proposals()) as proposals:
            yield from (self._folded(problem.restored(each)) for each in proposals)

    def for_blocks(self) -> tuple[Program, Hours]:
        """Return the timeless part and the hours, in scaled units."""
        program = self.program
        timeless = program.part(~program.timed_row, ~program.timed_column).written_out()
        hours = as_hours(program, self._units[0])
        return (
            self._timeless_units.apply(self._joined(timeless)),
            replace(hours, beside_steps=self.beside is not None),
        )

    @cached_property
    def _timeless_units(self) -> Scaling:
        is_timeless = ~self.program.timed_row, ~self.program.timed_column
        return self._with_beside(self._units[0].part(*is_timeless))

    def _in_blocks(self) -> Generator[Solution, None, None]:
        program, units, keep = self.program, self._units[0], self.options.keep
        of_prices = units.row_factor[program.timed_row] * units.cost_unit
        of_series = np.append(units.column_unit[program.timed_column], of_prices)
        timeless, hours = self.for_blocks()
        found = by_barrier(timeless, self.options, units.cost_unit, hours=hours)
        with closing(found):
            for solution in found:
                if not (solution.solved or solution.is_ray):
                    yield solution
                    continue
                for at, unit in enumerate(of_series):
                    solution.series[at] = keep(solution.series[at] * unit)
                yield self._with_series(self._timeless_units.undo(solution))

    def _with_series(self, solution: Solution) -> Solution:
        """Return a solution of the timeless part and the hours as the program's."""
        timed = self.program.timed_column, self.program.timed_row
        primal, dual = (np.empty(len(mask), object) for mask in timed)
        primal[timed[0]], dual[timed[1]] = np.split(solution.series, [timed[0].sum()])
        primal[~timed[0]] = solution.primal[: (~timed[0]).sum()]
        dual[~timed[1]], beside = np.split(solution.dual, [(~timed[1]).sum()])
        return replace(
            solution, primal=primal, dual=dual, series=dual[:0], beside=beside
        )

    def _by_highs(self, failed: str) -> Iterator[Solution]:
        program = self.program
        is_timed = program.timed_row[program.row] | program.timed_column[program.column]
        entries = program.hours * int(is_timed.sum())
        if HIGHS_BYTES_PER_ENTRY * entries > 1e9 * available_gigabytes():
            logger.warning(
                f"zen_storage: {failed} gave no answer that passes the check, and "
                "HiGHS would not fit in memory."
            )
            yield Solution(Status.UNKNOWN, failed)
            return
        problem = self._written_out()
        for solution in fall_back(problem.program, failed, self.options):
            yield self._folded(problem.restored(solution))

    def _written_out(self) -> ScaledProblem:
        program, scaling = self.program, None
        if not program.integer.any():  # an integer's unit must be 1
            scaling = self._with_beside(program.in_every_hour(self._units[0]))
        whole = self._joined(program.written_out())
        return ScaledProblem.of(whole, self.options, scaling=scaling)

    def _folded(self, solution: Solution) -> Solution:
        rows, columns = self.program.shape
        dual, beside = np.split(solution.dual, [rows])
        own = replace(
            solution, primal=solution.primal[:columns], dual=dual, beside=beside
        )
        return self.program.folded(own)

    def _joined(self, first: Program) -> Program:
        """Append what stands beside a program that begins with the timeless columns."""
        return (
            self.beside.after(first, ~self.program.timed_column)
            if self.beside
            else first
        )

    def _with_beside(self, first: Scaling) -> Scaling:
        second = self._units[1]
        return Scaling(
            np.append(first.column_unit, second.column_unit),
            np.append(first.row_factor, second.row_factor),
            first.cost_unit,
        )

    @cached_property
    def _units(self) -> tuple[Scaling, Scaling]:
        """The units of the program's rows and columns, and of those beside it.

        One hour's serve all hours. Steps stand for many, so they set no typical size.
        """
        rows, columns = len(self.program.timed_row), len(self.program.cost)
        units = self.units
        if units is None:
            one_hour = at_its_largest(self.program)
            if self.beside:
                other = self.beside.program
                none, zeros = 0 * other.cost, np.zeros(len(other.row_lower))
                bare = replace(
                    self.beside,
                    program=Program(none, other.matrix, zeros, zeros, none, none),
                )
                one_hour = bare.after(one_hour, np.ones(columns, bool))
            units = by_coefficients(one_hour)
        is_own = (
            np.arange(len(units.row_factor)) < rows,
            np.arange(len(units.column_unit)) < columns,
        )
        return units.part(*is_own), units.part(~is_own[0], ~is_own[1])


def as_hours(program: Repeating, units: Scaling) -> Hours:
    """Return a program's timed part in scaled units. Its series are not copied."""
    series, sources = [np.ones(program.hours)], dict[int, int]()

    def numbers(values: Values, scale: Floats) -> Numbers:
        factor, source = np.ones(len(values)), np.zeros(len(values), np.int64)
        for at, value in enumerate(values):
            if not np.ndim(value):
                factor[at] = value
                continue
            if id(value) not in sources:
                sources[id(value)] = len(series)
                series.append(value)
            source[at] = sources[id(value)]
        return Numbers(factor * scale, source)

    rows, columns = program.timed_row, program.timed_column
    per_value = np.append(1 / units.column_unit[columns], units.row_factor[rows])
    lower = numbers(
        np.append(program.lower[columns], program.row_lower[rows]), per_value
    )
    upper = numbers(
        np.append(program.upper[columns], program.row_upper[rows]), per_value
    )
    cost = numbers(program.cost[columns], units.column_unit[columns] / units.cost_unit)
    # Each row and column is counted among the families, or else among the timeless.
    row = (
        np.where(rows, columns.sum() + np.cumsum(rows), np.cumsum(~rows))[program.row]
        - 1
    )
    column = (
        np.where(columns, np.cumsum(columns), np.cumsum(~columns))[program.column] - 1
    )
    of_row, of_column = rows[program.row], columns[program.column]
    is_inner, is_link = of_row & of_column, of_row != of_column
    scale = units.row_factor[program.row] * units.column_unit[program.column]
    entry = numbers(program.entry, scale)
    return Hours(
        series,
        np.arange(len(per_value)) < columns.sum(),
        lower,
        upper,
        cost.followed_by(np.zeros(rows.sum())),
        row[is_inner],
        column[is_inner],
        program.lag[is_inner] != 0,
        entry.at(is_inner),
        np.where(of_row, row, column)[is_link],
        np.where(of_row, column, row)[is_link],
        entry.at(is_link),
    )
