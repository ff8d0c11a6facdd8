"""The arithmetic within a front. Rows and columns are counted within it."""

from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints
from ...kernels.blas import Arguments, add_product, room_for_arguments
from ...kernels.compiled import kernel
from ..pivots import safe_pivot
from .layout import TILE, Layout, diagonal_of_update

BLOCK = 96
"""Pivots that are eliminated before the next matrix product."""
_TOO_SMALL_FOR_BLAS = 600  # multiplications
_FEW_PIVOTS = 16


class Numbers(NamedTuple):
    """The values of a factorisation, at the places that `Layout` gives."""

    panels: Floats
    """L, whose diagonal is 1."""
    pivots: Floats
    """D."""
    diagonal: Floats
    """The matrix's. Without rounding, a pivot has its sign and is no smaller."""
    updates: Floats
    entries: Floats
    """The matrix's, and what the leaves add to them."""


class Scratch(NamedTuple):
    """One thread's memory."""

    values: Floats
    arguments: Arguments

    @classmethod
    def for_width(cls, width: int) -> "Scratch":
        """Return the memory for fronts of up to `width` pivots."""
        return cls(np.empty(TILE * width), room_for_arguments())


@kernel
def _shape(front: int, layout: Layout) -> tuple[int, int]:
    width = layout.first[front + 1] - layout.first[front]
    return width, width + layout.below_start[front + 1] - layout.below_start[front]


@kernel
def assemble(
    left: int, right: int, front: int, layout: Layout, numbers: Numbers
) -> None:
    """Fill some columns with the matrix's entries and the children's updates."""
    width, size = _shape(front, layout)
    height = size - width
    panel = numbers.panels[layout.panel_start[front] :]
    update = numbers.updates[layout.update_start[front] :]
    for column in range(left, min(right, width)):
        target = panel[column * size : (column + 1) * size]
        for row in range(size):
            target[row] = 0
        place = layout.first[front] + column
        target[column] = numbers.diagonal[place]
        for entry in range(layout.entry_start[place], layout.entry_start[place + 1]):
            target[layout.entry_row[entry]] += numbers.entries[
                layout.entry_place[entry]
            ]
    for column in range(max(left - width, 0), right - width):
        target = update[diagonal_of_update(column, height) :]
        for row in range(height - column):
            target[row] = 0

    child = layout.first_child[front]
    while child >= 0:
        rows = layout.in_parent[
            layout.below_start[child] : layout.below_start[child + 1]
        ]
        handed = numbers.updates[layout.update_start[child] :]
        for place in range(len(rows)):
            column = int(rows[place])
            if left <= column < right:
                source = handed[diagonal_of_update(place, len(rows)) :]
                places = rows[place:]
                if column < width:
                    target = panel[column * (size + 1) :]
                else:
                    target = update[diagonal_of_update(column - width, height) :]
                shift = np.uint64(column)
                for row in range(len(places)):
                    target[places[row] - shift] += source[row]
        child = layout.next_sibling[child]


@kernel
def _subtract(
    target: Floats,
    stride: int,
    rows: int,
    columns: int,
    left: Floats,
    right: Floats,
    size: int,
    pivots: Floats,
    scratch: Scratch,
) -> None:
    """Compute `target -= left @ diag(pivots) @ right.T`, in a panel of `size` rows."""
    depth = len(pivots)
    scaled = scratch.values
    for pivot in range(depth):
        source, copy = right[pivot * size :], scaled[pivot * columns :]
        for column in range(columns):
            copy[column] = source[column] * pivots[pivot]
    add_product(
        -1.0,
        (rows, columns, depth),
        (left, size),
        (scaled, columns),
        (target, stride),
        scratch.arguments,
    )


@kernel
def eliminate(
    top: int,
    bottom: int,
    left: int,
    right: int,
    front: int,
    layout: Layout,
    numbers: Numbers,
    scratch: Scratch,
) -> None:
    """Finish a rectangle of the panel; the one that holds its pivots comes first."""
    size, first = _shape(front, layout)[1], layout.first[front]
    panel = numbers.panels[layout.panel_start[front] :]
    pivots = numbers.pivots[first:]
    for start in range(left, right, _FEW_PIVOTS):
        stop = min(start + _FEW_PIVOTS, right)
        # The first product brings all of these columns up to date with earlier blocks.
        since, until = (0, right) if start == left else (left, stop)
        if since < start:
            row, done = max(top, start), panel[since * size :]
            _subtract(
                panel[start * size + row :],
                size,
                bottom - row,
                until - start,
                done[row:],
                done[start:],
                size,
                pivots[since:start],
                scratch,
            )
        for column in range(start, stop):
            row = max(top, column)
            target = panel[column * size + row : column * size + bottom]
            for earlier in range(start, column):
                factor = panel[earlier * size + column] * pivots[earlier]
                source = panel[earlier * size + row :]
                for at in range(len(target)):
                    target[at] -= factor * source[at]
            if row == column:
                pivots[column] = safe_pivot(target[0], numbers.diagonal[first + column])
            factor = 1 / pivots[column]
            for at in range(len(target)):
                target[at] *= factor


@kernel
def update_tile(
    left: int, front: int, layout: Layout, numbers: Numbers, scratch: Scratch
) -> None:
    """Subtract the finished panel from `TILE` columns of the update."""
    width, size = _shape(front, layout)
    height, right = size - width, min(left + TILE, size)
    if size > TILE:
        # Only now, so that the tile is still in the cache for the product.
        assemble(left, right, front, layout, numbers)
    panel = numbers.panels[layout.panel_start[front] :]
    pivots = numbers.pivots[layout.first[front] : layout.first[front + 1]]
    update = numbers.updates[layout.update_start[front] :]
    if width * height * height > _TOO_SMALL_FOR_BLAS:
        target, part = update[diagonal_of_update(left - width, height) :], panel[left:]
        rows, columns = size - left, right - left
        _subtract(target, rows, rows, columns, part, part, size, pivots, scratch)
        return
    for column in range(left - width, right - width):
        target = update[diagonal_of_update(column, height) :][: height - column]
        for pivot in range(width):
            source = panel[pivot * size + width + column :]
            factor = source[0] * pivots[pivot]
            for at in range(len(target)):
                target[at] -= factor * source[at]


@kernel
def factorise_fronts(
    fronts: Ints, layout: Layout, numbers: Numbers, scratch: Scratch
) -> None:
    """Factorise these fronts on one thread. Children must come before parents."""
    for front in fronts:
        width, size = _shape(front, layout)
        assemble(np.int64(0), size if size <= TILE else width, front, layout, numbers)
        for left in range(0, width, BLOCK):
            right = min(left + BLOCK, width)
            eliminate(left, size, left, right, front, layout, numbers, scratch)
        for left in range(width, size, TILE):
            update_tile(left, front, layout, numbers, scratch)


@kernel
def forward(
    fronts: Ints, part: Floats, layout: Layout, numbers: Numbers, vector: Floats
) -> None:
    """Solve with L and D. `part` has room for the largest front."""
    for front in fronts:
        first, width = layout.first[front], _shape(front, layout)[0]
        below = layout.below[layout.below_start[front] : layout.below_start[front + 1]]
        panel, size = numbers.panels[layout.panel_start[front] :], width + len(below)
        for row in range(size):
            part[row] = 0
        for column in range(width):
            value = vector[first + column] - part[column]
            vector[first + column] = value / numbers.pivots[first + column]
            source, rest = panel[column * (size + 1) + 1 :], part[column + 1 : size]
            for row in range(len(rest)):
                rest[row] += value * source[row]
        rest = part[width:]
        for row in range(len(below)):
            vector[below[row]] -= rest[row]


@kernel
def backward(
    fronts: Ints, part: Floats, layout: Layout, numbers: Numbers, vector: Floats
) -> None:
    """Solve with the transpose of L."""
    for front in fronts[::-1]:
        first, width = layout.first[front], _shape(front, layout)[0]
        below = layout.below[layout.below_start[front] : layout.below_start[front + 1]]
        panel, size = numbers.panels[layout.panel_start[front] :], width + len(below)
        rest = part[width:]
        for row in range(len(below)):
            rest[row] = vector[below[row]]
        for column in range(width - 1, -1, -1):
            source, rest = panel[column * (size + 1) + 1 :], part[column + 1 : size]
            total = 0.0
            for row in range(len(rest)):
                total += source[row] * rest[row]
            part[column] = vector[first + column] = vector[first + column] - total
