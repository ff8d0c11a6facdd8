"""One chain of hours: its numbers, and the passes through them."""

from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints, starts_of
from ...kernels.compiled import kernel
from ...kernels.scratch import Scratchpad, aligned_zeros
from ...kernels.vectors import LANES, lane_zeros, lanes_at, plus_product, store
from ..pivots import HELD
from . import border, cores, hours
from .border import Scratch, rounded_up
from .cuts import Remainder
from .pattern import EliminationPlan, Pattern


class _Chain(NamedTuple):
    """A chain as the compiled loops read it."""

    ends: Pattern
    middle: Pattern
    nodes: Ints
    """Each family's node in the patterns."""
    values: Floats
    start: Ints
    panels: Floats


class HourChain:
    """Factorises a stretch of hours, given its table with whole tiles of hours.

    The rows of its cut have their places in the stretch's vectors. But they belong to
    the border, so within the chain a huge diagonal holds them still.
    """

    def __init__(self, plan: EliminationPlan, table: Floats, room: Scratchpad) -> None:
        self._plan, self._room, pattern = plan, room, plan.middle
        tiles = table.shape[1] // LANES
        rows = np.full(tiles, pattern.rows)
        rows[[0, -1]] = plan.ends.rows
        self.start = starts_of(rows * LANES)
        """Where each tile's values begin. They have the table's rows first."""
        self.values = aligned_zeros(self.start[-1])
        for first, part in zip(self.start, np.hsplit(table, tiles), strict=False):
            self.values[first : first + part.size] = part.ravel()
        panels = np.empty((tiles, LANES, pattern.panel_start[-1]))
        self._chain = _Chain(
            plan.ends,
            pattern,
            np.argsort(plan.families),
            self.values,
            self.start,
            panels,
        )
        self._cut = plan.families[len(plan.families) - pattern.linked :] * LANES
        self._cut_in_border = np.arange(plan.border - pattern.linked, plan.border)

    def factorise(self, diagonal: Floats) -> Remainder:
        """Return what this chain adds to its border's matrix."""
        plan, room, pattern = self._plan, self._room, self._plan.ends
        size, scratch = pattern.core + pattern.linked, Scratch.of(pattern, room)
        sums = room.zeros("sums", plan.summed.shape[1], LANES)
        front = room.zeros("front", size, rounded_up(size, LANES))
        tile = room.empty("tile", len(plan.families), LANES)
        of_cut, diagonal[self._cut] = diagonal[self._cut], HELD
        _factorise(self._chain, diagonal, tile, front, sums.ravel(), scratch)
        diagonal[self._cut] = of_cut

        matrix = np.zeros((plan.border, plan.border))
        border.write_remainder(scratch.total, matrix)
        matrix[self._cut_in_border, self._cut_in_border] += of_cut
        matrix[plan.summed[1], plan.summed[0]] += sums.sum(axis=1)
        row, column, factor, source = plan.of_first_cut
        matrix[row, column] += factor * self.values[source * LANES]
        return Remainder(matrix, of_cut)

    def forward(self, right_side: Floats, solution: Floats) -> Floats:
        """Begin a solve in `solution`, and return what adds to the border's side."""
        tile, of_border, part = self._scratch()
        of_border[:] = 0
        _forward(self._chain, right_side, solution, tile, part)
        side = of_border.sum(axis=1)
        side[self._cut_in_border] += right_side[self._cut]
        return side

    def backward(self, known: Floats, solution: Floats) -> None:
        """Finish the solve in `solution`, given the border's part of it."""
        tile, of_border, part = self._scratch()
        of_border[:] = known[:, None]
        _backward(self._chain, solution, tile, part)
        solution[self._cut] = known[self._cut_in_border]

    def _scratch(self) -> tuple[Floats, Floats, Floats]:
        """Return a tile of all nodes, its part in the border, and two fronts."""
        pattern, timed = self._plan.ends, len(self._plan.ends.border_start)
        tile = self._room.empty("tile", timed + self._plan.border, LANES)
        return tile, tile[timed:], np.zeros((2, pattern.core + pattern.linked))


@kernel
def _tile(chain: _Chain, at: int) -> tuple[Pattern, Floats, Floats]:
    """Return a tile's pattern, values and panels."""
    pattern = chain.middle if 0 < at < len(chain.panels) - 1 else chain.ends
    return pattern, chain.values[chain.start[at] :], chain.panels[at]


@kernel
def _factorise(
    chain: _Chain,
    diagonal: Floats,
    tile: Floats,
    front: Floats,
    sums: Floats,
    scratch: Scratch,
) -> None:
    for at in range(len(chain.panels)):
        pattern, values, panels = _tile(chain, at)
        hours.gather(chain.nodes, diagonal[at * tile.size :], tile)
        hours.eliminate(pattern, tile, values, sums)
        cores.factorise(pattern, values, tile, front, panels)
    if len(chain.ends.coupling_slot):
        for at in range(len(chain.panels) - 1, -1, -1):
            pattern, values, panels = _tile(chain, at)
            border.add_tile(pattern, values, panels, at == 0, scratch)


@kernel
def _forward(
    chain: _Chain, right_side: Floats, halfway: Floats, tile: Floats, part: Floats
) -> None:
    core, families = chain.ends.eliminated, len(chain.nodes)
    for at in range(len(chain.panels)):
        (pattern, values, panels), first = _tile(chain, at), at * families * LANES
        hours.gather(chain.nodes, right_side[first:], tile)
        _clear(tile[families : len(pattern.border_start)])
        hours.forward(pattern, values, tile)
        cores.forward(pattern, panels, tile, part[0])
        for node in range(families):
            store(halfway, first + node * LANES, lanes_at(tile, node * LANES))
    for at in range(len(chain.panels) - 1, -1, -1):
        (pattern, values, panels), first = _tile(chain, at), at * families * LANES
        for node in range(core, families):
            store(tile, node * LANES, lanes_at(halfway, first + node * LANES))
        cores.backward(pattern, panels, tile, part[1])
        hours.across(pattern, values, tile, np.bool_(True))


@kernel
def _backward(chain: _Chain, solution: Floats, tile: Floats, part: Floats) -> None:
    core, families = chain.ends.eliminated, len(chain.nodes)
    for at in range(len(chain.panels)):
        (pattern, values, panels), first = _tile(chain, at), at * families * LANES
        _clear(tile[core : len(pattern.border_start)])
        hours.across(pattern, values, tile, np.bool_(False))
        cores.forward(pattern, panels, tile, part[0])
        for node in range(core, families):
            place, change = first + node * LANES, lanes_at(tile, node * LANES)
            store(solution, place, plus_product(lanes_at(solution, place), 1.0, change))
    for at in range(len(chain.panels) - 1, -1, -1):
        (pattern, values, panels), first = _tile(chain, at), at * families * LANES
        for node in range(families):
            store(tile, node * LANES, lanes_at(solution, first + node * LANES))
        cores.backward(pattern, panels, tile, part[1])
        hours.backward(pattern, values, tile)
        hours.scatter(chain.nodes, tile, solution[first:])


@kernel
def _clear(tile: Floats) -> None:
    for node in range(len(tile)):
        store(tile, node * LANES, lane_zeros())
