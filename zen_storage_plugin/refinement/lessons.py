"""The method: what operated designs teach, and the steps that follow from it.

To first order, averaging a series over a step hides the covariance, within that step,
of the series and its price. Hours that are alike in both hide nothing, so each design
adds both as features to cluster by. What the steps still hide, weights take out: scarce
hours count for more in a step's mean (Zipkin 1980, Operations Research 28).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..aggregation.cluster import scaled_to_range
from ..aggregation.sequence import count_steps, group_means, in_order_of_appearance
from ..aggregation.sequence_file import Sequences
from ..aggregation.ward import ward_at_any_size
from ..arrays import Floats, Ints
from ..results.returned import HOLDS
from .sensitivities import Sensitivities
from .totals import with_true_totals
from .trial import Trial

_STORAGE_SHARE = 2  # what flows into storage count for, against prices and quantities
_WEAKEST, _STRONGEST = 0.075, 0.75  # the power of scarcity that a round teaches
_DRIFT, _MOST_DRIFT = 0.03, 0.2  # of a level's range
_PASSES = 6
# With such a gap, weights mend the few hours that fail. New steps would fail in others.
_NEARLY_HOLDS = (0.01, 0.1)


@dataclass(frozen=True)
class Lessons:
    """What all designs so far have shown. Each array has a row for each hour."""

    series: Floats
    """The scenarios' series, scaled to their range."""
    features: Floats
    stored: Floats
    earned: Floats
    """These two are those of `Sensitivities`, for all designs' storages."""
    log_weights: dict[str, Floats] = field(default_factory=dict)
    most_planned: int = 0
    """The most scenarios for which one round has found a design."""
    sequence_to_mend: Ints | None = None

    @classmethod
    def first(cls, series: Sequence[Floats]) -> "Lessons":
        """Return the lessons before any design: each scenario's series."""
        distinct = np.unique(scaled_to_range(np.hstack(series)), axis=1)
        return cls(distinct, distinct, distinct[:, :0], np.zeros(0))

    def with_operations(self, sequence: Ints, found: list[Sensitivities]) -> "Lessons":
        """Add the features and storages of hourly operations, which share one vote."""
        features, stored, earned = [self.features], [self.stored], [self.earned]
        for own in found:
            share = (_variance(self.series, sequence).sum() or 1) / len(found)
            stored.append(own.stored)
            earned.append(own.earned / len(found))
            features += [
                _scaled(_hidden_costs(own, sequence), sequence, share),
                _scaled(
                    own.stored * np.sqrt(own.earned), sequence, _STORAGE_SHARE * share
                ),
            ]
        kept = _principal_parts(np.hstack(features), count_steps(sequence))
        return replace(
            self, features=kept, stored=np.hstack(stored), earned=np.hstack(earned)
        )

    def after(
        self, sequence: Ints, trials: list[Trial], varied: list[Trial]
    ) -> "Lessons":
        """Add the lessons of the scenarios' `trials`, and of those with other costs."""
        every = trials + varied
        planned = sum(trial.design.objective is not None for trial in trials)
        # Weights that no design can meet are too strong.
        kept_share = 1 if planned >= self.most_planned else 1 / 2
        logs = {node: kept_share * own for node, own in self.log_weights.items()}
        for trial in every:
            power = np.interp(trial.design.gap or 0, (0, HOLDS), (_WEAKEST, _STRONGEST))
            for node, scarcity in trial.scarcity.items():
                logs[node] = logs.get(node, 0) + power / len(every) * np.log1p(scarcity)
        is_near = _NEARLY_HOLDS[0] < trials[0].design.shortfall <= _NEARLY_HOLDS[1]
        found = [trial.sensitivities for trial in every if trial.sensitivities]
        return replace(
            self.with_operations(sequence, found),
            log_weights=logs,
            most_planned=max(planned, self.most_planned),
            sequence_to_mend=sequence if is_near else None,
        )

    def steps(self, count: int, series_by_node: dict[str, Floats]) -> Sequences:
        """Return the next steps, with weights at the nodes whose series are given."""
        sequence = self.sequence_to_mend
        if sequence is None or not series_by_node:
            sequence = ward_at_any_size(self.features, count)
            sequence = in_order_of_appearance(self._following_levels(sequence))
        weights = {
            node: with_true_totals(self.log_weights[node], sequence, series)
            for node, series in series_by_node.items()
            if np.any(self.log_weights.get(node, 0))
        }
        return Sequences(sequence, weights=weights)

    def _following_levels(self, sequence: Ints) -> Ints:
        """Go through the hours in order, and prefer steps that undo the levels' drift.

        A storage has one flow in each step, so its level adds up those flows' errors.
        Carrying the error forward, as in error diffusion, keeps that sum small.
        """
        variance = _variance(self.features, sequence).sum()
        weight = self.earned / (self.earned.sum() or 1) * variance / _DRIFT**2
        for _ in range(_PASSES if len(weight) else 0):
            means, flows = (
                group_means(x, sequence) for x in (self.features, self.stored)
            )
            distance = (means**2).sum(axis=1) - 2 * self.features @ means.T
            distance += flows**2 @ weight
            pull, drift, moved = 2 * flows * weight, 0 * weight, sequence.copy()
            for hour, stored in enumerate(self.stored):
                moved[hour] = step = (distance[hour] - pull @ (drift + stored)).argmin()
                drift = (drift + stored - flows[step]).clip(-_MOST_DRIFT, _MOST_DRIFT)
            if len(np.unique(moved)) < count_steps(sequence):
                break
            sequence = moved
        return sequence


def _variance(values: Floats, sequence: Ints) -> Floats:
    """Return each column's variance within the steps."""
    return (values - group_means(values, sequence)[sequence]).var(axis=0)


def _scaled(values: Floats, sequence: Ints, variance: float) -> Floats:
    """Return the values with that much variance in the steps, if they have any."""
    own = _variance(values, sequence).sum()
    is_rounding = own <= np.finfo(float).eps * values.var(axis=0).sum()
    return values[:, :0] if is_rounding else values * np.sqrt(variance / own)


def _axes(values: Floats) -> tuple[Floats, Floats]:
    """Return the variances along the principal axes, rising, and those axes."""
    centred = values - values.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)


def _principal_parts(values: Floats, count: int) -> Floats:
    """Return the values along `count` axes, which is enough for as many clusters."""
    return (values - values.mean(axis=0)) @ _axes(values)[1][:, -count:]


def _hidden_costs(found: Sensitivities, sequence: Ints) -> Floats:
    """Return features whose variance in a step estimates the cost that its mean hides.

    One shortage raises many prices at once, and what counts is the sum that it falls
    on. So prices and quantities are taken along the prices' principal axes.
    """
    unit = np.sqrt(_variance(found.quantity, sequence))
    is_averaged = unit > 1e-9 * np.ptp(found.quantity, axis=0)
    quantity = found.quantity[:, is_averaged] / unit[is_averaged]
    price = found.price[:, is_averaged] * unit[is_averaged]
    variance, axes = _axes(price)
    axes = axes[:, variance > 1e-4 * variance.max(initial=0)]
    price, quantity = price @ axes, quantity @ axes
    of_price, of_quantity = _variance(price, sequence), _variance(quantity, sequence)
    hides = of_price * of_quantity > 0
    balance = (of_quantity[hides] / of_price[hides]) ** 0.25
    return np.hstack([price[:, hides] * balance, quantity[:, hides] / balance])
