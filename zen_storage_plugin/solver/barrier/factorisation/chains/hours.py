"""Eliminate nodes within their hour, in a block of `LANES` hours at once.

Every array has a row for each slot or node, and a column for each hour of the block. A
pivot's slots keep its entries as they are, and its diagonal becomes its inverse.
"""

import numpy as np

from .....common.arrays import Floats
from ...kernels.compiled import kernel
from ...kernels.vectors import LANES, lanes_at, plus_product, store, times
from ..pivots import safe_pivot
from .pattern import Pattern


@kernel
def gather(node: np.ndarray, vector: Floats, absent: float, block: Floats) -> None:
    """Copy the values of a block's nodes out of `vector`, with `absent` for none."""
    for family in range(len(node)):
        for lane in range(LANES):
            at = node[family, lane]
            block[family, lane] = vector[np.uint32(at)] if at >= 0 else absent


@kernel
def scatter(node: np.ndarray, block: Floats, vector: Floats) -> None:
    """Copy the values of a block's nodes back into `vector`."""
    for family in range(len(node)):
        for lane in range(LANES):
            at = node[family, lane]
            if at >= 0:
                vector[np.uint32(at)] = block[family, lane]


@kernel
def eliminate(
    pattern: Pattern, given: Floats, diagonal: Floats, values: Floats, sums: Floats
) -> None:
    """Factorise a block. What falls between two border nodes is added to `sums`."""
    start, targets = pattern.start, pattern.targets
    for at, slot in enumerate(pattern.updated):
        for lane in range(LANES):
            values[slot, lane] = given[at, lane] if at < len(given) else 0.0
    for node in range(len(start) - 1):
        for lane in range(LANES):
            has_pivot = node < len(diagonal)
            values[start[node], lane] = diagonal[node, lane] if has_pivot else 0.0
    done = np.uint64(0)
    for pivot in range(pattern.eliminated):
        first, stop = start[pivot], start[pivot + 1]
        for lane in range(LANES):
            divisor = safe_pivot(values[first, lane], diagonal[pivot, lane])
            values[first, lane] = 1 / divisor
        minus_inverse = times(-1.0, lanes_at(values, first * LANES))
        for slot in range(first + 1, stop):
            target = values if slot < pattern.border_start[pivot] else sums
            factor = times(minus_inverse, lanes_at(values, slot * LANES))
            for later in range(slot, stop):
                at, entry = targets[done] * LANES, lanes_at(values, later * LANES)
                store(target, at, plus_product(lanes_at(target, at), factor, entry))
                done += np.uint64(1)


@kernel
def forward(pattern: Pattern, values: Floats, block: Floats) -> None:
    """Pass the eliminated nodes' right sides on to the core and the border."""
    for pivot in range(pattern.eliminated):
        first = pattern.start[pivot]
        solved = times(lanes_at(values, first * LANES), lanes_at(block, pivot * LANES))
        factor = times(-1.0, solved)
        for slot in range(first + 1, pattern.start[pivot + 1]):
            at, entry = pattern.other[slot] * LANES, lanes_at(values, slot * LANES)
            store(block, at, plus_product(lanes_at(block, at), factor, entry))


@kernel
def backward(pattern: Pattern, values: Floats, block: Floats) -> None:
    """Solve for the eliminated nodes, once the core and the border are known."""
    for pivot in range(pattern.eliminated - 1, -1, -1):
        first = pattern.start[pivot]
        excess = times(-1.0, lanes_at(block, pivot * LANES))
        for slot in range(pattern.start[pivot + 1] - 1, first, -1):
            known = lanes_at(block, pattern.other[slot] * LANES)
            excess = plus_product(excess, lanes_at(values, slot * LANES), known)
        minus_inverse = times(-1.0, lanes_at(values, first * LANES))
        store(block, pivot * LANES, times(minus_inverse, excess))


@kernel
def across(pattern: Pattern, values: Floats, block: Floats, to_border: bool) -> None:
    """Subtract `B'` times the core from the border, or `B` times it from the core."""
    for node in range(pattern.eliminated, len(pattern.border_start)):
        for slot in range(pattern.border_start[node], pattern.start[node + 1]):
            source, at = node * LANES, pattern.other[slot] * LANES
            if not to_border:
                source, at = at, source
            factor = times(-1.0, lanes_at(block, source))
            entry = lanes_at(values, slot * LANES)
            store(block, at, plus_product(lanes_at(block, at), factor, entry))
