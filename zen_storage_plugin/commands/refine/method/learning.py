"""Choose the next steps and weights from what the operated designs have shown."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....aggregation.sequence_file import Sequences
from ....common.arrays import Floats
from ...validate.result import HOLDS
from .clustering import clustered, clustering_features
from .sensitivities import Sensitivities
from .trial import Design
from .weights import rounded, weights_of_hours

_SOFTENING = 0.7  # what is kept of the weights' differences from 1


@dataclass(frozen=True)
class Findings:
    """What the hourly operations of one round show. Arrays have a row for each hour."""

    steps: Sequences
    designs: list[Design]
    """The scenarios' designs with those steps."""
    features: Floats
    prices: dict[str, list[Floats]]
    """By node and operation, what one more unit of each of the node's series costs."""


@dataclass(frozen=True)
class Learner:
    """Turns hourly operations into findings, and findings into steps."""

    series_by_node: dict[str, Floats]
    """The series of the nodes that get weights. It is empty for plain means."""
    optima: list[Sensitivities]
    """The scenarios' hourly optima, as far as they are known."""

    def findings(
        self, steps: Sequences, designs: list[Design], operations: list[Sensitivities]
    ) -> Findings:
        """Return what the operations show of the cost that the steps hide."""
        prices = {
            node: [operation.price_of(series, node) for operation in operations]
            for node, series in self.series_by_node.items()
        }
        features = clustering_features(steps.common, operations)
        return Findings(steps, designs, features, prices)

    def steps(self, count: int, rounds: list[Findings]) -> Sequences:
        """Return the steps and weights that follow from the findings of all rounds."""
        if (softened := _softened(rounds)) is not None:
            return softened
        # Only an optimum shows the use of a storage that no steps have yet made pay.
        known = [self.findings(rounds[0].steps, [], self.optima), *rounds]
        features, sequence = [each.features for each in known], rounds[-1].steps.common
        if any(block.size for block in features):  # otherwise the steps hide nothing
            sequence = clustered(features, count, self.optima)
        share, weights = _share_to_show(rounds), {}
        for node, series in self.series_by_node.items():
            prices = [price for each in known for price in each.prices[node]]
            if np.ptp(found := weights_of_hours(sequence, series, prices, share)):
                weights[node] = found
        return Sequences(sequence, weights=weights)


def _softened(rounds: list[Findings]) -> Sequences | None:
    """Return the cheapest round's steps with more even weights, if it has just held.

    Weights that show more than is hidden buy too much. If the softer ones then fail,
    the next round goes half as far.
    """
    costs = [sum(d.hourly_cost or np.inf for d in each.designs) for each in rounds]
    cheapest, *later = rounds[int(np.argmin(costs)) :]
    if not cheapest.steps.weights or any(d.shortfall for d in cheapest.designs):
        return None
    if len(later) > 1 or (later and not any(d.shortfall for d in later[0].designs)):
        return None
    kept = (1 + _SOFTENING) / 2 if later else _SOFTENING
    # A blend with equal weights still keeps the annual totals.
    weights = {
        node: rounded(1 + kept * (of_hours - 1))
        for node, of_hours in cheapest.steps.weights.items()
    }
    return replace(cheapest.steps, weights=weights)


def _share_to_show(rounds: list[Findings]) -> float:
    """Return the multiple of the hidden costs that the weights aim at.

    Only extreme weights show a sharp peak, so it doubles for each failing round that
    did not halve the gap. It halves for each round whose weights no design could meet.
    """
    gaps = [max(design.shortfall for design in each.designs) for each in rounds]
    stalls = sum(max(HOLDS, last / 2) < gap < np.inf for last, gap in pairwise(gaps))
    planned = [sum(d.objective is not None for d in each.designs) for each in rounds]
    setbacks = int(np.sum(planned < np.maximum.accumulate(planned)))
    return 2.0 ** (stalls - setbacks)
