"""One hour's graph, and the order in which its nodes are best eliminated."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints
from ... import tuning


class Pairs(NamedTuple):
    """Entries between two nodes. Each is a factor times a row of a stretch's table."""

    first: Ints
    second: Ints
    factor: Floats
    source: Ints


@dataclass(frozen=True)
class HourGraph:
    """Holds the entries of an hour's families, by where their `second` end lies."""

    families: int
    linked: Ints
    """The rows that hold a column of the hour before, such as storage balances."""
    border: int
    """The number of timeless nodes that the families touch."""
    within: Pairs
    onward: Pairs
    """To the next hour's linked rows, which are counted by their place in `linked`."""
    to_border: Pairs
    to_first_cut: Pairs
    to_next_cut: Pairs
    of_first_cut: Pairs
    """From the cut to the border. These entries touch no node of the chain."""

    @property
    def timed(self) -> int:
        """The number of families, together with the next hour's linked rows."""
        return self.families + len(self.linked)

    def pairs(self, with_cuts: bool) -> Pairs:
        """Return all entries. The border comes after the timed nodes, then the cuts."""
        parts = [(self.within, 0), (self.onward, self.families)]
        parts.append((self.to_border, self.timed))
        if with_cuts:
            next_cut = self.timed + self.border
            parts.append((self.to_next_cut, next_cut))
            parts.append((self.to_first_cut, next_cut + len(self.linked)))
        shifted = (part._replace(second=part.second + by) for part, by in parts)
        return Pairs(*map(np.concatenate, zip(*shifted, strict=True)))


class Elimination:
    """One hour's graph during elimination. Neighbours are the bits of an integer."""

    def __init__(self, graph: HourGraph, pairs: Pairs) -> None:
        self._timed, self._border = graph.timed, graph.border
        self.near = [0] * self._timed
        for node, other in zip(
            pairs.first.tolist(), pairs.second.tolist(), strict=True
        ):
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

    def neighbours(self, node: int) -> Ints:
        """Return the neighbours that a node has, or had when it was eliminated."""
        return _members(self.near[node])

    def minimum_degree(self, first: Ints, linked: Ints) -> tuple[list[int], int]:
        """Eliminate all but the linked nodes, those with the fewest neighbours first.

        Returns the order, and after how many pivots the rest is best left to the core.
        """
        left = set(range(self._timed - len(linked))) - set(linked.tolist())
        leads = set(first.tolist())

        def rank(node: int) -> tuple[bool, int, int]:
            return node not in leads, self.near[node].bit_count(), node

        queue = sorted(map(rank, left))
        order, so_far = [], 0.0
        works = [self._work_on_core(len(left), len(linked))]
        while left:
            *_, degree, pivot = entry = heapq.heappop(queue)
            if pivot not in left or entry != rank(pivot):
                continue
            left.remove(pivot)
            for node in left.intersection(self.eliminate(pivot)):
                heapq.heappush(queue, rank(node))
            order.append(pivot)
            so_far += (
                tuning.SPARSE_UPDATE_COST * degree** 2 / 2
                + tuning.STORED_ENTRY_COST * (degree + 1)
            )
            if pivot in leads:
                works[-1] = np.inf
            works.append(so_far + self._work_on_core(len(left), len(linked)))
        return order, int(np.argmin(works))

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
