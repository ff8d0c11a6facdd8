"""Group the hours by their prices and their use of storage in hourly operations.

To first order, averaging a series over a step hides the covariance, within that step,
of the series and its price. Hours that are alike in both hide nothing.
"""

import numpy as np

from ....aggregation.sequence import count_steps, group_means, in_order_of_appearance
from ....aggregation.ward import ward_at_any_size
from ....common.arrays import Floats, Ints
from .sensitivities import Sensitivities

# A level that drifts by this share of its range counts as much as an average hour's
# distance from its step. No more than the second share is carried on.
_DRIFT, _MOST_DRIFT = 0.03, 0.2
_PASSES = 6


def clustering_features(sequence: Ints, operations: list[Sensitivities]) -> Floats:
    """Return features, a row for each hour, that tell apart what `sequence` merged.

    Each operation gives a block of prices and one of flows into storage. Every block
    is scaled to a variance within the steps of 1 over the number of operations.
    """
    blocks = [np.zeros((len(sequence), 0))]
    for operation in operations:
        for block in (_hidden_costs(operation, sequence), operation.stored):
            blocks.append(_scaled(block, sequence, 1 / len(operations)))
    return _principal_parts(blocks, count_steps(sequence))


def clustered(features: list[Floats], count: int, optima: list[Sensitivities]) -> Ints:
    """Return `count` steps, in which storage can follow its levels in the `optima`."""
    points = _principal_parts(features, count)
    sequence = ward_at_any_size(points, count)
    if stored := [one.stored / len(optima) ** 0.5 for one in optima if one.stored.size]:
        sequence = _following_levels(points, sequence, np.hstack(stored))
    return in_order_of_appearance(sequence)


def _following_levels(points: Floats, sequence: Ints, stored: Floats) -> Ints:
    """Go through the hours in order, and prefer steps that undo the levels' drift.

    A storage has one flow in each step, so its level adds up those flows' errors.
    Carrying the error forward, as in error diffusion, keeps that sum small.
    """
    weight = _variance(points, sequence).sum() / _DRIFT**2
    most = _MOST_DRIFT * np.ptp(np.cumsum(stored - stored.mean(axis=0), axis=0), axis=0)
    for _ in range(_PASSES):
        means, flows = group_means(points, sequence), group_means(stored, sequence)
        distance = (means**2).sum(axis=1) - 2 * points @ means.T
        distance += weight * (flows**2).sum(axis=1)
        pull, drift, moved = 2 * weight * flows, 0 * most, sequence.copy()
        for hour, gain in enumerate(stored):
            moved[hour] = step = (distance[hour] - pull @ (drift + gain)).argmin()
            drift = (drift + gain - flows[step]).clip(-most, most)
        if len(np.unique(moved)) < count_steps(sequence):
            break
        sequence = moved
    return sequence


def _variance(values: Floats, sequence: Ints) -> Floats:
    """Return each column's variance within the steps."""
    return (values - group_means(values, sequence)[sequence]).var(axis=0)


def _scaled(values: Floats, sequence: Ints, variance: float) -> Floats:
    """Scale the values to a variance within the steps. Drop them if they have none."""
    within = _variance(values, sequence).sum()
    is_rounding = within <= np.finfo(float).eps * values.var(axis=0).sum()
    return values[:, :0] if is_rounding else values * np.sqrt(variance / within)


def _principal_parts(blocks: list[Floats], count: int) -> Floats:
    """Return all columns along `count` axes, which is enough for as many clusters."""
    centred = np.hstack([block - block.mean(axis=0) for block in blocks])
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -count:]


def _hidden_costs(operation: Sensitivities, sequence: Ints) -> Floats:
    """Return features whose variance in a step bounds the cost that its means hide."""
    quantity, price = operation.quantity, operation.price
    of_price, of_quantity = _variance(price, sequence), _variance(quantity, sequence)
    hides = (of_price > 0) & (np.sqrt(of_quantity) > 1e-9 * np.ptp(quantity, axis=0))
    balance = (of_quantity[hides] / of_price[hides]) ** 0.25
    return np.hstack([price[:, hides] * balance, quantity[:, hides] / balance])
