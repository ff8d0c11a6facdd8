"""Cut a program's hours into chains that meet only in the border.

A *node* is a column or a row, and a *family* is the same node in every hour. Where the
year is cut, the storage balances of the hour after the cut join the border. So do those
of the first hour, if levels wrap around or come from another year.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .....common.arrays import Floats, Ints
from ....program import TIMELESS, Hours
from ...kernels.compiled import allocating_kernel
from ...kernels.vectors import LANES

_MOST_CUTS = 8  # fixed, so that the answer has the same bits on any number of threads
_FEWEST_HOURS = 4 * LANES
_FEWEST_FAMILIES = 32  # smaller groups share a chain
_FEWEST_REMOTE = 200


@dataclass(frozen=True)
class Stretch:
    """A part of the matrix: some consecutive hours of connected rows and columns."""

    node: np.ndarray
    """By hour and family, the node; -1 where that hour has none."""
    border: Ints
    pairs: Ints
    """Two rows: the numbers of the two ends of each entry that some hour has."""
    pair: np.ndarray
    """For each entry of each hour, its column in `pairs`."""
    hour: np.ndarray
    value: Floats


class Cuts:
    """Splits a matrix into a border, and stretches of hours that meet only there.

    The *remote* nodes touch no hour, such as investments and aggregated years.
    """

    def __init__(self, coupling: sparse.csr_array, hours: Hours) -> None:
        self._coupling = coupling
        count = int(np.clip(hours.count // _FEWEST_HOURS, 1, _MOST_CUTS))
        blocks = -(-hours.count // LANES)
        self._first_hours = np.append(
            np.arange(count) * blocks // count * LANES, hours.count
        )
        is_timed = hours.place != TIMELESS
        self._hour, self._family = np.divmod(hours.place, np.int32(hours.families))
        opens = np.isin(np.arange(hours.count), self._first_hours)
        is_timed &= ~_reaches_across(
            coupling.indptr.astype(np.int64), coupling.indices, self._hour, opens
        )
        self._hour[~is_timed] = TIMELESS
        timeless = np.flatnonzero(~is_timed)
        is_remote = abs(coupling[timeless]) @ is_timed == 0
        # A few are quicker to factorise with the border.
        is_remote &= is_remote.sum() > max((~is_remote).sum(), _FEWEST_REMOTE)
        self.border, self.remote = timeless[~is_remote], timeless[is_remote]
        self._node = np.full((hours.count, hours.families), -1, np.int32)
        self._node.ravel()[hours.place[is_timed]] = np.flatnonzero(is_timed)
        self._family[self.border] = np.arange(len(self.border))

    def stretches(self) -> Iterator[Stretch]:
        """Yield the stretches between the cuts, each of which becomes a chain."""
        for first, stop in zip(self._first_hours, self._first_hours[1:], strict=False):
            yield from self._separate(self._stretch(first, stop))

    def _stretch(self, first: int, stop: int) -> Stretch:
        """Return all families in these hours, with each entry listed once."""
        node = self._node[first:stop]
        count, present = node.shape[1], node[node >= 0]
        rows = self._coupling[present]
        hour, family = (
            np.repeat(part[present], np.diff(rows.indptr))
            for part in (self._hour, self._family)
        )
        other_hour, other = self._hour[rows.indices], self._family[rows.indices]
        other += np.select(
            [other_hour == TIMELESS, other_hour > hour],
            [np.int32(2 * count), np.int32(count)],
        )
        kept = (other >= count) | ((other_hour == hour) & (other > family))
        width = 2 * count + len(self.border)
        pair, keys = pd.factorize(family[kept].astype(np.int64) * width + other[kept])
        pairs = np.array(np.divmod(keys, width))
        return Stretch(
            node, self.border, pairs, pair, hour[kept] - first, rows.data[kept]
        )

    def _separate(self, whole: Stretch) -> Iterator[Stretch]:
        """Split off the years, and the places that no line connects."""
        count, (family, other) = whole.node.shape[1], whole.pairs
        is_timed = other < 2 * count
        links = np.ones(is_timed.sum()), (family[is_timed], other[is_timed] % count)
        group = connected_components(
            sparse.coo_array(links, (count, count)), directed=False
        )[1]
        group[np.bincount(group)[group] < _FEWEST_FAMILIES] = -1
        is_present, group_of_entry = (
            (whole.node >= 0).any(axis=0),
            group[family][whole.pair],
        )
        for each in np.unique(group[is_present]):
            families = np.flatnonzero(is_present & (group == each))
            pairs, entries = group[family] == each, group_of_entry == each
            border = np.unique(other[pairs & ~is_timed])
            numbers = np.concatenate([families, count + families, border])
            yield Stretch(
                whole.node[:, families],
                whole.border[border - 2 * count],
                np.searchsorted(numbers, whole.pairs[:, pairs]),
                (np.cumsum(pairs, dtype=np.int32) - 1)[whole.pair[entries]],
                whole.hour[entries].astype(np.int32),
                whole.value[entries],
            )


@allocating_kernel
def _reaches_across(
    start: Ints, index: np.ndarray, hour: np.ndarray, opens: np.ndarray
) -> np.ndarray:
    """Mark one end of each entry that crosses a cut, wraps around, or skips an hour."""
    marked = np.full(len(hour), False)
    for node in range(len(hour)):
        its_hour = hour[node]
        for entry in range(start[node], start[node + 1] if its_hour >= 0 else 0):
            other = hour[index[entry]]
            if other > its_hour + 1 or (
                other >= 0 and other == its_hour - 1 and opens[its_hour]
            ):
                marked[node] = True
    return marked
