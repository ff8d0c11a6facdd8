"""The factorisation as the barrier sees it: `factorise`, then `solve`."""

import threading
from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints
from ..team import Team
from . import dense
from .layout import TILE, lay_out
from .tree import find_fronts, inverse, operations

_WORTH_SHARING = 3e7  # operations in one front
_ROWS_AT_ONCE = 1024


class Factor:
    """Factorises `off_diagonal` plus a changing diagonal, as `L D L'`."""

    def __init__(self, off_diagonal: sparse.csr_array, order: Ints, team: Team) -> None:
        self._team = team
        self._order, fronts = find_fronts(off_diagonal, order)
        self._place = inverse(self._order)
        entries = off_diagonal.tocoo()
        rows, columns = self._place[entries.row], self._place[entries.col]
        below = rows > columns
        lower = sparse.csc_array(
            (entries.data[below], (rows[below], columns[below])), entries.shape
        )
        self._layout, self._schedule = lay_out(lower, fronts)
        self._width = np.diff(fronts.first)
        self._size = self._width + fronts.height
        self._widest = int(self._width.max(initial=0))
        self._is_large = (operations(fronts) > _WORTH_SHARING) & (self._size > TILE)
        self.operations = float(operations(fronts).sum())
        self.entries = int(self._layout.panel_start[-1])
        self.stored_numbers = self.entries + self._schedule.work_size
        self._numbers = dense.Numbers(
            np.empty(self.entries),
            np.empty(len(order)),
            np.empty(len(order)),
            np.empty(self._schedule.work_size),
        )
        tasks = self._schedule.tasks
        self._vector = np.empty(
            len(order) + len(tasks) * len(self._schedule.top_columns)
        )
        largest = self._size.max(initial=0)
        self._solves = [(task, np.empty(largest)) for task in tasks]
        self._top_part = np.empty(largest)
        self._thread = threading.local()

    def factorise(self, diagonal: Floats) -> None:
        """Factorise with a `diagonal` that has opposite signs at neighbours."""
        self._gather(diagonal, self._order, self._numbers.diagonal)
        self._share(dense.factorise_fronts, [(task,) for task in self._schedule.tasks])
        for is_large, run in groupby(self._schedule.top, self._is_large.__getitem__):
            if is_large:
                for front in run:
                    self._factorise_together(int(front))
            else:
                self._share(dense.factorise_fronts, [(np.array(list(run)),)])

    def solve(self, right_side: Floats, solution: Floats) -> None:
        """Write the solution for the last factorised matrix into `solution`."""
        count, top_columns = len(right_side), self._schedule.top_columns
        vector = self._vector
        state = self._layout, self._numbers, vector
        copies = vector[count:].reshape(len(self._solves), len(top_columns))
        self._gather(right_side, self._order, vector)
        copies[:] = 0
        self._team.each(dense.forward, self._solves, *state)
        vector[top_columns] += copies.sum(axis=0)
        dense.forward(self._schedule.top, self._top_part, *state)
        dense.backward(self._schedule.top, self._top_part, *state)
        copies[:] = vector[top_columns]
        self._team.each(dense.backward, self._solves, *state)
        self._gather(vector, self._place, solution)

    def _gather(self, source: Floats, places: Ints, target: Floats) -> None:
        def piece(first: int, stop: int) -> None:
            np.take(source, places[first:stop], out=target[first:stop], mode="clip")

        self._team.over(len(places), piece)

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
