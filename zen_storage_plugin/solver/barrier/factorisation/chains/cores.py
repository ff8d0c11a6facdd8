"""Factorise and solve with the cores, which form a block tridiagonal matrix.

An hour's *front* is its core followed by the next hour's linked nodes. Eliminating the
core leaves an update of those linked nodes, which the next hour starts from. An hour's
*panel* keeps, for each core node, its inverse pivot and then its multipliers.
"""

import numpy as np

from .....common.arrays import Floats
from ...kernels.compiled import kernel
from ...kernels.vectors import LANES, lanes_at, plus_product, store
from ..pivots import safe_pivot
from .pattern import Pattern


@kernel
def factorise(
    pattern: Pattern, values: Floats, diagonal: Floats, front: Floats, panels: Floats
) -> None:
    """Fill the panels of a tile of hours. `front` comes from the hour before."""
    first, core, width = pattern.eliminated, pattern.core, front.shape[1]
    for lane in range(LANES):
        _assemble(pattern, values, lane, front)
        for pivot in range(core):
            panel = panels[lane, pattern.panel_start[pivot] :]
            stop = pivot + pattern.panel_start[pivot + 1] - pattern.panel_start[pivot]
            divisor = safe_pivot(front[pivot, pivot], diagonal[first + pivot, lane])
            panel[0] = inverse = 1 / divisor
            for row in range(pivot + 1, stop):
                panel[row - pivot] = multiplier = front[pivot, row] * inverse
                if multiplier == 0:
                    continue
                # This spills below the diagonal, where nothing is read.
                for column in range(row // LANES * LANES, stop, LANES):
                    at = row * width + column
                    entries = lanes_at(front, pivot * width + column)
                    total = plus_product(lanes_at(front, at), -multiplier, entries)
                    store(front, at, total)


@kernel
def _assemble(pattern: Pattern, values: Floats, lane: int, front: Floats) -> None:
    first, core, linked = pattern.eliminated, pattern.core, pattern.linked
    for row in range(core + linked):
        target = front[row, row // LANES * LANES :]
        for column in range(len(target)):
            target[column] = 0
        if core - linked <= row < core:
            target, update = front[row, row:core], front[row + linked, row + linked :]
            for column in range(len(target)):
                target[column] = update[column]
        for slot in range(
            pattern.start[first + row], pattern.border_start[first + row]
        ):
            entry = pattern.factor[slot] * values[pattern.row[slot] * LANES + lane]
            front[row, pattern.other[slot] - first] += entry


@kernel
def forward(pattern: Pattern, panels: Floats, tile: Floats, part: Floats) -> None:
    """Solve with L and D in a tile of hours. `part` comes from the hour before."""
    first, core, linked = pattern.eliminated, pattern.core, pattern.linked
    for lane in range(LANES):
        for row in range(core + linked):
            handed = part[row + linked] if core - linked <= row < core else 0.0
            part[row] = tile[first + row, lane] + handed
        for pivot in range(core):
            start, value = pattern.panel_start[pivot], part[pivot]
            tile[first + pivot, lane] = value * panels[lane, start]
            source = panels[lane, start + 1 : pattern.panel_start[pivot + 1]]
            rest = part[pivot + 1 :]
            for row in range(np.uint64(len(source))):
                rest[row] -= value * source[row]


@kernel
def backward(pattern: Pattern, panels: Floats, tile: Floats, part: Floats) -> None:
    """Solve with the transpose of L. `part` comes from the following hour."""
    first, core, linked = pattern.eliminated, pattern.core, pattern.linked
    for lane in range(LANES - 1, -1, -1):
        for row in range(core, core + linked):
            tile[first + row, lane] = part[row] = part[row - linked]
        for pivot in range(core - 1, -1, -1):
            start, total = pattern.panel_start[pivot], 0.0
            source = panels[lane, start + 1 : pattern.panel_start[pivot + 1]]
            rest = part[pivot + 1 :]
            for row in range(np.uint64(len(source))):
                total += source[row] * rest[row]
            part[pivot] = tile[first + pivot, lane] - total
            tile[first + pivot, lane] = part[pivot]
