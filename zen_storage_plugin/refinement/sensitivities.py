"""Read each series and its marginal cost off an hourly operation."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..hourly.repeating import Answer, Repeating, Value, later
from ..hourly.years import Levels
from ..solver.check import TOLERANCE


@dataclass(frozen=True)
class Sensitivities:
    """The series and their marginal costs, with a row per hour and a column each."""

    quantity: Floats
    price: Floats
    stored: Floats
    """What each storage's level gains, as a share of the range that it spans."""
    earned: Floats
    """Each storage's share of what all earn at the operation's prices."""


def read_sensitivities(
    program: Repeating, levels: Levels, answer: Answer
) -> Sensitivities:
    """Return demands, available capacities, efficiencies and prices, with duals.

    They are found by the program's structure, without knowing any name.
    """
    pairs: list[tuple[Value, Value]] = []
    taken: dict[int, Value] = defaultdict(float)
    for row, column, lag, value in program.entries():
        if not program.timed_row[row]:
            continue
        if not program.timed_column[column] or (
            levels.is_column[column] and np.isfinite(levels.retention[row])
        ):
            taken[row] = taken[row] + value * later(answer.primal[column], lag)
        elif np.ndim(value) and not levels.is_column[column]:
            pairs.append((value, -answer.dual[row] * answer.primal[column]))
    for row in np.flatnonzero(program.timed_row).tolist():
        lower, upper = program.row_lower[row], program.row_upper[row]
        side = np.where(np.isfinite(lower), lower, upper)
        pairs.append((side - taken[row], answer.dual[row]))
    varying = [
        pair
        for pair in pairs
        if all(np.isfinite(part).all() and np.ptp(part) > 0 for part in pair)
    ]
    tables = np.array(varying).reshape(len(varying), 2, program.hours)
    stored, earned = [], []
    for row in np.flatnonzero(np.isfinite(levels.retention)).tolist():
        gain, earning = taken[row], np.sum(taken[row] * answer.dual[row])
        if earning > 0 and np.ptp(gain) > 0:
            stored.append(gain / np.ptp(np.cumsum(gain - np.mean(gain))))
            earned.append(earning)
    by_storage = np.reshape(stored, (len(stored), program.hours)).T
    shares = np.array(earned) / (sum(earned) or 1)
    return Sensitivities(tables[:, 0].T, tables[:, 1].T, by_storage, shares)


def scarcity(
    hourly_price: Floats, planned_price: Floats, demand: Floats, node: Ints, nodes: int
) -> Floats:
    """Return by node and hour the price of its demands, over the planned mean price.

    The tables have a row for each demand. A node that pays nothing takes the whole
    system's ratio.
    """
    hourly, planned = np.zeros((2, nodes, demand.shape[1]))
    for bills, price in ((hourly, hourly_price), (planned, planned_price)):
        np.add.at(bills, node, price.clip(min=0) * demand.mean(axis=1, keepdims=True))
    usual = planned.mean(axis=1, keepdims=True)
    if not usual.any():
        return np.zeros_like(hourly)
    is_free = usual[:, 0] <= TOLERANCE * usual.sum()
    hourly[is_free], usual[is_free] = hourly.sum(axis=0), usual.sum()
    return hourly / usual
