"""Cluster the hours again, now also by what earlier designs made of them.

To first order, averaging a series over a step hides the covariance, within that
step, of the series and its marginal cost. Hours that are alike in both hide nothing.
Each round adds its own as features, so that earlier lessons stay.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from ..aggregation.sequence import count_steps, group_means
from ..aggregation.ward import ward_at_any_size
from ..arrays import Floats, Ints
from .sensitivities import Sensitivities

# The spread that a round's features leave within the steps, against all earlier ones.
# A design that nearly holds has little to teach, and must not displace their lessons.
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
    """`guide` comes from the hourly optimum, where that is known."""

    def __init__(
        self, series: Floats, lessons: list[Floats], guide: Sensitivities | None = None
    ) -> None:
        self._features = np.hstack([series / np.ptp(series, axis=0), *lessons])
        self._guide = guide

    def lesson(
        self,
        sequence: Ints,
        found: Sensitivities | None,
        gap: float,
        too_dear: float = 0,
    ) -> Floats:
        """Features for what this sequence's means hid; none if they hid nothing.

        `too_dear` is the objective's excess over the hourly optimum.
        """
        with threadpool_limits(1, "blas"):
            parts = []
            if found is not None:
                parts.append((hidden(sequence, found), np.interp(gap, *_WEIGHT_BY_GAP)))
            if (guide := self._guide) is not None:
                parts.append((hidden(sequence, guide), np.float64(1)))
                stored = guide.stored / guide.stored.std(axis=0) * np.sqrt(guide.earned)
                parts.append((stored, np.interp(too_dear, *_WEIGHT_BY_EXCESS)))
        earlier = (_spread(self._features, sequence) ** 2).sum() or 1.0
        features = [np.zeros((len(sequence), 0))]
        for new, weight in parts:
            if spread := (_spread(new, sequence) ** 2).sum():
                features.append(np.sqrt(weight * earlier / spread) * new)
        return np.hstack(features)

    def sequence(self, steps: int, start: Ints | None = None) -> Ints:
        """From the steps in `start`, only those hours move that no longer fit."""
        points = self._features - self._features.mean(axis=0)
        with threadpool_limits(1, "blas"):
            labels = ward_at_any_size(points, steps) if start is None else start
            labels = _polished(points, labels)
            if self._guide is None or not len(self._guide.earned):
                return labels
            return _following_levels(points, labels, self._guide)


def hidden(sequence: Ints, found: Sensitivities) -> Floats:
    """Prices and quantities along the prices' main axes, each as wide as it hides."""
    unit = _spread(found.quantity, sequence)
    averaged = unit > 1e-9 * np.ptp(found.quantity, axis=0)
    quantity = found.quantity[:, averaged] / unit[averaged]
    price = found.price[:, averaged] * unit[averaged]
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
    """Each column's standard deviation within the steps."""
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
