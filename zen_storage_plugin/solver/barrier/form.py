"""A program as the barrier sees it.

Columns and rows are treated alike, as nodes. A node's value is `x[j]` or `(A @ x)[i]`.
An equation fixes that value; otherwise it has up to two bounds,

    sign * (value - bound) = slack >= 0,

each with a slack and a multiplier of its own, so that no start need be feasible.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import Floats
from ...common.stored_series import Keep
from ..hours import Hours
from ..program import Program, Solution
from ..scaling import OUTLIER
from .blocks.block import BLOCK, NOTHING, Block, Step, Vector
from .blocks.hourly import Hosts, HourlyBlocks, ThisProcess
from .blocks.runs import (
    COLUMN,
    EQUATION,
    FIXED_COLUMN,
    IDLE_ROW,
    INEQUALITY,
    find_runs,
)
from .blocks.timeless import Timeless
from .blocks.years import split_into_years
from .kernels.team import ThreadTeam
from .tuning import tuning_for
from .weights import Weights, fixed_weights
from .workspace import OF_NODES, SIZES, SPARE


class BarrierForm:
    """Holds a program in blocks, and runs the method's functions in all of them.

    With `hours`, the `program` is only the timeless part. Results come in the order of
    the blocks, so their sums are the same whoever has computed them.
    """

    def __init__(
        self,
        program: Program,
        team: ThreadTeam,
        hours: Hours | None = None,
        hosts: Hosts | None = None,
    ) -> None:
        self.timeless, self.hours = Timeless(program, hours, team), hours
        self.hourly: HourlyBlocks | None = None
        if hours is not None:
            years = split_into_years(hours, len(program.cost))
            self.hourly = HourlyBlocks(hours, years, hosts or ThisProcess(team), team)
        self.size = self.timeless.nodes + (hours.size if hours else 0)
        found = self.with_fixed_values(_classify, BLOCK)
        self.bounds = sum(bounds for bounds, _ in found)
        largest = max((largest for _, largest in found), default=0)
        self.tuning = tuning_for(self.size, hours, has_outliers=largest > OUTLIER)
        self.weights = Weights()
        """Each bound's usual weight in the barrier."""
        if self.tuning.weighs_bounds and self.bounds:
            self.weights = fixed_weights(self.each, self.timeless, hours)
        self.keep_only()

    def ask(self, work: Callable[..., Any], *given: Any) -> Callable[[], list[Any]]:
        """Have every block run a function, and return a way to get the results.

        The stretches wait until some result is needed, and then do all in one pass.
        """
        of_timeless = self.timeless.each((work, given))
        of_hours = self.hourly.ask((work, given)) if self.hourly else list
        return lambda: of_timeless + of_hours()

    def each(self, work: Callable[..., Any], *given: Any) -> list[Any]:
        """Return a function's result in every block."""
        return self.ask(work, *given)()

    def multiply(
        self,
        vector: Vector,
        totals: Vector,
        sizes: Vector | Floats = NOTHING,
        *,
        then: Step = (tuple, ()),
        takes_largest: bool = False,
    ) -> list[Any]:
        """Write `[[0, A'], [A, 0]] @ vector`, and return the results of a next step.

        A node's size is the sum of its terms without cancelling, or its largest term.
        The next step must leave `vector` alone, as other blocks may still read it.
        """
        vectors, results = (vector, totals, sizes), list[Any]()
        of_hours = np.zeros(0, np.int64), np.zeros((0, 2))
        if hourly := self.hourly:
            timeless = self.timeless.whole[vector]
            results, sums = hourly.multiply(vectors, takes_largest, timeless, then)
            of_hours = hourly.border, sums
        return self.timeless.multiply(vectors, takes_largest, of_hours, then) + results

    def with_fixed_values(self, work: Callable[..., Any], *given: Any) -> list[Any]:
        """Return a function's results, given also two vectors after its arguments.

        The first has the nodes' values if all columns are 0 that are not fixed. The
        second is above 0 for the rows that hold such a column.
        """
        vector, values, is_used = SPARE, OF_NODES, SIZES
        self.ask(_mark_columns, BLOCK, vector)
        self.multiply(vector, values, is_used)
        self.ask(_fix_columns, BLOCK, vector)
        return self.multiply(vector, values, then=(work, (*given, values, is_used)))

    def solution(self, vector: Vector, blank: Solution, keep: Keep) -> Solution:
        """Return `blank` with the columns' values and the rows' prices in a vector."""
        whole = self.timeless.whole[vector].copy()
        primal, dual = np.split(whole, [self.timeless.columns])
        series = self.hourly.series(vector, keep) if self.hourly else blank.series
        return replace(blank, primal=primal, dual=dual, series=series)

    def keep_only(self, vectors: Collection[Vector] = ()) -> None:
        """Give back the memory of all other vectors, but for the usual weights."""
        kept = {*vectors, *self.weights.vectors}
        self.timeless.whole.keep_only(kept)
        if self.hourly:
            self.hourly.keep_only(kept)


def _mark_columns(block: Block, vector: Floats) -> None:
    vector[:] = block.is_column & (np.not_equal(*block.limits[:2]))


def _fix_columns(block: Block, vector: Floats) -> None:
    lower, upper, _ = block.limits
    vector[:] = np.where(block.is_column & (lower == upper), lower, 0)


def _classify(block: Block, values: Floats, is_used: Floats) -> tuple[int, float]:
    """Find a block's runs. Return its count of bounds, and its largest number."""
    (lower, upper, cost), is_column = block.limits, block.is_column
    has_lower, has_upper, is_fixed = (
        np.isfinite(lower),
        np.isfinite(upper),
        lower == upper,
    )
    is_met = (lower <= values) & (values <= upper)
    is_idle = np.where(is_used > 0, ~has_lower & ~has_upper, is_met)
    kind = np.select(
        [is_column & is_fixed, is_column, is_idle, is_fixed],
        [FIXED_COLUMN, COLUMN, IDLE_ROW, EQUATION],
        INEQUALITY,
    )
    has_slack = (kind == COLUMN) | (kind == INEQUALITY)
    block.take_runs(find_runs(kind, has_lower & has_slack, has_upper & has_slack))
    takes_part = has_slack | (kind == EQUATION)
    return block.bounds, max(
        abs(part).max(initial=0, where=takes_part & np.isfinite(part))
        for part in (lower, upper, cost)
    )
