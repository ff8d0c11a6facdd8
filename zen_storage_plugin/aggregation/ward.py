"""Ward's clustering without the matrix of all distances.

Two clusters that are each other's nearest neighbour merge in Ward's tree whatever
else happens, so all such pairs can merge at once. That gives the tree of the usual
algorithm from a few matrix products, in memory that grows linearly.
"""

import heapq
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController

from ..common.arrays import Floats, Ints
from ..common.machine import available_cores
from .sequence import count_steps, group_means, without_gaps

MAX_EXACT_POINTS = 20_000
_DISTANCES_PER_BLOCK = 500_000
_POINTS_PER_PART = 8_000
# With OpenMP builds of BLAS, a limit holds only in the thread that sets it.
_ONE_BLAS_THREAD = partial(ThreadpoolController().limit, limits=1, user_api="blas")


@dataclass(frozen=True)
class WardResult:
    labels: Ints
    # Where two merges cost the same, rounding decides, and libraries differ.
    had_ties: bool


def ward(points: Floats, weights: Floats, clusters: int) -> WardResult:
    """Cluster weighted points, numbering the clusters as tsam does."""
    distinct, twin = np.unique(
        _without_repeated_columns(points), axis=0, return_inverse=True
    )
    if len(distinct) < clusters:
        return WardResult(_split_twins(twin, clusters), had_ties=True)
    weight = np.bincount(twin, weights).astype(float)
    # The products are small, so whole blocks go to threads, and not parts of each.
    with _ONE_BLAS_THREAD():
        children, costs, had_ties = _grow_tree(distinct - distinct.mean(axis=0), weight)
    # Twins merge first and for free, which puts them between leaves and inner nodes.
    first_point = np.unique(twin, return_index=True)[1]
    leaf_rank = first_point + len(points) * (np.bincount(twin) > 1)
    inner_rank = 2 * len(points) + np.argsort(np.argsort(costs, kind="stable"))
    labels = _cut_tree(children, np.concatenate([leaf_rank, inner_rank]), clusters)
    return WardResult(labels[twin], had_ties)


def ward_in_parts(points: Floats, weights: Floats, clusters: int) -> Ints:
    """Approximate Ward in linear time: thin out similar points, then cluster."""
    share = max(_POINTS_PER_PART, 2 * clusters) / len(points)
    group = np.empty(len(points), dtype=np.int64)
    groups = 0
    for part in _similar_parts(points, np.arange(len(points))):
        kept = min(len(part), int(np.ceil(share * len(part))))
        group[part] = groups + ward(points[part], weights[part], kept).labels
        groups += kept
    centres = group_means(points, group, weights)
    sizes = np.bincount(group, weights).astype(float)
    return ward(centres, sizes, clusters).labels[group]


def ward_at_any_size(points: Floats, clusters: int) -> Ints:
    weights = np.ones(len(points))
    if len(points) > MAX_EXACT_POINTS:
        return ward_in_parts(points, weights, clusters)
    return ward(points, weights, clusters).labels


def _without_repeated_columns(points: Floats) -> Floats:
    """The same distances from fewer columns: many technologies share one series."""
    alike: dict[bytes, list[int]] = {}
    for number, column in enumerate(points.T):
        alike.setdefault(column.tobytes(), []).append(number)
    first, count = np.array([(twins[0], len(twins)) for twins in alike.values()]).T
    return points[:, first] * np.sqrt(count)


def _similar_parts(points: Floats, members: Ints) -> list[Ints]:
    if len(members) <= _POINTS_PER_PART:
        return [members]
    centred = points[members] - points[members].mean(axis=0)
    main_axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    ordered = members[np.argsort(centred @ main_axis, kind="stable")]
    halves = np.array_split(ordered, 2)
    return [part for half in halves for part in _similar_parts(points, half)]


def _split_twins(twin: Ints, clusters: int) -> Ints:
    """Reach the cluster count by giving the last repeated points their own."""
    first_use = np.unique(twin, return_index=True)[1]
    repeats = np.setdiff1d(np.arange(len(twin)), first_use)
    labels = twin.copy()
    labels[repeats[count_steps(twin) - clusters :]] = np.arange(
        count_steps(twin), clusters
    )
    return labels


def _grow_tree(centres: Floats, weight: Floats) -> tuple[Ints, Floats, bool]:
    """Each merge's two nodes and its cost; merge m makes node `len(centres) + m`."""
    leaves = len(centres)
    children = np.empty((leaves - 1, 2), dtype=np.int64)
    costs = np.empty(leaves - 1)
    node = np.arange(leaves)
    nearest = np.zeros(leaves, dtype=np.int64)
    cost, runner_up = np.zeros(leaves), np.zeros(leaves)
    stale = np.ones(leaves, dtype=bool)
    had_ties = False
    while len(node) > 1:
        rows = np.flatnonzero(stale)
        nearest[rows], cost[rows], runner_up[rows] = _nearest(centres, weight, rows)
        position = np.arange(len(node))
        left = np.flatnonzero((nearest[nearest] == position) & (position < nearest))
        if not len(left):
            # Ties can close a ring in which no two clusters choose each other.
            left, had_ties = np.array([cost.argmin()]), True
        right = nearest[left]
        pair = np.concatenate([left, right])
        margin = runner_up[pair] - cost[pair]
        had_ties |= bool((margin < 1e-11 * cost[pair] + 1e-13 * weight[pair]).any())

        merges = leaves - len(node) + np.arange(len(left))
        children[merges] = np.column_stack([node[left], node[right]])
        total = weight[left] + weight[right]
        shift = centres[right] - centres[left]
        costs[merges] = weight[left] * weight[right] / total * (shift**2).sum(axis=1)
        centres[left] += (weight[right] / total)[:, None] * shift
        weight[left], node[left] = total, leaves + merges

        merged = np.isin(position, pair)
        keep = ~np.isin(position, right)
        stale = (merged | merged[nearest])[keep]
        nearest = (np.cumsum(keep) - 1)[nearest[keep]]
        centres, weight, node = centres[keep], weight[keep], node[keep]
        cost, runner_up = cost[keep], runner_up[keep]
    return children, costs, had_ties


def _nearest(
    centres: Floats, weight: Floats, rows: Ints
) -> tuple[Ints, Floats, Floats]:
    """For each row its cheapest partner, that cost, and the second cheapest."""
    square = (centres**2).sum(axis=1)
    ones = np.ones(len(centres))
    # One product then gives |a|^2 - 2 a.b + |b|^2.
    of_rows = np.column_stack([-2 * centres[rows], square[rows], ones[rows]])
    others = np.vstack([centres.T, ones, square])
    inverse = 1 / weight
    partner = np.empty(len(rows), dtype=np.int64)
    best, second = np.empty(len(rows)), np.empty(len(rows))
    height = max(128, _DISTANCES_PER_BLOCK // len(centres))

    def search(start: int) -> None:
        block = slice(start, start + height)
        cost = of_rows[block] @ others
        cost /= inverse[rows[block], None] + inverse
        line = np.arange(len(cost))
        cost[line, rows[block]] = np.inf
        partner[block] = cost.argmin(axis=1)
        best[block] = cost[line, partner[block]]
        cost[line, partner[block]] = np.inf
        second[block] = cost.min(axis=1)

    with ThreadPoolExecutor(available_cores(), initializer=_ONE_BLAS_THREAD) as threads:
        list(threads.map(search, range(0, len(rows), height)))
    return partner, best, second


def _cut_tree(children: Ints, rank: Ints, clusters: int) -> Ints:
    """Undo the dearest merges. A cluster's place in the heap is its label."""
    leaves = len(children) + 1
    root = len(rank) - 1
    heap = [(-rank[root], root)]
    while len(heap) < clusters:
        halves = children[heap[0][1] - leaves]
        early, late = sorted(halves, key=rank.__getitem__)
        top = heap[0]
        heapq.heappush(heap, (max(-rank[early], top[0] + 0.5), early))
        heapq.heapreplace(heap, (max(-rank[late], top[0] + 0.25), late))
    label = np.full(len(rank), -1)
    label[[node for _, node in heap]] = np.arange(clusters)
    for node in range(root, leaves - 1, -1):
        if label[node] >= 0:
            label[children[node - leaves]] = label[node]
    return without_gaps(label[:leaves])
