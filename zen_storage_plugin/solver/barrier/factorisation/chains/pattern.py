"""Give each entry of an hour's factor its place, once for all hours of a year.

An hour's nodes are numbered in four groups:

1. those that are eliminated within the hour, in that order;
2. the core, which ends with the *linked* nodes: those with an entry in the hour before,
   such as storage balances;
3. the linked nodes of the following hour;
4. the border: the timeless nodes, the next stretch's cut, and this one's own.

Each entry on or above the diagonal of the first three groups has a *slot*. Its value is
a factor times a row of its tile's *values*, which begin with the stretch's table. Many
slots need no row of their own: a constant is a multiple of the table's row of ones, and
the fill between two constants is a multiple of their pivot's inverse.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints, starts_of
from .....common.memory import BORDER_COPIES_OF_A_THREAD
from .graph import Elimination, HourGraph, Pairs


class Pattern(NamedTuple):
    """The places of one hour's entries, as the compiled loops read them."""

    eliminated: int
    core: int
    linked: int
    table_rows: int
    """The rows of the values that hold series. Each node's diagonal comes next."""
    rows: int
    start: Ints
    """Each node's first slot, which holds its diagonal."""
    border_start: Ints
    """Each node's first slot in the border."""
    other: np.ndarray
    """For each slot, the node at its other end."""
    factor: Floats
    row: np.ndarray
    given: np.ndarray
    """For each entry of the matrix that elimination changes: its source and its row."""
    given_factor: Floats
    update_start: Ints
    """For each pivot, its range of updates to the values, and that to the sums."""
    updates: np.ndarray
    """For each: the two rows that it multiplies, and the row that it adds to."""
    update_factor: Floats
    panel_start: Ints
    """Where each core node's inverse pivot and multipliers begin in an hour's panel."""
    coupling_start: Ints
    """For each border node, its range in the next two."""
    coupling_slot: np.ndarray
    coupling_row: np.ndarray
    """Counted from the start of the core."""


@dataclass(frozen=True)
class EliminationPlan:
    """Holds a year's patterns, and how their nodes map to the year's."""

    ends: Pattern
    """For a stretch's first and last tile, which alone have entries in the cuts."""
    middle: Pattern
    families: Ints
    """The family of each node in the first two groups."""
    border_order: Ints
    """For each timeless node of the border, its number in the graph."""
    summed: Ints
    """Two rows: the places in the border of the sums that updates add to."""
    of_first_cut: Pairs
    """Both ends are places in the border."""

    @property
    def border(self) -> int:
        """The number of nodes in a chain's border, with both cuts."""
        return len(self.ends.coupling_start) - 1

    @property
    def numbers_per_hour(self) -> int:
        """What the table and the factor store."""
        return self.middle.rows + int(self.middle.panel_start[-1])

    @property
    def operations_per_hour(self) -> float:
        """Roughly those of a factorisation, most of which are for the border."""
        pattern = self.middle
        dense = pattern.core * pattern.linked + 2 * len(pattern.coupling_slot)
        return 2.0 * (len(pattern.updates) + dense * self.border)

    @property
    def bytes_of_thread(self) -> int:
        """What a thread needs for the dense matrices of the border."""
        return BORDER_COPIES_OF_A_THREAD * np.dtype(float).itemsize * self.border**2


def plan(graph: HourGraph, leading: np.ndarray, table_rows: int) -> EliminationPlan:
    """Plan a year's elimination, with the families marked in `leading` first."""
    linked, timed = graph.linked, graph.timed
    trial = Elimination(graph, graph.pairs(with_cuts=False))
    order, eliminated = trial.minimum_degree(np.flatnonzero(leading), linked)
    families = np.append(order, linked).astype(np.int64)
    nodes = np.append(families, np.arange(graph.families, timed))

    def neighbours(with_cuts: bool) -> list[Ints]:
        elimination = Elimination(graph, graph.pairs(with_cuts))
        for node in order[:eliminated]:
            elimination.eliminate(node)
        return [elimination.neighbours(node) for node in nodes.tolist()]

    of_ends, of_middle = neighbours(True), neighbours(False)
    # Border nodes that touch the same rows are neighbours, and so share the cache.
    met = np.concatenate([*of_middle[eliminated:], timed + np.arange(graph.border)])
    met = met[met >= timed] - timed
    border_order = met[np.sort(np.unique(met, return_index=True)[1])]
    size = timed + graph.border + 2 * len(linked)
    number = np.arange(size)
    number[np.append(nodes, timed + border_order)] = np.arange(timed + graph.border)

    def slots_of(near: list[Ints]) -> _Slots:
        rows = (np.sort(number[each]) for each in near)
        later = [np.append(at, row[row > at]) for at, row in enumerate(rows)]
        return _Slots(later, eliminated, len(linked), size)

    ends, middle = slots_of(of_ends), slots_of(of_middle)
    sums, direct = np.unique(ends.filled[ends.is_sum]), graph.of_first_cut
    return EliminationPlan(
        ends.pattern(graph.pairs(True), number, sums, table_rows),
        middle.pattern(graph.pairs(False), number, sums, table_rows),
        families,
        border_order,
        np.array(np.divmod(sums, size)) - timed,
        direct._replace(
            first=graph.border + len(linked) + direct.first,
            second=number[timed + direct.second] - timed,
        ),
    )


class _Slots:
    """Lists an hour's slots and updates, given each timed node's row of the factor.

    An entry's *key* is `size * its earlier node + its later node`.
    """

    def __init__(
        self, rows: list[Ints], eliminated: int, linked: int, size: int
    ) -> None:
        self._eliminated, self._linked, self._size = eliminated, linked, size
        self._timed, lengths = len(rows), np.array([len(row) for row in rows])
        self._start, self._other = starts_of(lengths), np.concatenate(rows)
        self._node = np.repeat(np.arange(self._timed), lengths)
        self._keys = self._node * size + self._other
        pairs = [np.zeros((2, 0), np.int64)]
        for pivot in range(eliminated):
            beside = np.arange(self._start[pivot] + 1, self._start[pivot + 1])
            pairs.append(beside[np.array(np.nonzero(beside[:, None] <= beside))])
        self._left, self._right = np.hstack(pairs)
        self.filled = self._other[self._left] * size + self._other[self._right]
        """The key of the entry that each update changes."""
        self.is_sum = self.filled >= self._timed * size

    def pattern(
        self, pairs: Pairs, number: Ints, sums: Ints, table_rows: int
    ) -> Pattern:
        """Return the pattern, given each node's `number` and the keys of the `sums`."""
        left, right, start, count = (
            self._left,
            self._right,
            self._start,
            len(self._keys),
        )
        low, high = np.sort([number[pairs.first], number[pairs.second]], axis=0)
        given = np.searchsorted(self._keys, low * self._size + high)
        target = np.searchsorted(self._keys, self.filled)  # `count` for a sum
        is_diagonal = np.append(self._node == self._other, True)
        parts = np.bincount(np.append(given, target), minlength=count + 1)
        is_single = (parts == 1) & ~is_diagonal

        factor, row = np.ones(count + 1), np.full(count + 1, -1)
        is_kept = is_single[given]
        factor[given[is_kept]] = pairs.factor[is_kept]
        row[given[is_kept]] = pairs.source[is_kept]
        is_multiple = is_single[target] & (row[left] == 0) & (row[right] == 0)
        factor[target[is_multiple]] = -(factor[left] * factor[right])[is_multiple]
        row[target[is_multiple]] = table_rows + self._node[left[is_multiple]]
        row[start[:-1]] = table_rows + np.arange(self._timed)
        own = np.flatnonzero(row[:count] < 0)
        row[own] = table_rows + self._timed + np.arange(len(own))

        adds_to = np.where(self.is_sum, np.searchsorted(sums, self.filled), row[target])
        turn = 2 * self._node[left] + self.is_sum
        order = np.flatnonzero(~is_multiple)
        order = order[np.argsort(turn[order], kind="stable")]
        updates = np.stack([row[left], row[right], adds_to], axis=1)[order]
        changed = np.stack([pairs.source, row[given]], axis=1)[~is_kept]
        border_start = start[:-1] + np.bincount(self._node[self._other < self._timed])
        core = np.arange(self._eliminated, self._timed - self._linked)
        reach = np.maximum.accumulate(self._other[border_start[core] - 1])
        return Pattern(
            self._eliminated,
            len(core),
            self._linked,
            table_rows,
            table_rows + self._timed + len(own),
            start,
            border_start,
            self._other.astype(np.uint32),
            factor[:count],
            row[:count].astype(np.uint32),
            changed.astype(np.uint32),
            pairs.factor[~is_kept],
            np.searchsorted(turn[order], np.arange(2 * self._eliminated + 1)),
            updates.astype(np.uint32),
            -(factor[left] * factor[right])[order],
            starts_of(reach - core + 1),
            *self._couplings(),
        )

    def _couplings(self) -> tuple[Ints, np.ndarray, np.ndarray]:
        """Return the core's slots in the border, listed for each border node."""
        node, other = self._node, self._other
        slots = np.flatnonzero((node >= self._eliminated) & (other >= self._timed))
        slots = slots[np.argsort(other[slots], kind="stable")]
        start = np.searchsorted(other[slots], np.arange(self._timed, self._size + 1))
        rows = node[slots] - self._eliminated
        return start, slots.astype(np.uint32), rows.astype(np.uint32)
