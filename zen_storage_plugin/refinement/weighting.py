"""Let the hours in which a node was short count for more in its steps' means.

Plain means flatten every series, so a design falls short however the hours are
grouped, and many nodes have more scarce hours than there are steps. Weighting rows by
their duals takes that bias out of an aggregated program (Zipkin 1980, Operations
Research 28). Where the optimum's duals are known they are the start. Each round's
prices multiply the weights, until the design holds.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..solver.check import TOLERANCE

PLAIN_ROUNDS_FIRST = 2
_FIRST_ALLOWED_MISS, _LEAST_ALLOWED_MISS = 1.0, 0.02
# A failing design's prices overstate scarcity, so only this power of them counts.
_DAMPING = 0.5
_DAMPING_NEAR_OPTIMUM = 0.25
_DIGITS = 3


def plain_means_fall_short(misses: Sequence[float]) -> bool:
    """Return whether to start weighting, given each plain round's gap or excess.

    Plain means keep the annual totals, so they stay while the best miss halves each
    round.
    """
    later = len(misses) - PLAIN_ROUNDS_FIRST
    allowed = max(_FIRST_ALLOWED_MISS / 2**later, _LEAST_ALLOWED_MISS)
    return later >= 0 and min(misses) > allowed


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


def weights(scarcities: Sequence[Floats], at_optimum: Floats | None = None) -> Floats:
    """Return each node's weights by hour, from 1 upwards.

    They are rounded, to keep the sequence file short.
    """
    if at_optimum is None:
        exponent = _DAMPING * np.log1p(scarcities).sum(axis=0)
    else:
        best = np.log1p(at_optimum)
        beyond = sum((np.log1p(each) - best).clip(min=0) for each in scarcities)
        exponent = best + _DAMPING_NEAR_OPTIMUM * beyond
    exact = np.exp(exponent - exponent.min(axis=1, keepdims=True))
    return np.char.mod(f"%.{_DIGITS}g", exact).astype(float)
