"""Cluster the hours again, now also by the prices that earlier designs produced.

A store that runs dry makes a whole stretch of hours dear. Those hours lie in nearly
every step, so cutting steps one by one would use up all the steps there are.
"""

import numpy as np

from ..aggregation.sequence import Floats, Ints, group_means
from ..aggregation.ward import ward_at_any_size
from .splitting import Sensitivities

# The spread of one round's prices, where that of all the series together is 1.
_PRICE_WEIGHT = 0.4
_SMALLEST_SHARE = 0.02


class Regrouping:
    def __init__(self, series: Floats) -> None:
        scaled = series / np.ptp(series, axis=0)
        self._features = [scaled / (np.sqrt(scaled.var(axis=0).sum()) or 1)]

    def learn(self, sequence: Ints, found: Sensitivities) -> None:
        """Keep the prices that this sequence's means hid most cost behind."""
        price, quantity = (
            values - group_means(values, sequence)[sequence]
            for values in (found.price, found.quantity)
        )
        hidden = (price * quantity).sum(axis=0).clip(min=0)
        telling = hidden > _SMALLEST_SHARE * hidden.sum()
        weight = _PRICE_WEIGHT * np.sqrt(hidden[telling] / hidden.sum())
        prices = found.price[:, telling]
        self._features.append(weight * prices / prices.std(axis=0))

    def sequence(self, steps: int) -> Ints:
        points = np.hstack(self._features)
        return ward_at_any_size(points, steps)
