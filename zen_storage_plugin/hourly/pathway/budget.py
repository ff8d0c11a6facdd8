"""The carbon budget of a program, and the price that can stand in for it."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats, Ints
from ..repeating import Repeating, Values


@dataclass(frozen=True)
class Budget:
    """Limits the cumulative emissions: `weights @ emissions <= room`.

    An overshoot that has a price counts only in the last year. Otherwise every year has
    a limit. Without a budget, there is none.
    """

    emissions: Ints
    """The column of each year's emissions."""
    overshoots: Ints
    sums: Ints
    """The rows that add up the years' emissions."""
    all_limits: Ints
    """The rows that limit those sums. The last `len(room)` of them can bind."""
    weights: Floats
    room: Floats
    sum_duals: Floats
    """By limit, the duals of `sums` at a price of 1."""
    ceiling: float
    """The discounted price of an overshoot, which no price of the budget exceeds."""

    @property
    def limits(self) -> Ints:
        """The rows that can bind."""
        return self.all_limits[len(self.all_limits) - len(self.room) :]

    def excess(self, primal: Values) -> Floats:
        """Return by how much the emissions exceed each limit."""
        return self.weights @ primal[self.emissions].astype(float) - self.room

    def priced(self, program: Repeating, prices: Floats) -> Repeating:
        """Return the program in which a price on each limit replaces the budget."""
        cost, upper = program.cost.copy(), program.upper.copy()
        row_upper = program.row_upper.copy()
        cost[self.emissions] += prices @ self.weights
        upper[self.overshoots], row_upper[self.all_limits] = 0.0, np.inf
        return replace(program, cost=cost, upper=upper, row_upper=row_upper)

    def with_duals(self, dual: Values, prices: Floats) -> Values:
        """Return the duals of a priced program as those of one with the budget."""
        dual = dual.copy()
        if prices.any():
            dual[self.limits], dual[self.sums] = -prices, prices @ self.sum_duals
        return dual


def read_budget(
    program: Repeating,
    columns: tuple[Ints, Ints, Ints],
    rows: tuple[Ints, Ints],
    ceiling: float,
) -> Budget:
    """Return the budget that some rows of a program make up.

    `columns` has each year's emissions, cumulative emissions and overshoot. `rows` has
    those that define the cumulative emissions, and those that limit them.
    """
    (emissions, cumulative, overshoots), (sums, all_limits) = columns, rows
    all_limits = all_limits[all_limits >= 0]
    limits = all_limits[np.isfinite(program.row_upper[all_limits].astype(float))]
    limits = limits[-1:] if np.isfinite(ceiling) else limits

    def block(of_rows: Ints, of_columns: Ints) -> Floats:
        table = np.zeros((len(of_rows), len(of_columns)))
        is_inside = np.isin(program.row, of_rows) & np.isin(program.column, of_columns)
        for at in np.flatnonzero(is_inside):
            place = of_rows == program.row[at], of_columns == program.column[at]
            table[np.ix_(*place)] = program.entry[at]
        return table

    duals = np.linalg.solve(block(sums, cumulative).T, block(limits, cumulative).T).T
    sides = program.row_upper[limits].astype(float)
    return Budget(
        emissions,
        overshoots[overshoots >= 0],
        sums,
        all_limits,
        weights=block(limits, emissions) - duals @ block(sums, emissions),
        room=sides - duals @ program.row_upper[sums].astype(float),
        sum_duals=duals.astype(float),
        ceiling=ceiling,
    )
