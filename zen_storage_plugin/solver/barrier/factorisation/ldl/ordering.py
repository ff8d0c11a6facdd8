"""Choose the order of elimination.

Most of a program is hourly limits and chains of levels, whose rows have few
neighbours. They are peeled off in rounds, every other link of a chain at a time, as in
cyclic reduction. The small core that is left goes to nested dissection.

A capacity touches every step. Such *hubs* hide from nested dissection that the steps
are otherwise nearly independent, so it is also tried with the hubs kept until last.
Without its hubs, a pathway falls apart into the operation of its years. Each year joins
its capacities in a dense block, and those blocks are dissected in their turn.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .....common.arrays import Ints
from ... import tuning
from ...kernels.compiled import allocating_kernel
from .tree import column_heights


def elimination_order(graph: sparse.csr_array, leading: np.ndarray) -> Ints:
    """Return the order of elimination, with the nodes marked in `leading` first.

    No two of those may be neighbours.
    """
    start, index = graph.indptr.astype(np.int64), graph.indices.astype(np.int32)
    order, left = [np.flatnonzero(leading)], np.flatnonzero(~leading)
    start, index = _without(start, index, leading)
    neighbours = 2
    while neighbours <= tuning.FEW_NEIGHBOURS:
        degree = np.diff(start)
        few = np.flatnonzero(degree <= neighbours)
        chosen = _independent(start, index, few[np.argsort(degree[few], kind="stable")])
        if chosen.sum() > tuning.MIN_SHARE_PER_ROUND * len(left):
            order.append(left[chosen])
            left = left[~chosen]
            start, index = _without(start, index, chosen)
        else:
            neighbours += 1 + neighbours // 3
    if len(left):
        core = sparse.csr_array((np.ones(len(index)), index, start), (len(left),) * 2)
        order.append(left[_order_core(core)])
    return np.concatenate(order)


def _order_core(core: sparse.csr_array) -> Ints:
    """Return the order that takes fewer operations: with the hubs last, or not."""
    degree = np.diff(core.indptr)
    is_hub = degree > tuning.HUB_DEGREE * degree.mean()
    orders = [_dissected(core)]
    if is_hub.any():
        orders.append(_with_hubs_last(core, is_hub))
    return min(orders, key=lambda order: (column_heights(core, order) ** 2.0).sum())


def _with_hubs_last(core: sparse.csr_array, is_hub: np.ndarray) -> Ints:
    """Order the large parts that the hubs join, and then the border that is left."""
    others = np.flatnonzero(~is_hub)
    part = connected_components(core[others][:, others], directed=False)[1]
    size = np.bincount(part)
    is_large = size >= tuning.LARGE_PART * size.max()
    if is_large.sum() == 1:
        return np.append(_among(core, others), np.flatnonzero(is_hub))
    inner, part = others[is_large[part]], part[is_large[part]]
    border = np.setdiff1d(np.arange(len(is_hub)), inner, assume_unique=True)
    members = np.ones(len(inner), bool), (np.arange(len(inner)), part)
    touches = core[border][:, inner].astype(bool) @ sparse.csr_array(members)
    joined = touches @ touches.T + core[border][:, border].astype(bool)
    joined.setdiag(False)
    joined.eliminate_zeros()
    return np.append(_among(core, inner), border[_dissected(joined)])


def _among(core: sparse.csr_array, nodes: Ints) -> Ints:
    return nodes[_dissected(core[nodes][:, nodes])]


def _dissected(core: sparse.csr_array) -> Ints:
    try:
        import pymetis
    except ImportError:
        # METIS has no wheel for Windows. Minimum degree is good up to some 100 steps.
        import feral

        matrix = feral.from_scipy((core + sparse.eye_array(core.shape[0])).tocsc())
        return np.array(feral.analyze(matrix, ordering="amd").perm)
    graph = (
        part.astype(pymetis.zero_copy_dtype()) for part in (core.indptr, core.indices)
    )
    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(*graph))[0])


@allocating_kernel
def _independent(start: Ints, index: np.ndarray, candidates: Ints) -> np.ndarray:
    """Take the candidates in turn, but no neighbour of one that was taken."""
    state = np.full(len(start) - 1, 0)
    for node in candidates:
        if state[node] == 0:
            state[node] = 1
            for entry in range(start[node], start[node + 1]):
                state[index[entry]] = -1
    return state == 1


@allocating_kernel
def _without(
    start: Ints, index: np.ndarray, gone: np.ndarray
) -> tuple[Ints, np.ndarray]:
    """Return the graph once the nodes in `gone` are eliminated.

    They are not neighbours of each other. Eliminating a node joins all its neighbours.
    """
    number, kept, room = np.full(len(gone), -1), 0, len(index)
    for node in range(len(gone)):
        if gone[node]:
            room += (start[node + 1] - start[node]) ** 2
        else:
            number[node] = kept
            kept += 1
    new_start, new_index = np.full(kept + 1, 0), np.empty(room, np.int32)
    seen, filled = np.full(len(gone), -1), 0
    for node in range(len(gone)):
        if gone[node]:
            continue
        seen[node] = node
        for entry in range(start[node], start[node + 1]):
            via = index[entry]
            reached = (start[via], start[via + 1]) if gone[via] else (entry, entry + 1)
            for at in range(*reached):
                if seen[index[at]] != node:
                    seen[index[at]] = node
                    new_index[filled] = number[index[at]]
                    filled += 1
        new_start[number[node] + 1] = filled
    return new_start, new_index[:filled]
