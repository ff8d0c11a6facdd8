"""Where every number of the factorisation lives, and which task computes it."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .....common.arrays import Floats, Ints, starts_of
from ... import tuning
from ...kernels.compiled import allocating_kernel, kernel
from .leaves import CoreEntries
from .tree import Fronts, operations

TILE = 192
"""Columns of an update in one matrix product."""


class Layout(NamedTuple):
    """A front is a square over its own columns and the later ones that it updates.

    Its own columns are its panel, which stays; the rest is its update, which its
    parent absorbs. Both are stored by columns, and only their lower triangles count.
    Of an update, each `TILE` of columns keeps only the rows from its first column on.
    """

    first: Ints
    panel_start: Ints
    update_start: Ints
    below_start: Ints
    """With `below_start[f + 1]`, front f's range in the next two."""
    below: np.ndarray
    """The columns that it updates, as slots of the vector that is solved for."""
    in_parent: np.ndarray
    first_child: Ints
    next_sibling: Ints
    entry_start: Ints
    """For each column, its range in the next two: the lower triangle's entries."""
    entry_row: np.ndarray
    """Counted within the front."""
    entry_place: np.ndarray
    """Where its value is kept. Entries in the same row add up."""


class Schedule(NamedTuple):
    """Says which fronts each thread can factorise by itself."""

    tasks: list[Ints]
    """Whole subtrees, which are independent of each other."""
    top: Ints
    """The fronts above them."""
    top_columns: Ints
    """Each task has slots of its own for these, after the vector's true entries."""
    work_size: int


@kernel
def diagonal_of_update(column: int, height: int) -> int:
    """Return where a column of an update has its diagonal entry."""
    left = column - column % TILE
    earlier_tiles = left * height - left * (left - TILE) // 2
    return earlier_tiles + (column - left) * (height - left + 1)


def lay_out(entries: CoreEntries, fronts: Fronts) -> tuple[Layout, Schedule]:
    """Place the numbers, given the `entries` of the ordered matrix."""
    first, parent, height = fronts
    width = np.diff(first)
    below_start = starts_of(height)
    count = len(entries.row)
    by_column = sparse.csc_array(
        (entries.place, (np.arange(count), entries.column)), (count, first[-1])
    )
    start = by_column.indptr.astype(np.int64)
    first_child, next_sibling, below, in_parent, entry_row = _structure(
        first,
        parent,
        below_start,
        start,
        entries.row[by_column.indices].astype(np.int64),
    )
    task = _share_out(fronts)
    tasks = [
        np.flatnonzero(task == number) for number in range(task.max(initial=0) + 1)
    ]
    update_start, work_size = _stack_updates(parent, height, task, len(tasks))

    on_top = np.repeat(task < 0, width)
    top_columns = np.flatnonzero(on_top)
    writer = np.repeat(task, height)
    shared = np.flatnonzero(on_top[below] & (writer >= 0))
    slot = (np.cumsum(on_top) - 1)[below[shared]]
    below[shared] = first[-1] + writer[shared] * len(top_columns) + slot
    layout = Layout(
        first,
        starts_of(width * (width + height)),
        update_start,
        below_start,
        below,
        in_parent,
        first_child,
        next_sibling,
        start,
        entry_row,
        by_column.data,
    )
    top = np.flatnonzero(task < 0)
    return layout, Schedule(tasks, top, top_columns, work_size)


def _share_out(fronts: Fronts) -> Ints:
    """Return each front's task, or -1 for the fronts above all tasks."""
    parent, size = fronts.parent, np.diff(fronts.first) + fronts.height
    cost = operations(fronts) + tuning.MOVED_ENTRY_COST * size**2 + tuning.FRONT_COST
    count = int(np.clip(cost.sum() / tuning.MIN_TASK_COST, 1, tuning.MOST_TASKS))
    subtree, members = _sum_subtrees(parent, cost)  # here, so that `warm_up` reaches it
    if count == 1:
        return np.zeros(len(parent), dtype=np.int64)
    on_top = np.append(subtree > cost.sum() / count, True)
    roots = np.flatnonzero(~on_top[:-1] & on_top[parent])
    task = np.full(len(parent), -1)
    loads = [(0.0, number) for number in range(count)]
    for root in roots[np.argsort(-subtree[roots], kind="stable")].tolist():
        load, number = loads[0]
        task[root + 1 - members[root] : root + 1] = number
        heapq.heapreplace(loads, (load + subtree[root], number))
    return task


@allocating_kernel
def _sum_subtrees(parent: Ints, cost: Floats) -> tuple[Floats, Ints]:
    total, members = cost.copy(), np.full(len(parent), 1)
    for front in range(len(parent)):
        if parent[front] >= 0:
            total[parent[front]] += total[front]
            members[parent[front]] += members[front]
    return total, members


@allocating_kernel
def _structure(
    first: Ints, parent: Ints, below_start: Ints, start: Ints, index: Ints
) -> tuple[np.ndarray, ...]:
    count = len(parent)
    first_child, next_sibling = np.full(count + 1, -1), np.full(count, -1)
    for front in range(count - 1, -1, -1):
        next_sibling[front] = first_child[parent[front]]
        first_child[parent[front]] = front

    # Row by row, so that each front's rows arrive sorted.
    owner, by_row = np.full(first[-1], 0), np.full(first[-1] + 2, 0)
    for entry in range(len(index)):
        by_row[index[entry] + 2] += 1
    for row in range(first[-1]):
        by_row[row + 2] += by_row[row + 1]
    entries, entry_front = np.full(len(index), 0), np.full(len(index), 0)
    for front in range(count):
        for column in range(first[front], first[front + 1]):
            owner[column] = front
            for entry in range(start[column], start[column + 1]):
                at = by_row[index[entry] + 1]
                entries[at], entry_front[at] = entry, front
                by_row[index[entry] + 1] += 1

    below = np.empty(below_start[-1], np.uint32)
    in_parent = np.empty(below_start[-1], np.uint32)
    entry_row = np.empty(len(index), np.uint32)
    filled, seen, local = np.full(count, 0), np.full(count, -1), np.full(count, 0)
    for row in range(first[-1]):
        seen[owner[row]], local[owner[row]] = row, row - first[owner[row]]
        for at in range(by_row[row], by_row[row + 1]):
            front, child_slot = entry_front[at], -1
            while True:
                is_new = seen[front] != row
                if is_new:
                    seen[front] = row
                    local[front] = first[front + 1] - first[front] + filled[front]
                if child_slot >= 0:
                    in_parent[child_slot] = local[front]
                if not is_new:
                    break
                child_slot = below_start[front] + filled[front]
                below[child_slot] = row
                filled[front] += 1
                front = parent[front]
            entry_row[entries[at]] = local[entry_front[at]]
    return first_child, next_sibling, below, in_parent, entry_row


@allocating_kernel
def _stack_updates(
    parent: Ints, height: Ints, task: Ints, tasks: int
) -> tuple[Ints, int]:
    """Give each task two stacks, so that a front never shares one with its children."""
    stack, size = np.full(len(parent), 0), np.full(len(parent), 0)
    for front in range(len(parent) - 1, -1, -1):
        size[front] = diagonal_of_update(max(height[front] - 1, 0), height[front]) + 1
        above = parent[front]
        odd = 1 - stack[above] % 2 if above >= 0 else 0
        stack[front] = 2 * (task[front] + 1) + odd
    start, to_free = np.full(len(parent), 0), np.full(len(parent), 0)
    used, peak = np.full(2 * tasks + 2, 0), np.full(2 * tasks + 3, 0)
    for front in range(len(parent)):
        number = stack[front]
        start[front] = used[number]
        used[number] += size[front]
        peak[number + 1] = max(peak[number + 1], used[number])
        used[number ^ 1] -= to_free[front]
        if parent[front] >= 0 and task[parent[front]] == task[front]:
            to_free[parent[front]] += size[front]
    for number in range(len(used)):
        peak[number + 1] += peak[number]
    for front in range(len(parent)):
        start[front] += peak[stack[front]]
    return start, peak[-1]
