"""The factorisation as the barrier sees it: `factorise`, then `solve`."""

import threading
from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from .....common.arrays import Floats, Ints
from ... import tuning
from ...kernels.team import ThreadTeam
from . import dense
from .layout import TILE, lay_out
from .leaves import CoreEntries, split_off_leaves
from .tree import find_fronts, inverse, operations

_ROWS_AT_ONCE = 1024
_NO_ENTRIES = np.zeros((2, 0), np.int32)


class Factor:
    """Factorises `off_diagonal` plus a changing diagonal, as `L D L'`.

    `changing` has two rows, with the ends of further entries on one side of the
    diagonal or on it. The caller writes their values into `added`.
    """

    def __init__(
        self,
        off_diagonal: sparse.csr_array,
        order: Ints,
        team: ThreadTeam,
        changing: np.ndarray = _NO_ENTRIES,
    ) -> None:
        self._team = team
        self._leaves, (row, column, place) = split_off_leaves(
            off_diagonal, order, team, changing
        )
        self.added = self._leaves.values[len(self._leaves.values) - changing.shape[1] :]
        count = len(self._leaves.core)
        lower = sparse.csr_array((np.ones(len(row), bool), (row, column)), (count,) * 2)
        self._order, fronts = find_fronts(lower)
        self._place = inverse(self._order)
        entries = CoreEntries(self._place[row], self._place[column], place)
        self._layout, self._schedule = lay_out(entries, fronts)
        self._width = np.diff(fronts.first)
        self._size = self._width + fronts.height
        self._widest = int(self._width.max(initial=0))
        self._is_large = (operations(fronts) > tuning.SHARED_FRONT_COST) & (
            self._size > TILE
        )
        self.operations = float(operations(fronts).sum()) + self._leaves.operations
        panels, updates = int(self._layout.panel_start[-1]), self._schedule.work_size
        self.entries = panels + self._leaves.entries
        self.stored_numbers = panels + updates + len(self._leaves.values)
        self._numbers = dense.Numbers(
            np.empty(panels),
            np.empty(count),
            np.empty(count),
            np.empty(updates),
            self._leaves.values,
        )
        self.idle = self._numbers.updates
        """Memory that is free from one factorisation to the next."""
        tasks = self._schedule.tasks
        shape = len(tasks), len(self._schedule.top_columns)
        self._vector = np.empty(count + shape[0] * shape[1])
        self._copies = self._vector[count:].reshape(shape)
        largest = self._size.max(initial=0)
        self._solves = [(task, np.empty(largest)) for task in tasks]
        self._top_part = np.empty(largest)
        self._thread = threading.local()

    def factorise(self, diagonal: Floats) -> None:
        """Factorise with a `diagonal` that has opposite signs at neighbours."""
        self._leaves.factorise(diagonal)
        self._numbers.diagonal[:] = diagonal[self._leaves.core[self._order]]
        self._share(dense.factorise_fronts, [(task,) for task in self._schedule.tasks])
        for is_large, run in groupby(self._schedule.top, self._is_large.__getitem__):
            if is_large:
                for front in run:
                    self._factorise_together(int(front))
            else:
                self._share(dense.factorise_fronts, [(np.array(list(run)),)])

    def solve(self, right_side: Floats, solution: Floats) -> None:
        """Write the solution for the last factorised matrix into `solution`."""
        state = self._layout, self._numbers, self._vector
        self._vector[self._place] = self._leaves.forward(right_side)
        self._copies[:] = 0
        self._team.each(dense.forward, self._solves, *state)
        self._vector[self._schedule.top_columns] += self._copies.sum(axis=0)
        dense.forward(self._schedule.top, self._top_part, *state)
        dense.backward(self._schedule.top, self._top_part, *state)
        self._copies[:] = self._vector[self._schedule.top_columns]
        self._team.each(dense.backward, self._solves, *state)
        self._leaves.backward(self._vector[self._place], solution)

    def _factorise_together(self, front: int) -> None:
        width, size = int(self._width[front]), int(self._size[front])
        tiles = [(at, min(at + TILE, width)) for at in range(0, width, TILE)]
        self._team.each(dense.assemble, tiles, front, self._layout, self._numbers)
        for left in range(0, width, dense.BLOCK):
            right = min(left + dense.BLOCK, width)
            self._share(dense.eliminate, [(left, right, left, right, front)])
            pieces = 2 * -((right - size) // (2 * _ROWS_AT_ONCE))
            cuts = np.linspace(right, size, pieces + 1).astype(int).tolist()
            strips = [(*cuts[at : at + 2], left, right, front) for at in range(pieces)]
            self._share(dense.eliminate, strips)
        lefts = range(width, size, TILE)
        self._share(dense.update_tile, [(left, front) for left in lefts])

    def _share(self, work: Callable[..., None], pieces: list[Any]) -> None:
        def with_scratch(*piece: Any) -> None:
            if not hasattr(self._thread, "scratch"):
                self._thread.scratch = dense.Scratch.for_width(self._widest)
            work(*piece, self._layout, self._numbers, self._thread.scratch)

        self._team.each(with_scratch, pieces)
