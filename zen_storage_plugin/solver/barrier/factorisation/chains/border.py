"""Sum a chain's part of the Schur complement, `B' inv(M) B`, backwards in time.

For the front of hour t, let `B[t]` be its entries in the border, `Z[t]` its block of
`inv(M)`, and `R[t]` its response to the next hour's linked nodes. Then

    Y[t] = R[t] @ carry[t + 1] + Z[t] @ B[t] / 2
    carry[t] = the linked rows of (Y[t] + Z[t] @ B[t] / 2)
    B' inv(M) B = X + X',  with X the sum of B[t]' @ Y[t]

`carry` is what all later hours cause in an hour. `B` is sparse, so each hour needs only
one dense product. `Z` and `R` come from the panels (Takahashi, Fagan and Chen 1973).
"""

from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints
from ...kernels.compiled import kernel
from ...kernels.scratch import Scratchpad
from ...kernels.vectors import (
    GROUP,
    LANES,
    WIDE,
    float_at,
    group_at,
    group_zeros,
    lanes_at,
    plus_product,
    store,
    times,
    wide_at,
    wide_zeros,
)
from .pattern import Pattern

_ROWS = 6  # of a small product, whose sums then fill the registers
_NEGLIGIBLE = 1e-100  # a carry that decayed further would slow the processor down


def rounded_up(count: int, unit: int) -> int:
    """Return the least multiple of `unit` that holds `count`."""
    return -(-count // unit) * unit


class Scratch(NamedTuple):
    """The memory of one backward pass. A *strip* is `WIDE` columns of the border."""

    inverses: Floats
    """For each hour of a tile, `R` and then `Z`, side by side."""
    start: Ints
    """For each border node, its range in the next two, which hold the tile's `B`."""
    row: np.ndarray
    entries: Floats
    group_start: Ints
    """For each group of `GROUP` border nodes, its range in the next two."""
    group_row: Ints
    """Where a row of `Z` begins in an hour's `inverses`."""
    group_entries: Floats
    """By hour, that row of `B / 2`, with the group's zeros."""
    counting: Ints
    products: Floats
    """For each hour of a tile, a strip of `Y`."""
    carry: Floats
    """By strip, for even and for odd hours."""
    total: Floats
    """`X`, by strip."""

    @classmethod
    def of(cls, pattern: Pattern, room: Scratchpad) -> "Scratch":
        """Return the memory that a chain with this pattern needs."""
        size, linked = pattern.core + pattern.linked, pattern.linked
        count = len(pattern.coupling_start) - 1
        strips, padded = -(-count // WIDE), rounded_up(size, WIDE)
        # One line more keeps the rows from competing for the same places in the cache.
        width = rounded_up(linked, WIDE) + padded + LANES
        entries = len(pattern.coupling_row)
        return cls(
            room.zeros("inverses", LANES, size + _ROWS, width),
            np.zeros(strips * WIDE + 1, np.int64),
            np.zeros_like(pattern.coupling_row),
            room.empty("entries", entries, LANES),
            np.zeros(strips * WIDE // GROUP + 1, np.int64),
            np.zeros(entries, np.int64),
            room.empty("group entries", LANES, entries, GROUP),
            np.arange(linked),
            room.empty("products", LANES, (size + _ROWS) | 1, WIDE),
            room.zeros("carry", strips, 2, linked, WIDE),
            room.zeros("total", strips, count, WIDE),
        )


@kernel
def write_remainder(total: Floats, matrix: Floats) -> None:
    """Write the lower triangle of `-B' inv(M) B`, once all tiles are in `total`."""
    for top in range(0, len(matrix), WIDE):
        for strip in range(top // WIDE + 1):
            mirrored = total[top // WIDE, strip * WIDE :]
            for row in range(top, min(top + WIDE, len(matrix))):
                target, own = matrix[row, strip * WIDE :][:WIDE], total[strip, row]
                for at in range(np.uint64(len(target))):
                    target[at] = -own[at] - mirrored[at, np.uint64(row - top)]


@kernel
def add_tile(
    pattern: Pattern, values: Floats, panels: Floats, is_first: bool, scratch: Scratch
) -> None:
    """Add the hours of a tile to `scratch.total`. The later tiles come first."""
    inverses = scratch.inverses
    for lane in range(LANES - 1, -1, -1):
        _invert(pattern, panels[lane], inverses[(lane + 1) % LANES], inverses[lane])
    _collect_entries(pattern, values, scratch)
    _group_entries(pattern, scratch)
    # The border ends with the chain's own cut, which no later tile touches.
    count = scratch.total.shape[1] - (0 if is_first else pattern.linked)
    for strip in range(-(-count // WIDE)):
        for lane in range(LANES - 1, -1, -1):
            _strip_of_hour(pattern, strip, lane, scratch)
        _sum_strip(scratch.total[strip], scratch)


@kernel
def _invert(
    pattern: Pattern, panel: Floats, following: Floats, inverse: Floats
) -> None:
    """Fill `inverse` with an hour's `R` and `Z`, given the `following` hour's."""
    core, linked, width = pattern.core, pattern.linked, inverse.shape[1]
    shift = -(-linked // WIDE) * WIDE  # the column at which Z begins
    for row in range(linked):
        inverse[core + row, row] = 1
        target = inverse[core + row, shift + core :]
        source = following[core - linked + row, shift + core - linked :]
        for column in range(np.uint64(linked)):
            target[column] = source[column]
    for left in range(width - LANES - WIDE, -1, -WIDE):
        # Z is computed right of its diagonal only, and mirrored.
        rows = core if left < shift else min(core, left + WIDE - shift)
        for pivot in range(rows - 1, -1, -1):
            start = pattern.panel_start[pivot]
            multipliers = panel[start + 1 : pattern.panel_start[pivot + 1]]
            total, below = wide_zeros(), (pivot + 1) * width + left
            for at in range(np.uint64(len(multipliers))):
                known = wide_at(inverse, below + np.int64(at) * width)
                total = plus_product(total, -multipliers[at], known)
            store(inverse, pivot * width + left, total)
            if shift <= left <= shift + pivot:
                beside, diagonal = inverse[pivot, shift + pivot + 1 :], panel[start]
                for at in range(np.uint64(len(multipliers))):
                    diagonal -= multipliers[at] * beside[at]
                inverse[pivot, shift + pivot] = diagonal
                mirrored = inverse[pivot + 1 : core + linked, shift + pivot]
                for at in range(np.uint64(len(mirrored))):
                    mirrored[at] = beside[at]


@kernel
def _collect_entries(pattern: Pattern, values: Floats, scratch: Scratch) -> None:
    """Copy the tile's `B` without its zeros: the sun does not shine at night."""
    count, filled = len(pattern.coupling_start) - 1, 0
    for node in range(len(scratch.start) - 1):
        first = pattern.coupling_start[min(node, count)]
        for at in range(first, pattern.coupling_start[min(node + 1, count)]):
            scratch.row[filled], is_used = pattern.coupling_row[at], False
            slot = pattern.coupling_slot[at]
            series = lanes_at(values, pattern.row[slot] * LANES)
            store(scratch.entries, filled * LANES, times(pattern.factor[slot], series))
            for lane in range(LANES):
                is_used |= scratch.entries[filled, lane] != 0
            filled += is_used
        scratch.start[node + 1] = filled


@kernel
def _group_entries(pattern: Pattern, scratch: Scratch) -> None:
    """Write the tile's `B / 2` as small dense matrices, one for each group."""
    width, shift = scratch.inverses.shape[2], -(-pattern.linked // WIDE) * WIDE
    filled = 0
    for node in range(len(scratch.start) - 1):
        group, column = divmod(node, GROUP)
        for at in range(scratch.start[node], scratch.start[node + 1]):
            row, place = scratch.row[at] * width + shift, scratch.group_start[group]
            while place < filled and scratch.group_row[place] != row:
                place += 1
            for lane in range(LANES):
                if place == filled:
                    store(scratch.group_entries[lane], place * GROUP, group_zeros())
                scratch.group_entries[lane, place, column] = (
                    scratch.entries[at, lane] / 2
                )
            scratch.group_row[place], filled = row, max(filled, place + 1)
        scratch.group_start[group + 1] = filled


@kernel
def _strip_of_hour(pattern: Pattern, strip: int, lane: int, scratch: Scratch) -> None:
    """Compute a strip of an hour's `Y`, and of its carry."""
    core, linked = pattern.core, pattern.linked
    inverse, products = scratch.inverses[lane], scratch.products[lane]
    following, carry = (
        scratch.carry[strip, lane % 2],
        scratch.carry[strip, 1 - lane % 2],
    )
    width, one = inverse.shape[1], np.int64(1)
    for row in range(len(products)):
        store(products, row * WIDE, wide_zeros())
    for left in range(0, WIDE, GROUP):
        group = (strip * WIDE + left) // GROUP
        first, stop = scratch.group_start[group], scratch.group_start[group + 1]
        rows, entries = scratch.group_row[first:stop], scratch.group_entries[lane]
        for top in range(0, core + linked if len(rows) else 0, _ROWS):
            of_z, of_b = (inverse, top, one), (entries, first * GROUP, one * GROUP)
            _add_small_product(products, top * WIDE + left, of_z, rows, of_b)
    for row in range(linked):
        store(carry, row * WIDE, wide_at(products, (core - linked + row) * WIDE))
    for top in range(0, core, _ROWS):
        for left in range(0, WIDE, GROUP):
            of_r, of_carry = (
                (inverse, top * width, width),
                (following, left, one * WIDE),
            )
            at = top * WIDE + left
            _add_small_product(products, at, of_r, scratch.counting, of_carry)
    # Below the core, R is the identity. The last small product covered some of that.
    for row in range(-core % _ROWS, linked):
        at, known = (core + row) * WIDE, wide_at(following, row * WIDE)
        store(products, at, plus_product(wide_at(products, at), 1.0, known))
    for row in range(linked):
        at, product = row * WIDE, wide_at(products, (core - linked + row) * WIDE)
        store(carry, at, plus_product(wide_at(carry, at), 1.0, product))
    for row in range(np.uint64(linked if lane == 0 else 0)):
        for column in range(WIDE):
            if abs(carry[row, column]) < _NEGLIGIBLE:
                carry[row, column] = 0


@kernel
def _add_small_product(
    target: Floats,
    at: int,
    left: tuple[Floats, int, int],
    columns: Ints,
    right: tuple[Floats, int, int],
) -> None:
    """Add `left[:, columns] @ right` to `_ROWS` rows and `GROUP` columns of a strip.

    Each factor is an array, its first element, and the distance between its rows.
    """
    factors, first, apart = left
    sum0, sum1 = group_at(target, at), group_at(target, at + WIDE)
    sum2, sum3 = group_at(target, at + 2 * WIDE), group_at(target, at + 3 * WIDE)
    sum4, sum5 = group_at(target, at + 4 * WIDE), group_at(target, at + 5 * WIDE)
    for term in range(np.uint64(len(columns))):
        entry = first + columns[term]
        known = group_at(right[0], right[1] + np.int64(term) * right[2])
        sum0 = plus_product(sum0, float_at(factors, entry), known)
        sum1 = plus_product(sum1, float_at(factors, entry + apart), known)
        sum2 = plus_product(sum2, float_at(factors, entry + 2 * apart), known)
        sum3 = plus_product(sum3, float_at(factors, entry + 3 * apart), known)
        sum4 = plus_product(sum4, float_at(factors, entry + 4 * apart), known)
        sum5 = plus_product(sum5, float_at(factors, entry + 5 * apart), known)
    store(target, at, sum0)
    store(target, at + WIDE, sum1)
    store(target, at + 2 * WIDE, sum2)
    store(target, at + 3 * WIDE, sum3)
    store(target, at + 4 * WIDE, sum4)
    store(target, at + 5 * WIDE, sum5)


@kernel
def _sum_strip(strip: Floats, scratch: Scratch) -> None:
    """Add `B' @ Y` of a tile's hours to a strip of `X`."""
    products, start = scratch.products, scratch.start
    per_hour = products.shape[1] * WIDE
    for node in range(len(strip)):
        if start[node] < start[node + 1]:
            total = wide_at(strip, node * WIDE)
            for at in range(np.uint64(start[node]), np.uint64(start[node + 1])):
                first = scratch.row[at] * WIDE
                for lane in range(LANES):
                    known = wide_at(products, first + lane * per_hour)
                    total = plus_product(total, scratch.entries[at, lane], known)
            store(strip, node * WIDE, total)
