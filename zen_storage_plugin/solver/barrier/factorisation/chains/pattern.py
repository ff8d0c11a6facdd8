"""Find one order of elimination that serves every hour of a chain.

An hour's nodes are numbered in four groups:

1. those that are eliminated within the hour, in that order;
2. the core, which ends with the *linked* nodes: those with an entry in the hour before,
   such as storage balances;
3. the linked nodes of the following hour;
4. the border.

Each entry on or above the diagonal of the first three groups has a *slot*.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....common.arrays import Ints
from ... import tuning
from .cutting import Stretch


class Pattern(NamedTuple):
    """The places of one hour's entries, as the compiled loops read them."""

    eliminated: int
    core: int
    linked: int
    start: Ints
    """Each node's first slot, which holds its diagonal."""
    border_start: Ints
    """Each node's first slot in the border."""
    other: np.ndarray
    """For each slot, the node at its other end."""
    targets: np.ndarray
    """For each pair of each pivot's neighbours, the slot or sum that it updates."""
    updated: Ints
    """The slots off the diagonal that are targets; first those that the matrix has."""
    panel_start: Ints
    """Where each core node's inverse pivot and multipliers begin in an hour's panel."""
    coupling_start: Ints
    """For each border node that touches the core, its range in the next two."""
    coupling_slot: np.ndarray
    coupling_row: np.ndarray
    """Counted from the start of the core."""


@dataclass(frozen=True)
class EliminationPlan:
    """A stretch's pattern, how it maps to the matrix, and its cost for each hour."""

    pattern: Pattern
    families: Ints
    """The stretch's family of each node in the first two groups."""
    slot_of_pair: Ints
    summed: Ints
    """Two rows: the places in the stretch's border of the sums among the targets."""
    coupled: Ints
    """The places in the stretch's border of the nodes in `coupling_start`."""
    work: float
    general_work: float
    """What the general factorisation would need instead."""
    general_entries: float


def plan(stretch: Stretch, leading: np.ndarray) -> EliminationPlan:
    """Plan a stretch's elimination, with the nodes marked in `leading` first."""
    count, other = stretch.node.shape[1], stretch.pairs[1]
    linked = np.unique(other[(other >= count) & (other < 2 * count)]) - count
    first = np.flatnonzero((leading[stretch.node] & (stretch.node >= 0)).any(axis=0))
    trial = _Graph(stretch)
    order, works, degrees = trial.minimum_degree(np.setdiff1d(first, linked), linked)
    eliminated = int(np.argmin(works))
    graph = _Graph(stretch)
    for node in order[:eliminated]:
        graph.eliminate(node)

    families = np.append(order, linked).astype(np.int64)
    timed = np.append(families, count + linked)
    size = len(timed) + len(stretch.border)
    number = np.full(2 * count + len(stretch.border), -1)
    number[timed], number[2 * count :] = np.arange(len(timed)), range(len(timed), size)
    rows = []
    for at, node in enumerate(timed.tolist()):
        near = np.sort(number[_members(graph.near[node])])
        rows.append(np.append(at, near[near > at]))
    pattern, sums, coupled, slot_of_pair = _lay_out(
        rows, eliminated, len(linked), size, np.sort(number[stretch.pairs], axis=0)
    )
    # There, each linked node stays beside two other hours' links and the whole border.
    front = 2 * len(linked) + len(coupled)
    general_entries = float(degrees.sum() + len(linked) * front)
    return EliminationPlan(
        pattern,
        families,
        slot_of_pair,
        np.array(np.divmod(sums, size)) - len(timed),
        coupled - len(timed),
        work=works[eliminated],
        general_work=float((degrees**2).sum() + len(linked) * front**2) / 2
        + tuning.STORED_ENTRY_COST * general_entries
        + tuning.GENERAL_NODE_COST * count,
        general_entries=general_entries,
    )


class _Graph:
    """One hour's graph during elimination. Neighbours are the bits of an integer."""

    def __init__(self, stretch: Stretch) -> None:
        self._timed, self._border = 2 * stretch.node.shape[1], len(stretch.border)
        self.near = [0] * self._timed
        for node, other in stretch.pairs.T.tolist():
            self.near[node] |= 1 << other
            if other < self._timed:
                self.near[other] |= 1 << node
        self._couplings = sum(map(self._in_border, range(self._timed)))

    def eliminate(self, pivot: int) -> list[int]:
        """Join the pivot's neighbours, and return those that are not in the border."""
        joined = self.near[pivot]
        self._couplings -= self._in_border(pivot)
        neighbours = _members(joined & ((1 << self._timed) - 1)).tolist()
        for node in neighbours:
            self._couplings -= self._in_border(node)
            self.near[node] = (self.near[node] | joined) & ~(1 << node | 1 << pivot)
            self._couplings += self._in_border(node)
        return neighbours

    def minimum_degree(
        self, first: Ints, linked: Ints
    ) -> tuple[list[int], list[float], Ints]:
        """Eliminate all but the linked nodes, those with the fewest neighbours first.

        Returns the order, the work of an hour if it stopped before each pivot or after
        the last, and each pivot's number of neighbours.
        """
        left, leads = set(range(self._timed // 2)) - set(linked.tolist()), set(first)

        def rank(node: int) -> tuple[bool, int, int]:
            return node not in leads, self.near[node].bit_count(), node

        queue = sorted(map(rank, left))
        order, degrees, so_far = [], [], 0.0
        works = [self._work_on_core(len(left), len(linked))]
        while left:
            *_, degree, pivot = entry = heapq.heappop(queue)
            if pivot not in left or entry != rank(pivot):
                continue
            left.remove(pivot)
            for node in left.intersection(self.eliminate(pivot)):
                heapq.heappush(queue, rank(node))
            order.append(pivot)
            degrees.append(degree)
            so_far += (
                tuning.SPARSE_UPDATE_COST * degree** 2 / 2
                + tuning.STORED_ENTRY_COST * (degree + 1)
            )
            if pivot in leads:
                works[-1] = np.inf
            works.append(so_far + self._work_on_core(len(left), len(linked)))
        return order, works, np.array(degrees, dtype=np.int64)

    def _work_on_core(self, unlinked: int, linked: int) -> float:
        core = unlinked + linked
        size, panel = core + linked, (core**2 + linked**2) / 2
        for_each_border_node = (
            core * linked + 2 * self._couplings + tuning.MOVED_NUMBER_COST * size
        )
        return (
            tuning.STORED_ENTRY_COST * (2 * panel + self._couplings)
            + tuning.SMALL_PRODUCT_COST * (2 * panel + self._couplings) * size
            + for_each_border_node * min(self._border, self._couplings)
        )

    def _in_border(self, node: int) -> int:
        return (self.near[node] >> self._timed).bit_count()


def _members(bits: int) -> Ints:
    packed = np.frombuffer(
        bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8
    )
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def _lay_out(
    rows: list[Ints], eliminated: int, linked: int, size: int, pairs: Ints
) -> tuple[Pattern, Ints, Ints, Ints]:
    """Return the pattern, the sums' keys, the border nodes, and the slots of `pairs`.

    `rows` lists each timed node and its later neighbours, among `size` nodes. An
    entry's key is `size * its earlier node + its later node`.
    """
    timed, lengths = len(rows), [len(row) for row in rows]
    start, other = np.append(0, np.cumsum(lengths)), np.concatenate(rows)
    node = np.repeat(np.arange(timed), lengths)
    keys = node * size + other

    fill = [np.zeros(0, np.int64)]
    for row in rows[:eliminated]:
        fill.append(np.add.outer(row[1:] * size, row[1:])[row[1:, None] <= row[1:]])
    filled = np.concatenate(fill)
    is_sum = filled >= timed * size
    targets = np.searchsorted(keys, filled)
    changed = np.setdiff1d(targets[~is_sum], start)
    sums, targets[is_sum] = np.unique(filled[is_sum], return_inverse=True)
    slot_of_pair = np.searchsorted(keys, pairs[0] * size + pairs[1])

    border_start = start[:-1] + np.bincount(node[other < timed], minlength=timed)
    core = np.arange(eliminated, timed - linked)
    reach = np.maximum.accumulate(other[border_start[core] - 1])

    # Border nodes that touch the same rows are neighbours, and so share the cache.
    slots = np.flatnonzero((node >= eliminated) & (other >= timed))
    coupled = other[slots][np.sort(np.unique(other[slots], return_index=True)[1])]
    place = np.zeros(size, np.int64)
    place[coupled] = np.arange(len(coupled))
    slots = slots[np.argsort(place[other[slots]], kind="stable")]
    pattern = Pattern(
        eliminated,
        len(core),
        linked,
        start,
        border_start,
        other.astype(np.uint32),
        targets.astype(np.uint32),
        changed[np.argsort(~np.isin(changed, slot_of_pair), kind="stable")],
        np.append(0, np.cumsum(reach - core + 1)),
        np.searchsorted(place[other[slots]], np.arange(len(coupled) + 1)),
        slots.astype(np.uint32),
        (node[slots] - eliminated).astype(np.uint32),
    )
    return pattern, sums, coupled, slot_of_pair
