"""Find the steps whose averages hide most cost, and split them.

To first order, averaging a series over a step hides the covariance, within that
step, of the series and its marginal cost. Both come from the hourly operation.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..aggregation.sequence import Floats, Ints, count_steps, without_gaps
from ..host.hourly import Axis
from ..solver.program import Program, Solution

_SORTED_SERIES = 8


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

    def __init__(
        self, hourly: Program, rows: Axis, columns: Axis, retention: Floats, hours: int
    ) -> None:
        self.rows, self.hours = rows, hours
        self.bound = np.where(
            np.isfinite(hourly.row_lower), hourly.row_lower, hourly.row_upper
        )
        entries = hourly.matrix.tocoo()
        flows = (columns.hour >= 0) & ~columns.of_level
        self.balances = np.flatnonzero(np.isfinite(retention))
        self.net_flows = (hourly.matrix @ sparse.diags_array(flows * 1.0)).tocsr()[
            self.balances
        ]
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

    def of_storage(self, operation: Solution) -> Sensitivities:
        """What is lost because all hours of a step must charge alike."""
        rows = self.balances
        withdrawn = self.net_flows @ operation.primal
        return self._table(
            rows, self.rows.family[rows], withdrawn, -operation.dual[rows]
        )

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


def isolate_shortfalls(
    sequence: Ints, shortfall: Floats, count: int, hours_per_step: int = 6
) -> Ints:
    """Give up to `count` new steps to the few hours in which most goes unserved.

    `shortfall` has a row per hour, and a column of costs per carrier and node. Cuts
    alone near a peak only by halves, and in each step that it is scattered over.
    """
    sequence, left = sequence.copy(), shortfall.copy()
    # Hours in a small step are the cuts' to separate.
    left[np.bincount(sequence)[sequence] <= hours_per_step] = 0
    totals = left.sum(axis=0)
    taken = np.zeros(len(sequence), dtype=bool)
    for column in np.argsort(-totals, kind="stable"):
        if not count or totals[column] <= 0.05 * shortfall.sum():
            break
        worst = np.argsort(-left[:, column], kind="stable")[:hours_per_step]
        worst = worst[left[worst, column] > 0]
        if taken[worst].mean() < 0.5:
            sequence[worst[~taken[worst]]] = count_steps(sequence)
            taken[worst], count = True, count - 1
    return without_gaps(sequence)


def split(sequence: Ints, found: Sensitivities, count: int) -> Ints:
    """Split up to `count` times, always where a cut uncovers most."""
    sequence = sequence.copy()
    offers: list[tuple[float, int, Ints]] = []

    def offer(step: int) -> None:
        hours = np.flatnonzero(sequence == step)
        if len(hours) > 1 and found.price.size:
            gain, part = _best_cut(found.quantity[hours], found.price[hours])
            heapq.heappush(offers, (-gain, step, hours[part]))

    first_new = count_steps(sequence)
    for step in range(first_new):
        offer(step)
    for new in range(first_new, first_new + count):
        if not offers:
            break
        _, step, hours = heapq.heappop(offers)
        sequence[hours] = new
        offer(step)
        offer(new)
    return sequence


def _best_cut(quantity: Floats, price: Floats) -> tuple[float, Ints]:
    """Sort the hours in several ways and try every cut."""
    count = len(price)
    need, dear = quantity - quantity.mean(axis=0), price - price.mean(axis=0)
    leading = np.argsort(-abs((need * dear).sum(axis=0)), kind="stable")[
        :_SORTED_SERIES
    ]
    keys = np.column_stack(
        [
            need @ price.mean(axis=0),
            need @ (np.sign(price.mean(axis=0)) * dear.std(axis=0)),
            dear @ need.std(axis=0),
            need[:, leading],
            dear[:, leading],
        ]
    )
    left = np.arange(1, count)
    best = (-np.inf, left[:1])
    for key in keys.T:
        order = np.argsort(key, kind="stable")
        # n1 n2 / n times the products of the differences in means, from running sums.
        products = need[order].cumsum(axis=0)[:-1] * dear[order].cumsum(axis=0)[:-1]
        gain = products.sum(axis=1) * count / (left * (count - left))
        cut = int(gain.argmax())
        if gain[cut] > best[0]:
            best = (float(gain[cut]), order[: cut + 1])
    return best
