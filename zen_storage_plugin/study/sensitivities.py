"""Read each series and its marginal cost off an hourly operation."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..host.hourly import Axis
from ..solver.program import Program, Solution


@dataclass(frozen=True)
class Sensitivities:
    """One row per hour of the year, one column per series."""

    quantity: Floats
    price: Floats

    def joined(self, other: "Sensitivities") -> "Sensitivities":
        return Sensitivities(
            np.hstack([self.quantity, other.quantity]),
            np.hstack([self.price, other.price]),
        )


class SeriesFinder:
    """Reads series off the hourly program's structure, without knowing any name."""

    def __init__(self, hourly: Program, rows: Axis, columns: Axis, hours: int) -> None:
        self.rows, self.hours = rows, hours
        self.bound = np.where(
            np.isfinite(hourly.row_lower), hourly.row_lower, hourly.row_upper
        )
        entries = hourly.matrix.tocoo()
        flows = (columns.hour >= 0) & ~columns.of_level
        # Coefficients that change with the hour, such as a heat pump's efficiency.
        timed = flows[entries.col] & (rows.hour[entries.row] >= 0)
        row, column, value = entries.row[timed], entries.col[timed], entries.data[timed]
        pair = rows.family[row] * (columns.family.max() + 1) + columns.family[column]
        _, first, pair = np.unique(pair, return_index=True, return_inverse=True)
        varies = np.bincount(pair, value != value[first][pair])[pair] > 0
        self.varying = row[varies], column[varies], value[varies], pair[varies]

    def of_data(self, operation: Solution, from_design: Floats) -> Sensitivities:
        """Demands, available capacities, efficiencies and prices."""
        timed = np.flatnonzero(self.rows.hour >= 0)
        rest = (self.bound - from_design)[timed]
        limits = self._table(
            timed, self.rows.family[timed], rest, operation.dual[timed]
        )
        row, column, value, pair = self.varying
        price = -operation.dual[row] * operation.primal[column]
        return limits.joined(self._table(row, pair, value, price))

    def _table(
        self, rows: Ints, family: Ints, quantity: Floats, price: Floats
    ) -> Sensitivities:
        year, hour = np.divmod(self.rows.hour[rows], self.hours)
        series = np.unique(
            family * (year.max(initial=0) + 1) + year, return_inverse=True
        )[1]
        tables = np.zeros((2, self.hours, series.max(initial=-1) + 1))
        tables[:, hour, series] = quantity, price
        matters = (np.ptp(tables, axis=1) > 0).all(axis=0)
        return Sensitivities(*tables[:, :, matters])
