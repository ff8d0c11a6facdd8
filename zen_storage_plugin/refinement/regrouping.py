"""Cluster the hours again, now also by what earlier designs made of them.

To first order, averaging a series over a step hides the covariance, within that
step, of the series and its marginal cost. Hours that are alike in both hide nothing.
Each round adds its prices and quantities as features, and all earlier ones stay.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from ..aggregation.sequence import count_steps, group_means
from ..aggregation.ward import ward_at_any_size
from ..arrays import Floats, Ints
from .sensitivities import Sensitivities

# The spread that a round's features leave within the steps, against all earlier ones.
# A design that nearly holds says little, and must not displace the earlier features.
_WEIGHT_BY_GAP = ((0.0075, 0.03), (0.5, 2.0))
# Prices say which hours were scarce, and quantities only which ones might be.
_QUANTITY_WEIGHT = 0.5
# An objective above the optimum shows storage that must act alike in unlike hours.
_WEIGHT_BY_EXCESS = ((0, 0.03), (0.2, 2.0))
_DRIFT, _MOST_DRIFT = 0.05, 0.2  # of a level's range
_FOLLOWING_PASSES = 6
_SMALLEST_VARIANCE = 1e-4
_POLISHING_PASSES = 15


class Regrouping:
    """Clusters the hours by their series, and by the features of earlier rounds.

    `guide` holds the prices of the hourly optimum, where that is known.
    """

    def __init__(
        self,
        series: Floats,
        earlier_features: list[Floats],
        guide: Sensitivities | None = None,
    ) -> None:
        self._features = np.hstack([series / np.ptp(series, axis=0), *earlier_features])
        self._guide = guide

    def new_features(
        self,
        sequence: Ints,
        operation: Sensitivities | None,
        gap: float,
        objective_excess: float = 0,
    ) -> Floats:
        """Return the features that a round adds, or none if its means hid no cost.

        `objective_excess` is the share by which its objective is above the hourly
        optimum.
        """
        with threadpool_limits(1, "blas"):
            parts = []
            if operation is not None:
                parts.append(
                    (
                        clustering_features(sequence, operation),
                        np.interp(gap, *_WEIGHT_BY_GAP),
                    )
                )
            if (guide := self._guide) is not None:
                parts.append((clustering_features(sequence, guide), np.float64(1)))
                stored = guide.stored / guide.stored.std(axis=0) * np.sqrt(guide.earned)
                parts.append((stored, np.interp(objective_excess, *_WEIGHT_BY_EXCESS)))
        earlier = (_spread(self._features, sequence) ** 2).sum() or 1.0
        features = [np.zeros((len(sequence), 0))]
        for new, weight in parts:
            if spread := (_spread(new, sequence) ** 2).sum():
                features.append(np.sqrt(weight * earlier / spread) * new)
        return np.hstack(features)

    def sequence(self, steps: int, start: Ints | None = None) -> Ints:
        """Return the hours' steps. With `start`, only hours that fit badly move."""
        points = self._features - self._features.mean(axis=0)
        with threadpool_limits(1, "blas"):
            labels = ward_at_any_size(points, steps) if start is None else start
            labels = _polished(points, labels)
            if self._guide is None or not len(self._guide.earned):
                return labels
            return _following_levels(points, labels, self._guide)


def clustering_features(sequence: Ints, operation: Sensitivities) -> Floats:
    """Return features whose variance in a step estimates the cost its mean hides.

    There is one row per hour. The columns are the prices and the quantities along the
    prices' principal axes.
    """
    unit = _spread(operation.quantity, sequence)
    averaged = unit > 1e-9 * np.ptp(operation.quantity, axis=0)
    quantity = operation.quantity[:, averaged] / unit[averaged]
    price = operation.price[:, averaged] * unit[averaged]
    price -= price.mean(axis=0)
    # One shortage raises many prices at once, and what counts is the sum it falls on.
    variance, axes = np.linalg.eigh(price.T @ price)
    axes = axes[:, variance > _SMALLEST_VARIANCE * variance.max(initial=0)]
    price, quantity = price @ axes, quantity @ axes
    of_price, of_quantity = _spread(price, sequence), _spread(quantity, sequence)
    hides = of_price * of_quantity > 0
    balance = np.sqrt(of_quantity[hides] / of_price[hides])
    return np.hstack(
        [price[:, hides] * balance, _QUANTITY_WEIGHT * quantity[:, hides] / balance]
    )


def _spread(values: Floats, sequence: Ints) -> Floats:
    """Return each column's standard deviation within the steps."""
    return (values - group_means(values, sequence)[sequence]).std(axis=0)


def _polished(points: Floats, labels: Ints) -> Ints:
    """Move hours to the nearest step's mean, as k-means does, while no step empties."""
    for _ in range(_POLISHING_PASSES):
        means = group_means(points, labels)
        moved = ((means**2).sum(axis=1) - 2 * points @ means.T).argmin(axis=1)
        if len(np.unique(moved)) < count_steps(labels) or (moved == labels).all():
            break
        labels = moved
    return labels


def _following_levels(points: Floats, labels: Ints, guide: Sensitivities) -> Ints:
    """Go through the hours in order, and prefer steps that undo the levels' drift.

    A level sums its steps' flows, and so also their small errors against the optimum's.
    Carrying the error forward, as in error diffusion, keeps it from adding up.
    """
    spread = (_spread(points, labels) ** 2).sum()
    weight = guide.earned / guide.earned.sum() * spread / _DRIFT**2
    for _ in range(_FOLLOWING_PASSES):
        means, flows = group_means(points, labels), group_means(guide.stored, labels)
        distance = (means**2).sum(axis=1) - 2 * points @ means.T + flows**2 @ weight
        pull, drift, moved = 2 * flows * weight, np.zeros(len(weight)), labels.copy()
        for hour, stored in enumerate(guide.stored):
            moved[hour] = (distance[hour] - pull @ (drift + stored)).argmin()
            drift = (drift + stored - flows[moved[hour]]).clip(
                -_MOST_DRIFT, _MOST_DRIFT
            )
        if len(np.unique(moved)) < count_steps(labels):
            break
        labels = moved
    return labels
