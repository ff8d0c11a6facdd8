"""Choose the next steps and weights from what the operated designs have shown."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..aggregation.sequence_file import Sequences
from ..arrays import Floats, Ints
from ..results.returned import HOLDS
from .clustering import clustered, clustering_features
from .sensitivities import Sensitivities
from .trial import Design
from .weights import weights_of_hours


@dataclass(frozen=True)
class Findings:
    """What the hourly operations of one round show. Arrays have a row for each hour."""

    sequence: Ints
    designs: list[Design]
    """The scenarios' designs with that sequence."""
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
        self, sequence: Ints, designs: list[Design], operations: list[Sensitivities]
    ) -> Findings:
        """Return what the operations show of the cost that `sequence` hides."""
        prices = {
            node: [operation.price_of(series, node) for operation in operations]
            for node, series in self.series_by_node.items()
        }
        features = clustering_features(sequence, operations)
        return Findings(sequence, designs, features, prices)

    def steps(self, count: int, rounds: list[Findings]) -> Sequences:
        """Return the steps and weights that follow from the findings of all rounds."""
        # Only an optimum shows the use of a storage that no steps have yet made pay.
        known = [self.findings(rounds[0].sequence, [], self.optima), *rounds]
        features, sequence = [each.features for each in known], rounds[-1].sequence
        if any(block.size for block in features):  # otherwise the steps hide nothing
            sequence = clustered(features, count, self.optima)
        share, weights = _share_to_show(rounds), {}
        for node, series in self.series_by_node.items():
            prices = [price for each in known for price in each.prices[node]]
            if np.ptp(found := weights_of_hours(sequence, series, prices, share)):
                weights[node] = found
        return Sequences(sequence, weights=weights)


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
