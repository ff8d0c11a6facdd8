"""The method: what operated designs teach, and the steps that follow from it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..aggregation.cluster import scaled_to_range
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats, Ints
from ..results.returned import HOLDS
from .clustering import clustered, clustering_features
from .sensitivities import Sensitivities
from .trial import Design
from .weights import weights_of_hours

# Between these gaps, weights mend the hours that fail, and new steps would fail in
# others. Below them the steps are too cautious, since storage acts alike in each.
_CAUTIOUS, _MENDABLE = -0.01, 0.5
_TARGET_DECAY = 0.8  # multiplies the weights' target after each round below _CAUTIOUS
# The variance of storage's features, as a multiple of the series'. Without weights,
# the scarce hours need most of the steps.
_STORAGE_WITH_WEIGHTS, _STORAGE_WITHOUT = 3, 0.3


@dataclass(frozen=True)
class Lesson:
    """What the hourly operations of one round show. Arrays have a row for each hour."""

    sequence: Ints
    designs: list[Design]
    """The scenarios' designs with that sequence."""
    features: Floats
    prices: dict[str, list[Floats]]
    """By node and operation, what one more unit of each of the node's series costs."""

    @property
    def gap(self) -> float:
        """The scenarios' largest gap, which is infinite if one has no hourly cost."""
        return max(own.shortfall or own.gap or 0 for own in self.designs)


class Method:
    """Learns from designs, and chooses steps for some scenarios' series."""

    def __init__(
        self, series: Floats, by_node: dict[str, Floats], optima: list[Sensitivities]
    ) -> None:
        """The nodes in `by_node` get weights, so it is empty for plain means."""
        self._series = np.unique(scaled_to_range(series), axis=1)
        self._by_node, self._optima = by_node, optima

    def lesson(
        self, sequence: Ints, designs: list[Design], operations: list[Sensitivities]
    ) -> Lesson:
        """Return what the operations show of the cost that `sequence` hides."""
        of_storage = _STORAGE_WITH_WEIGHTS if self._by_node else _STORAGE_WITHOUT
        features = clustering_features(self._series, sequence, operations, of_storage)
        prices = {
            node: [found.price_of(series, node) for found in operations]
            for node, series in self._by_node.items()
        }
        return Lesson(sequence, designs, features, prices)

    def steps(self, count: int, lessons: list[Lesson]) -> Sequences:
        """Return the steps and weights that follow from the lessons of all rounds."""
        # Only an optimum shows the use of a storage that no steps have yet made pay.
        known = [self.lesson(lessons[0].sequence, [], self._optima), *lessons]
        sequence, can_mend = lessons[-1].sequence, len(lessons) > 1 and self._by_node
        if not (can_mend and _CAUTIOUS <= lessons[-1].gap <= _MENDABLE):
            features = [self._series, *(lesson.features for lesson in known)]
            sequence = clustered(features, count, self._optima)
        share, weights = _share_to_show(lessons), {}
        for node, series in self._by_node.items():
            prices = [price for lesson in known for price in lesson.prices[node]]
            if np.ptp(found := weights_of_hours(sequence, series, prices, share)):
                weights[node] = found
        return Sequences(sequence, weights=weights)


def _share_to_show(lessons: list[Lesson]) -> float:
    """Return the multiple of the hidden costs that the weights aim at.

    It doubles for each failing round that did not halve the gap, and halves for each
    round whose weights left a scenario without any design.
    """
    gaps = [lesson.gap for lesson in lessons]
    stalls = sum(max(HOLDS, last / 2) < gap < np.inf for last, gap in pairwise(gaps))
    planned = [sum(d.objective is not None for d in own.designs) for own in lessons]
    setbacks = int(np.sum(planned < np.maximum.accumulate(planned)))
    return 2.0 ** (stalls - setbacks) * _TARGET_DECAY ** sum(
        gap < _CAUTIOUS for gap in gaps
    )
