"""The block of a stretch of hours, which is made straight from its year's pattern.

A tile has `LANES` hours of each family. The hours that fill up the last tile have no
entries, and bounds of 0. The matrix is never written out: each entry is a factor of the
pattern, times a row of the stretch's table.
"""

from typing import NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ..factorisation.chains.chain import HourChain
from ..factorisation.chains.cuts import Span
from ..kernels.compiled import kernel
from ..kernels.scratch import Scratchpad
from ..kernels.vectors import (
    LANES,
    absolute,
    lane_zeros,
    lanes_at,
    larger,
    plus_product,
    store,
    times,
)
from .block import Block, Limits, Memory
from .runs import list_bounds
from .years import FIRST_HOUR, LAST_HOUR, Terms, Year


class Outside(NamedTuple):
    """The values of a vector that a stretch's entries reach in other blocks."""

    before: Floats
    """Those of the `earlier` columns in the hour before."""
    after: Floats
    """Those of the `linked` rows in the hour after."""
    border: Floats


class Stretch(Block):
    """Owns the nodes of some consecutive hours of a year, and their chain's factor."""

    def __init__(
        self, year: Year, span: Span, table: Floats, memory: Memory, room: Scratchpad
    ) -> None:
        self.year, self.span, self.hours, self._room = year, span, table.shape[1], room
        tiles = -(-self.hours // LANES)
        rows = np.diff(year.terms.start[: year.columns + 1]).astype(float)
        super().__init__(
            tiles, LANES * len(year.families), np.repeat(rows, LANES), memory
        )
        table = np.pad(table, [(0, 0), (0, tiles * LANES - self.hours)])
        table[year.table_rows[:, 2] == FIRST_HOUR, 1:] = 0
        table[year.table_rows[:, 2] == LAST_HOUR, : self.hours - 1] = 0
        self.chain = HourChain(year.plan, table, room)

    @property
    def limits(self) -> Limits:
        limits = Limits(*self._room.empty("limits", 3, self.nodes))
        for numbers, vector in zip(self.year.limits, limits, strict=True):
            _write_out(*numbers, self.chain.values, self.chain.start, vector)
            if filled := self.hours % LANES:
                vector[-self.tile_size :].reshape(-1, LANES)[:, filled:] = 0
        return limits

    @property
    def families(self) -> Ints:
        tile = np.repeat(self.year.families, LANES)
        return np.tile(tile, self.nodes // self.tile_size)

    def take_runs(self, runs: Ints) -> None:
        super().take_runs(runs)
        node = list_bounds(runs)[0]
        hour = node // self.tile_size * LANES + node % LANES
        self.hour_of_bound = hour.astype(np.uint32)

    def by_hour(self, vector: Floats) -> Floats:
        """Return a vector as a table with a row for each family."""
        tiles = vector.reshape(-1, len(self.year.families), LANES)
        return np.hstack(list(tiles))[:, : self.hours]

    def edges(self, vector: Floats) -> tuple[Floats, Floats]:
        """Return the values for the next stretch, and those for the one before."""
        tiles = vector.reshape(-1, len(self.year.families), LANES)
        last = tiles[-1, self.year.earlier, (self.hours - 1) % LANES]
        return last, tiles[0, self.year.linked, 0]

    def multiply(
        self,
        outside: Outside,
        takes_largest: bool,
        vector: Floats,
        totals: Floats,
        sizes: Floats,
    ) -> Floats:
        """Do this part of `BarrierForm.multiply`, and return the border's two sums."""
        year, border = self.year, len(outside.border)
        count = len(year.families) + len(year.earlier) + len(year.linked)
        known = self._room.empty("known", count + border, LANES)
        known[count:] = outside.border[:, None]
        of_border = self._room.zeros("of border", border, 2, LANES)
        shifted = year.earlier, year.linked, self.hours, outside
        numbers = year.terms, self.chain.values, self.chain.start, takes_largest
        _multiply(*shifted, *numbers, vector, known, totals, sizes, of_border)
        sums = of_border.sum(axis=2)
        if takes_largest:
            sums[:, 1] = of_border[:, 1].max(axis=1)
        return sums


@kernel
def _write_out(
    factor: Floats, source: Ints, values: Floats, start: Ints, vector: Floats
) -> None:
    for tile in range(len(start) - 1):
        for family in range(len(factor)):
            series = lanes_at(values, start[tile] + source[family] * LANES)
            at = (tile * len(factor) + family) * LANES
            store(vector, at, times(factor[family], series))


@kernel
def _multiply(
    earlier: Ints,
    linked: Ints,
    hours: int,
    outside: Outside,
    terms: Terms,
    values: Floats,
    start: Ints,
    takes_largest: bool,
    vector: Floats,
    known: Floats,
    totals: Floats,
    sizes: Floats,
    of_border: Floats,
) -> None:
    families = len(terms.start) - 1 - len(of_border)
    for tile in range(len(start) - 1):
        first = tile * families * LANES
        for family in range(families):
            store(known, family * LANES, lanes_at(vector, first + family * LANES))
        before, after = known[families:], known[families + len(earlier) :]
        hour = tile * LANES
        _shift(vector, families, hours, earlier, hour - 1, outside.before, before)
        _shift(vector, families, hours, linked, hour + 1, outside.after, after)
        for node in range(len(terms.start) - 1):
            total = size = lane_zeros()
            in_border = 2 * (node - families) * LANES
            if node >= families:
                total = lanes_at(of_border, in_border)
                size = lanes_at(of_border, in_border + LANES)
            for at in range(
                np.uint64(terms.start[node]), np.uint64(terms.start[node + 1])
            ):
                series = lanes_at(values, start[tile] + terms.source[at] * LANES)
                other = lanes_at(known, terms.other[at] * LANES)
                term = times(times(terms.factor[at], series), other)
                total = plus_product(total, 1.0, term)
                if takes_largest:
                    size = larger(size, absolute(term))
                else:
                    size = plus_product(size, 1.0, absolute(term))
            if node >= families:
                store(of_border, in_border, total)
                store(of_border, in_border + LANES, size)
            else:
                store(totals, first + node * LANES, total)
                if len(sizes):
                    store(sizes, first + node * LANES, size)


@kernel
def _shift(
    vector: Floats,
    families: int,
    hours: int,
    chosen: Ints,
    first_hour: int,
    beyond: Floats,
    target: Floats,
) -> None:
    """Copy a tile's worth of hours of the chosen families, from any first hour."""
    for lane in range(LANES):
        hour = first_hour + lane
        first = hour // LANES * families * LANES + hour % LANES
        for at in range(len(chosen)):
            is_own = 0 <= hour < hours
            target[at, lane] = (
                vector[first + chosen[at] * LANES] if is_own else beyond[at]
            )
