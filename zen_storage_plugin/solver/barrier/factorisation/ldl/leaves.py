"""Eliminate the short columns at the bottom of the tree, one entry at a time.

Nearly all nodes are a limit, a level or its balance, with a few entries each. As dense
fronts they would spend most of their time on bookkeeping. So the place that each of
their products goes to is worked out once. The columns that are left are the *core*.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .....common.arrays import Floats, Ints, starts_of
from ... import tuning
from ...kernels.compiled import allocating_kernel, kernel
from ...kernels.team import ThreadTeam
from ..pivots import safe_pivot
from .tree import inverse

_LEAVES_IN_CACHE = 4096
_LEAVES_PER_TASK = 20_000
_ONE = np.uint64(1)


class CoreEntries(NamedTuple):
    """The core's lower triangle. Entries with the same row and column add up."""

    row: np.ndarray
    column: np.ndarray
    place: np.ndarray
    """Where `Leaves.values` has each entry's value."""


class _Task(NamedTuple):
    """Holds whole subtrees, which one thread works on.

    A leaf has one place for its pivot, and after that one for each entry below it.
    """

    height: np.ndarray
    row: np.ndarray
    """By place. A pivot has its node, and an entry its row in the solved vector."""
    values: Floats
    """By place, the inverse of D and the entries of L."""
    handed_over: Floats
    """For each subtree, the triangle that it adds to the core."""
    targets: np.ndarray
    """For each product of two entries of a leaf, the place that it changes."""
    given_place: np.ndarray
    given: Floats
    """The matrix's own entries."""
    first: int
    """The row of its first leaf."""


class _Columns(NamedTuple):
    """The factor's short columns. Nodes are numbered by the order of elimination."""

    is_core: np.ndarray
    start: Ints
    rows: np.ndarray
    root: Ints
    """For each leaf, the last leaf on its way to the core."""


@dataclass(frozen=True)
class Leaves:
    """Eliminates all subtrees that have only short columns."""

    core: Ints
    """The other nodes, in their order."""
    values: Floats
    """The leaves' columns, what they hand over, and the core's own entries."""
    entries: int
    operations: float
    _team: ThreadTeam
    _tasks: list[tuple[_Task]]
    _vector: Floats
    """The leaves' part of a solve, and then the `_copies`."""

    @property
    def _copies(self) -> Floats:
        """For each task, its own copy of the core's part of a solve."""
        shape = len(self._tasks), len(self.core)
        return self._vector[len(self._vector) - shape[0] * shape[1] :].reshape(shape)

    def factorise(self, diagonal: Floats) -> None:
        """Eliminate the leaves, and leave the core's entries in `values`."""
        self._team.each(_factorise, self._tasks, self.values, diagonal)

    def forward(self, right_side: Floats) -> Floats:
        """Solve with L and D, and return the right side that is left for the core."""
        self._copies[:] = 0
        self._team.each(_forward, self._tasks, right_side, self._vector)
        return right_side[self.core] + self._copies.sum(axis=0)

    def backward(self, of_core: Floats, solution: Floats) -> None:
        """Write the whole solution, given the core's part of it."""
        solution[self.core] = self._copies[:] = of_core
        self._team.each(_backward, self._tasks, self._vector, solution)


def split_off_leaves(
    matrix: sparse.csr_array, order: Ints, team: ThreadTeam, changing: np.ndarray
) -> tuple[Leaves, CoreEntries]:
    """Return the leaves, and the entries of the core, which end with the `changing`.

    The entries come apart, as they are too large to keep for the solve.
    """
    start, place = matrix.indptr.astype(np.int64), inverse(order).astype(np.uint32)
    neighbour = place[matrix.indices]
    is_core = np.zeros(len(order), bool)
    is_core[place[changing]] = True
    columns = _Columns(*_short_columns(start, neighbour, order, is_core))
    leaves, cuts = _grouped(columns, order)
    core = np.flatnonzero(columns.is_core)
    number = inverse(np.append(leaves, core))

    height = np.diff(columns.start)[leaves]
    places = own, triangle, products = _places(height, columns.root[leaves] == leaves)
    nodes = order[core]
    inner = sparse.tril(matrix[nodes][:, nodes])
    values = np.empty(triangle[-1] + inner.nnz + changing.shape[1])
    values[triangle[-1] :][: inner.nnz] = inner.data
    low, high = np.sort(number[place[changing]] - len(leaves), axis=0)
    kind = np.uint32 if len(values) < 2**32 else np.uint64
    row, targets = np.empty(own[-1], np.uint32), np.empty(products[-1], kind)
    of_core = np.empty((2, triangle[-1] - own[-1]), np.uint32)

    def task(count: int, first: int, stop: int) -> _Task:
        mine = leaves[first:stop]
        _aim_products(mine, number, columns, *places, targets, of_core)
        graph = start, neighbour, matrix.data, order
        given_place, given = _place_entries(
            mine, number, columns, *graph, row[own[first] :], count * len(core)
        )
        return _Task(
            height[first:stop].astype(np.uint8),
            row[own[first] : own[stop]],
            values[own[first] : own[stop]],
            values[triangle[first] : triangle[stop]],
            targets[products[first] : products[stop]],
            given_place,
            given,
            first,
        )

    pieces = [(count, *cut) for count, cut in enumerate(pairwise(cuts))]
    tasks = [(each,) for each in team.each(task, pieces)]
    vector = np.empty(len(leaves) + len(tasks) * len(core))
    entries, operations = int(own[-1]), 2.0 * products[-1]
    return (
        Leaves(nodes, values, entries, operations, team, tasks, vector),
        CoreEntries(
            _unsigned(of_core[0], inner.row, high),
            _unsigned(of_core[1], inner.col, low),
            np.arange(own[-1], len(values), dtype=kind),
        ),
    )


def _unsigned(*parts: np.ndarray) -> np.ndarray:
    return np.concatenate(parts, dtype=np.uint32, casting="unsafe")


def _places(height: Ints, is_root: np.ndarray) -> tuple[Ints, Ints, Ints]:
    """Return where each leaf's column, its triangle and its products begin.

    Only a subtree's root has a triangle. All triangles come after all columns.
    """
    pairs = height * (height + 1) // 2
    own, triangle, products = (
        starts_of(each) for each in (height + 1, pairs * is_root, pairs)
    )
    return own, triangle + own[-1], products


def _grouped(columns: _Columns, order: Ints) -> tuple[Ints, list[int]]:
    """Return the leaves in the order to work in, and where each task begins and ends.

    Subtrees of neighbouring nodes form a group that fits in the cache. Within it the
    order stays, in which like columns follow each other, so that loops are predictable.
    """
    leaves = np.flatnonzero(~columns.is_core)
    owner = order[columns.root[leaves]]
    group = (np.cumsum(np.bincount(owner)) // _LEAVES_IN_CACHE)[owner]
    ranks = np.argsort(group, kind="stable")
    group = group[ranks]
    count = int(np.clip(len(leaves) // _LEAVES_PER_TASK, 1, tuning.MOST_TASKS))
    inner = np.searchsorted(group, group[np.arange(1, count) * len(group) // count])
    return leaves[ranks], [0, *inner.tolist(), len(leaves)]


@allocating_kernel
def _short_columns(
    start: Ints, neighbour: np.ndarray, order: Ints, is_core: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return `_Columns`. A column has its own later neighbours, and its children's."""
    count, first = len(order), np.full(len(order) + 1, 0)
    rows = np.empty((tuning.FEW_NEIGHBOURS + 1) * count, np.uint32)
    child, sibling, seen = np.full(count, -1), np.full(count, -1), np.full(count, -1)
    for column in range(count):
        begin = end = first[column]
        later, source = (
            neighbour[start[order[column]] : start[order[column] + 1]],
            column,
        )
        while source >= 0:
            for row in later:
                if row > column and seen[row] != column:
                    seen[row], rows[end] = column, row
                    end += 1
            source = child[column] if source == column else sibling[source]
            later = rows[first[source] : first[source + 1]]
        if is_core[column] or end - begin > tuning.FEW_NEIGHBOURS:
            is_core[column] = True
            for at in range(begin, end):
                is_core[rows[at]] = True
            end = begin
        for last in range(begin + 1, end):
            at = last
            while at > begin and rows[at - 1] > rows[at]:
                rows[at - 1], rows[at] = rows[at], rows[at - 1]
                at -= 1
        if end > begin:
            sibling[column], child[rows[begin]] = child[rows[begin]], column
        first[column + 1] = end
    root = np.arange(count)
    for column in range(count - 1, -1, -1):
        if first[column] < first[column + 1] and not is_core[rows[first[column]]]:
            root[column] = root[rows[first[column]]]
    return is_core, first, rows[: first[count]], root


@kernel
def _aim_products(
    leaves: Ints,
    number: Ints,
    columns: _Columns,
    own: Ints,
    triangle: Ints,
    products: Ints,
    targets: np.ndarray,
    of_core: np.ndarray,
) -> None:
    """Write the leaves' `targets`, and the row and column of what they hand over.

    `own`, `triangle` and `products` say where each leaf's places of that kind begin.
    """
    count, (is_core, start, all_rows, roots) = len(own) - 1, columns
    for leaf in leaves:
        rows, root = all_rows[start[leaf] : start[leaf + 1]], roots[leaf]
        filled = products[number[leaf]]
        for left in range(len(rows)):
            column = np.int64(rows[left])
            # The triangle has a column for each of the root's rows.
            if is_core[column]:
                below, place = start[root] + 1, triangle[number[root]]
                while all_rows[below - 1] != column:
                    below, place = below + 1, place + start[root + 1] - below + 1
            else:
                below, place = start[column], own[number[column]]
            at = 0
            for row in rows[left:]:
                while row != column and (at == 0 or all_rows[below + at - 1] != row):
                    at += 1
                targets[filled] = place + at
                filled += 1
                if leaf == root:
                    of_core[0, place + at - own[count]] = number[row] - count
                    of_core[1, place + at - own[count]] = number[column] - count


@allocating_kernel
def _place_entries(
    leaves: Ints,
    number: Ints,
    columns: _Columns,
    start: Ints,
    neighbour: np.ndarray,
    entries: Floats,
    order: Ints,
    row: np.ndarray,
    shift: int,
) -> tuple[np.ndarray, Floats]:
    """Write a task's `row`, and return its `given_place` and `given`.

    Each task adds to a copy of its own of the core's rows, `shift` further on.
    """
    room = 0
    for leaf in leaves:
        for entry in range(start[order[leaf]], start[order[leaf] + 1]):
            room += neighbour[entry] > leaf
    given_place, given = np.empty(room, np.uint32), np.empty(room)
    place = filled = 0
    for leaf in leaves:
        rows = columns.rows[columns.start[leaf] : columns.start[leaf + 1]]
        row[place] = order[leaf]
        for at in range(len(rows)):
            row[place + 1 + at] = number[rows[at]] + shift * columns.is_core[rows[at]]
        for entry in range(start[order[leaf]], start[order[leaf] + 1]):
            if neighbour[entry] > leaf:
                at = 0
                while rows[at] != neighbour[entry]:
                    at += 1
                given_place[filled], given[filled] = place + 1 + at, entries[entry]
                filled += 1
        place += 1 + len(rows)
    return given_place, given


@kernel
def _factorise(task: _Task, all_values: Floats, diagonal: Floats) -> None:
    values = task.values
    for at in range(len(values)):
        values[at] = 0
    for at in range(len(task.handed_over)):
        task.handed_over[at] = 0
    for at in range(len(task.given)):
        values[task.given_place[at]] = task.given[at]
    place = product = np.uint64(0)
    for height in task.height:
        own, last = diagonal[task.row[place]], place + height
        values[place] = per_pivot = 1 / safe_pivot(own + values[place], own)
        while place < last:
            place += _ONE
            factor, other = values[place] * per_pivot, place
            while other <= last:
                all_values[task.targets[product]] -= factor * values[other]
                other, product = other + _ONE, product + _ONE
            values[place] = factor
        place += _ONE


@kernel
def _forward(task: _Task, right_side: Floats, vector: Floats) -> None:
    own, place = vector[task.first :], np.uint64(0)
    for leaf in range(len(task.height)):
        own[leaf] = 0
    for leaf in range(len(task.height)):
        value, last = right_side[task.row[place]] + own[leaf], place + task.height[leaf]
        own[leaf] = value * task.values[place]
        while place < last:
            place += _ONE
            vector[task.row[place]] -= task.values[place] * value
        place += _ONE


@kernel
def _backward(task: _Task, vector: Floats, solution: Floats) -> None:
    own, place = vector[task.first :], np.uint64(len(task.row))
    leaf = np.uint64(len(task.height))
    while leaf > 0:
        leaf, place = leaf - _ONE, place - _ONE
        value, pivot = own[leaf], place - task.height[leaf]
        while place > pivot:
            value -= task.values[place] * vector[task.row[place]]
            place -= _ONE
        own[leaf] = solution[task.row[place]] = value
