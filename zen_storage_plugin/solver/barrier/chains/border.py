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

from ....arrays import Floats
from ..blas import AS_IT_IS, Arguments, add_product, room_for_arguments
from ..compiled import kernel
from .pattern import Pattern
from .vectors import LANES, WIDE, plus_product, store, wide_at, wide_zeros

_TILE = 4 * WIDE  # columns of Y that are held at once, so that they stay in the cache
_NEGLIGIBLE = 1e-150  # a carry that decayed further would slow the processor down


def rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def aligned_zeros(*shape: int) -> Floats:
    """Return an array that starts on a line of the cache."""
    count = int(np.prod(shape))
    room = np.zeros(count + LANES)
    first = -(room.ctypes.data // 8) % LANES
    return room[first : first + count].reshape(shape)


class Scratch(NamedTuple):
    """The memory of one backward pass."""

    inverses: Floats
    """For each hour of a block, `R` and then `Z`, side by side."""
    entries: Floats
    """The block's `B`, in the order of the pattern's couplings."""
    transposed: Floats
    """A few columns of `Z @ B`, as rows."""
    products: Floats
    """For each hour of a block, a tile of `Y`."""
    carry: Floats
    """By tile."""
    half: Floats
    total: Floats
    """`X`, in strips of `WIDE` columns."""
    arguments: Arguments

    @classmethod
    def of(cls, pattern: Pattern) -> "Scratch":
        size, linked = pattern.core + pattern.linked, pattern.linked
        count = len(pattern.coupling_start) - 1
        # One line more keeps the rows from competing for the same places in the cache.
        stride = min(rounded_up(count, WIDE), _TILE) + LANES
        padded = rounded_up(size, WIDE)
        return cls(
            aligned_zeros(LANES, size, rounded_up(linked, WIDE) + padded + LANES),
            aligned_zeros(len(pattern.coupling_slot), LANES),
            aligned_zeros(LANES, padded),
            aligned_zeros(LANES, size, stride),
            aligned_zeros(-(-count // _TILE), linked, stride),
            aligned_zeros(linked, stride),
            aligned_zeros(-(-count // WIDE), count, WIDE),
            room_for_arguments(),
        )

    def product(self) -> Floats:
        """Return `B' inv(M) B`, once all blocks have been added."""
        strips, count, _ = self.total.shape
        half = self.total.transpose(1, 0, 2).reshape(count, strips * WIDE)[:, :count]
        return half + half.T


@kernel
def add_block(
    pattern: Pattern, values: Floats, panels: Floats, scratch: Scratch
) -> None:
    """Add the hours of a block to `scratch.total`. The later blocks come first."""
    count, inverses = len(pattern.coupling_start) - 1, scratch.inverses
    for lane in range(LANES - 1, -1, -1):
        _invert(pattern, panels[lane], inverses[(lane + 1) % LANES], inverses[lane])
    for at, slot in enumerate(pattern.coupling_slot):
        for lane in range(LANES):
            scratch.entries[at, lane] = values[slot, lane]
    for left in range(0, count, _TILE):
        right = min(left + _TILE, count)
        for lane in range(LANES - 1, -1, -1):
            _own_response(pattern, left, right, lane, scratch)
            _add_carry(pattern, left, right, lane, scratch)
        for strip in range(left, right, WIDE):
            _sum_strip(pattern, strip - left, scratch.total[strip // WIDE], scratch)


@kernel
def _invert(pattern: Pattern, panel: Floats, following: Floats, own: Floats) -> None:
    """Fill `own` with an hour's `R` and `Z`, given those of the `following` hour."""
    core, linked, width = pattern.core, pattern.linked, own.shape[1]
    shift = -(-linked // WIDE) * WIDE  # the column at which Z begins
    for row in range(linked):
        own[core + row, row] = 1
        target = own[core + row, shift + core :]
        source = following[core - linked + row, shift + core - linked :]
        for column in range(np.uint64(linked)):
            target[column] = source[column]
    for pivot in range(core - 1, -1, -1):
        start = pattern.panel_start[pivot]
        multipliers = panel[start + 1 : pattern.panel_start[pivot + 1]]
        for column in range(0, shift + core + linked, WIDE):
            # Z is needed right of its diagonal only. The rest is mirrored later.
            if column < shift or column + WIDE > shift + pivot + 1:
                total, below = wide_zeros(), (pivot + 1) * width + column
                for row in range(np.uint64(len(multipliers))):
                    known = wide_at(own, below + np.int64(row) * width)
                    total = plus_product(total, -multipliers[row], known)
                store(own, pivot * width + column, total)
        beside, diagonal = own[pivot, shift + pivot + 1 :], panel[start]
        for row in range(np.uint64(len(multipliers))):
            diagonal -= multipliers[row] * beside[row]
        own[pivot, shift + pivot] = diagonal
        mirrored = own[pivot + 1 :, shift + pivot]
        for row in range(np.uint64(len(mirrored))):
            mirrored[row] = beside[row]


@kernel
def _own_response(
    pattern: Pattern, left: int, right: int, lane: int, scratch: Scratch
) -> None:
    """Set an hour's tile of `Y` to `Z @ B / 2`."""
    inverse, transposed = scratch.inverses[lane], scratch.transposed
    size, width, padded = len(inverse), inverse.shape[1], transposed.shape[1]
    shift, tile = width - LANES - padded, scratch.products[lane]
    for first in range(left, right, LANES):
        for own in range(LANES):
            start = pattern.coupling_start[min(first + own, right)]
            stop = pattern.coupling_start[min(first + own + 1, right)]
            for column in range(0, padded, WIDE):
                total = wide_zeros()
                for at in range(np.uint64(start), np.uint64(stop)):
                    row = pattern.coupling_row[at]
                    known = wide_at(inverse, row * width + shift + column)
                    total = plus_product(total, scratch.entries[at, lane] / 2, known)
                store(transposed, own * padded + column, total)
        target = tile[:, first - left :]
        for row in range(np.uint64(size)):
            for own in range(LANES):
                target[row, own] = transposed[own, row]


@kernel
def _add_carry(
    pattern: Pattern, left: int, right: int, lane: int, scratch: Scratch
) -> None:
    """Add `R @ carry` to an hour's tile of `Y`, and move the carry back by the hour."""
    core, linked, columns = pattern.core, pattern.linked, np.uint64(right - left)
    inverse, tile = scratch.inverses[lane], scratch.products[lane]
    carry, half = scratch.carry[left // _TILE], scratch.half
    for row in range(linked):
        own, following = tile[core - linked + row], tile[core + row]
        for column in range(columns):
            half[row, column] = own[column]
        for column in range(columns):
            following[column] += carry[row, column]
    if linked:
        # These matrices are stored by rows, so BLAS sees their transposes.
        add_product(
            1.0,
            (right - left, core, linked),
            (carry, carry.shape[1]),
            (inverse, inverse.shape[1], np.int64(AS_IT_IS)),
            (tile, tile.shape[1]),
            scratch.arguments,
        )
    for row in range(linked):
        own = tile[core - linked + row]
        for column in range(columns):
            value = own[column] + half[row, column]
            carry[row, column] = value if abs(value) > _NEGLIGIBLE else 0.0


@kernel
def _sum_strip(pattern: Pattern, column: int, strip: Floats, scratch: Scratch) -> None:
    """Add `B' @ Y` of a block's hours to a strip of `X`."""
    products, start = scratch.products, pattern.coupling_start
    stride = products.shape[2]
    per_hour = products.shape[1] * stride
    for node in range(len(start) - 1):
        total = wide_at(strip, node * WIDE)
        for at in range(np.uint64(start[node]), np.uint64(start[node + 1])):
            first = pattern.coupling_row[at] * stride + column
            for lane in range(LANES):
                known = wide_at(products, first + lane * per_hour)
                total = plus_product(total, scratch.entries[at, lane], known)
        store(strip, node * WIDE, total)
