"""Group a matrix's columns into fronts: dense blocks that are eliminated together.

Liu (1992), The multifrontal method for sparse matrix solution, SIAM Review 34.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .....common.arrays import Floats, Ints, starts_of
from ...kernels.compiled import allocating_kernel


class Fronts(NamedTuple):
    """A forest in postorder. Front f eliminates columns `first[f]:first[f + 1]`."""

    first: Ints
    parent: Ints
    """-1 for a root."""
    height: Ints
    """How many later columns it updates."""


def find_fronts(lower: sparse.csr_array) -> tuple[Ints, Fronts]:
    """Return an order that keeps a lower triangle's fill, and its fronts."""
    start, index = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    order = np.arange(lower.shape[0])
    parent, height = _column_tree(start, index, order, order)
    head, width = _amalgamate(parent, height)
    heads = np.flatnonzero(head == np.arange(len(head)))
    number = np.cumsum(head == np.arange(len(head))) - 1
    above = np.where(parent[heads] < 0, -1, number[head[parent[heads]]])
    place = _postorder(above)
    visit = inverse(place)
    fronts = Fronts(
        first=starts_of(width[heads][visit]),
        parent=np.where(above < 0, -1, place[above])[visit],
        height=height[heads][visit],
    )
    return np.argsort(place[number[head]], kind="stable"), fronts


def column_heights(graph: sparse.csr_array, order: Ints) -> Ints:
    """Return how many entries each column of the factor has below its diagonal."""
    start, index = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    order = order.astype(np.int64)
    return _column_tree(start, index, order, inverse(order))[1]


def operations(fronts: Fronts) -> Floats:
    """Return the floating-point operations of each front."""
    height = fronts.height.astype(float)
    return ((height + np.diff(fronts.first)) ** 3 - height**3) / 3


def inverse(order: Ints) -> Ints:
    """Return the inverse of a permutation."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


@allocating_kernel
def _column_tree(
    start: Ints, index: Ints, order: Ints, place: Ints
) -> tuple[Ints, Ints]:
    """Return the elimination tree, and each column's count of entries below it."""
    parent, seen = np.full(len(order), -1), np.full(len(order), -1)
    height = np.zeros(len(order), np.int64)
    for row in range(len(order)):
        seen[row] = row
        for entry in range(start[order[row]], start[order[row] + 1]):
            column = place[index[entry]]
            while column < row and seen[column] != row:
                seen[column] = row
                height[column] += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
    return parent, height


@allocating_kernel
def _amalgamate(parent: Ints, height: Ints) -> tuple[Ints, Ints]:
    """Merge a front into its parent where the zeros cost less than the hand-over.

    Returns each column's last fellow, which stands for the front, and its width.
    """
    head, width = np.arange(len(parent)), np.full(len(parent), 1)
    held = np.full(len(parent), 0)
    for child in range(len(parent)):
        above = parent[child]
        if above >= 0:
            size = width[above] + height[above]
            zeros = width[child] * (size - height[child])
            # Counting only the new zeros would let a long chain merge bit by bit.
            total = zeros + held[child] if zeros else 0
            # In units of one entry handed over. A zero is read in every solve.
            if total * (6 + size / 25) <= 40 + height[child] ** 2 / 2:
                held[above] += zeros + held[child]
                head[child] = above
                width[above] += width[child]
    for column in range(len(parent) - 1, -1, -1):
        head[column] = head[head[column]]
    return head, width


@allocating_kernel
def _postorder(parent: Ints) -> Ints:
    """Return each node's place in postorder. Parents must follow their children."""
    size = np.full(len(parent) + 1, 1)
    for node in range(len(parent)):
        size[parent[node]] += size[node]
    # The extra last entry is the parent of all roots.
    place, free = np.full(len(parent), 0), np.full(len(parent) + 1, len(parent) - 1)
    for node in range(len(parent) - 1, -1, -1):
        place[node] = free[parent[node]]
        free[parent[node]] -= size[node]
        free[node] = place[node] - 1
    return place
