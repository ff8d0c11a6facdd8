"""Eliminate nodes within their hour, in a tile of `LANES` hours at once.

Every array has a row for each value or node, and a column for each hour of the tile. A
pivot's slots keep its entries as they are, and its diagonal becomes its inverse.
"""

from typing import Any

import numpy as np

from .....common.arrays import Floats, Ints
from ...kernels.compiled import kernel
from ...kernels.vectors import LANES, lane_zeros, lanes_at, plus_product, store, times
from ..pivots import safe_pivot
from .pattern import Pattern


@kernel
def gather(nodes: Ints, vector: Floats, tile: Floats) -> None:
    """Copy the tile with which `vector` begins, given each family's node."""
    for family in range(len(nodes)):
        store(tile, nodes[family] * LANES, lanes_at(vector, family * LANES))


@kernel
def scatter(nodes: Ints, tile: Floats, vector: Floats) -> None:
    """Copy a tile back into the start of `vector`, in the order of the families."""
    for family in range(len(nodes)):
        store(vector, family * LANES, lanes_at(tile, nodes[family] * LANES))


@kernel
def _in_slot(pattern: Pattern, values: Floats, slot: np.uint64) -> Any:
    return times(pattern.factor[slot], lanes_at(values, pattern.row[slot] * LANES))


@kernel
def _beside(pattern: Pattern, pivot: int) -> range:
    """Return a pivot's slots off the diagonal. Unsigned ones are quicker to look up."""
    first, stop = pattern.start[pivot] + 1, pattern.start[pivot + 1]
    return range(np.uint64(first), np.uint64(stop))


@kernel
def eliminate(pattern: Pattern, diagonal: Floats, values: Floats, sums: Floats) -> None:
    """Factorise a tile. What falls between two border nodes is added to `sums`."""
    first, updates = pattern.table_rows, pattern.updates
    for node in range(len(diagonal)):
        store(values, (first + node) * LANES, lanes_at(diagonal, node * LANES))
    for row in range(first + len(diagonal), pattern.rows):
        store(values, row * LANES, lane_zeros())
    for entry, factor in enumerate(pattern.given_factor):
        source, at = pattern.given[entry, 0] * LANES, pattern.given[entry, 1] * LANES
        series = lanes_at(values, source)
        store(values, at, plus_product(lanes_at(values, at), factor, series))
    for pivot in range(pattern.eliminated):
        own = values[(first + pivot) * LANES :]
        for lane in range(LANES):
            own[lane] = 1 / safe_pivot(own[lane], diagonal[pivot, lane])
        inverse = lanes_at(own, 0)
        for turn in range(2 * pivot, 2 * pivot + 2):
            target = sums if turn % 2 else values
            begin, end = pattern.update_start[turn], pattern.update_start[turn + 1]
            for one in range(np.uint64(begin), np.uint64(end)):
                left = times(inverse, lanes_at(values, updates[one, 0] * LANES))
                right = lanes_at(values, updates[one, 1] * LANES)
                at, left = (
                    updates[one, 2] * LANES,
                    times(pattern.update_factor[one], left),
                )
                store(target, at, plus_product(lanes_at(target, at), left, right))


@kernel
def forward(pattern: Pattern, values: Floats, tile: Floats) -> None:
    """Pass the eliminated nodes' right sides on to the core and the border."""
    for pivot in range(pattern.eliminated):
        inverse = lanes_at(values, (pattern.table_rows + pivot) * LANES)
        factor = times(-1.0, times(inverse, lanes_at(tile, pivot * LANES)))
        for slot in _beside(pattern, pivot):
            at, entry = pattern.other[slot] * LANES, _in_slot(pattern, values, slot)
            store(tile, at, plus_product(lanes_at(tile, at), factor, entry))


@kernel
def backward(pattern: Pattern, values: Floats, tile: Floats) -> None:
    """Solve for the eliminated nodes, once the core and the border are known."""
    for pivot in range(pattern.eliminated - 1, -1, -1):
        excess = times(-1.0, lanes_at(tile, pivot * LANES))
        for slot in _beside(pattern, pivot):
            known = lanes_at(tile, pattern.other[slot] * LANES)
            excess = plus_product(excess, _in_slot(pattern, values, slot), known)
        inverse = lanes_at(values, (pattern.table_rows + pivot) * LANES)
        store(tile, pivot * LANES, times(times(-1.0, inverse), excess))


@kernel
def across(pattern: Pattern, values: Floats, tile: Floats, to_border: bool) -> None:
    """Subtract `B'` times the core from the border, or `B` times it from the core."""
    for node in range(pattern.eliminated, len(pattern.border_start)):
        first, stop = pattern.border_start[node], pattern.start[node + 1]
        for slot in range(np.uint64(first), np.uint64(stop)):
            source, at = node * LANES, pattern.other[slot] * LANES
            if not to_border:
                source, at = at, source
            factor = times(-1.0, lanes_at(tile, source))
            entry = _in_slot(pattern, values, slot)
            store(tile, at, plus_product(lanes_at(tile, at), factor, entry))
