"""Read each series and its marginal cost off an hourly operation."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ....common.arrays import Floats
from ....hourly.labelled import LabelledHourlyProgram
from ....hourly.repeating import Repeating, Value, later
from ....solver.program import Solution


@dataclass(frozen=True)
class Sensitivities:
    """The series and their marginal costs, with a row per hour and a column each."""

    quantity: Floats
    price: Floats
    node: np.ndarray
    """The node whose weights move each quantity, or an empty text."""
    stored: Floats
    """What each storage's level gains, over the range that it spans, and times the
    root of its share in what all storages earn."""

    def price_of(self, series: Floats, node: str) -> Floats:
        """Return the prices of the centred series that make up a node's quantities."""
        parts = np.linalg.lstsq(series, self.quantity[:, self.node == node], 1e-8)[0]
        return (self.price[:, self.node == node] @ parts.T).astype(np.float32)


def read_sensitivities(
    program: Repeating, labelled: LabelledHourlyProgram, answer: Solution
) -> Sensitivities:
    """Return demands, available capacities, efficiencies and prices, with duals.

    They are found by the program's structure, without knowing any name.
    """
    levels, hours = labelled.levels, program.hours
    node = np.array([*labelled.nodes.names, ""])[labelled.nodes.of_row]
    found: list[tuple[Value, Value, str]] = []
    available: dict[int, Value] = defaultdict(float)
    gains: dict[int, Value] = defaultdict(float)
    for row, column, lag, value in program.entries():
        if not program.timed_row[row]:
            continue
        if not program.timed_column[column]:
            available[row] = available[row] + value * answer.primal[column]
        elif levels.is_column[column] and np.isfinite(levels.retention[row]):
            gains[row] = gains[row] + value * later(answer.primal[column], lag)
        elif np.ndim(value) and not levels.is_column[column]:
            found.append((value, -answer.dual[row] * answer.primal[column], node[row]))
    for row in np.flatnonzero(program.timed_row).tolist():
        lower, upper = program.row_lower[row], program.row_upper[row]
        side = np.where(np.isfinite(lower), lower, upper)
        found.append((side - available[row], answer.dual[row], node[row]))
    stored, earned = [], []
    for row, gain in gains.items():
        found.append((-gain, answer.dual[row], ""))
        if (earning := np.sum(gain * answer.dual[row])) > 0 and np.ptp(gain) > 0:
            stored.append(gain / np.ptp(np.cumsum(gain - np.mean(gain))))
            earned.append(earning)
    varying = [
        (quantity, price, name)
        for quantity, price, name in found
        if all(np.isfinite(x).all() and np.ptp(x) > 0 for x in (quantity, price))
    ]
    tables = np.reshape([pair for *pair, _ in varying], (len(varying), 2, hours))
    shares = np.array(earned) / (sum(earned) or 1)
    return Sensitivities(
        tables[:, 0].T,
        tables[:, 1].T,
        np.array([name for *_, name in varying], dtype=str),
        np.reshape(stored, (len(stored), hours)).T * np.sqrt(shares),
    )
