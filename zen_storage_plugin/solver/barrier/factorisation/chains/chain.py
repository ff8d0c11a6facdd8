"""One chain of hours: its numbers, and the passes through them."""

from typing import NamedTuple

import numpy as np

from .....common.arrays import Floats, Ints
from ...kernels.compiled import kernel
from ...kernels.vectors import LANES, lanes_at, store
from . import border, cores, hours
from .border import Scratch, aligned_zeros, rounded_up
from .cutting import Stretch
from .pattern import EliminationPlan, Pattern


class Numbers(NamedTuple):
    """A chain's numbers. Each array's first axis is over blocks of `LANES` hours."""

    node: np.ndarray
    """By node of the pattern and hour, the matrix's node, or -1."""
    given: Floats
    """The matrix's entries in the slots that elimination changes."""
    values: Floats
    panels: Floats
    halfway: Floats
    """A right side between the forward and the backward pass."""


class HourChain:
    """Factorises a stretch of hours. `border` has its nodes' places in the border."""

    def __init__(self, stretch: Stretch, plan: EliminationPlan, border: Ints) -> None:
        self.plan, self.border, pattern = plan, border, plan.pattern
        count, families = len(stretch.node), len(plan.families)
        blocks = -(-count // LANES)
        node = np.full((blocks * LANES, families), -1, np.int32)
        node[:count] = stretch.node[:, plan.families]
        values = aligned_zeros(blocks, len(pattern.other), LANES)
        block, lane = np.divmod(stretch.hour, LANES)
        values[block, plan.slot_of_pair[stretch.pair], lane] = stretch.value
        given = pattern.updated[np.isin(pattern.updated, plan.slot_of_pair)]
        self.numbers = Numbers(
            node.reshape(blocks, LANES, families).transpose(0, 2, 1).copy(),
            np.ascontiguousarray(values[:, given]),
            values,
            np.empty((blocks, LANES, pattern.panel_start[-1])),
            aligned_zeros(blocks, families, LANES),
        )
        self._timed = len(pattern.border_start)

    def factorise(self, diagonal: Floats) -> tuple[Floats, Floats]:
        """Return what adds to the border at `plan.summed`, and at `plan.coupled`."""
        pattern = self.plan.pattern
        size, scratch = pattern.core + pattern.linked, Scratch.of(pattern)
        sums = aligned_zeros(self.plan.summed.shape[1], LANES)
        front = aligned_zeros(size, rounded_up(size, LANES))
        block = aligned_zeros(len(self.plan.families), LANES)
        _factorise(pattern, self.numbers, diagonal, block, front, sums, scratch)
        return sums.sum(axis=1), -scratch.product()

    def forward(self, right_side: Floats) -> Floats:
        """Return what this chain adds to the border's right side."""
        block, part = self._room()
        _forward(self.plan.pattern, self.numbers, right_side, block, part)
        return block[self._timed :].sum(axis=1)

    def backward(self, of_border: Floats, solution: Floats) -> None:
        """Write this chain's part of the solution, given the whole border's."""
        block, part = self._room()
        block[self._timed :] = of_border[self.border, None]
        _backward(self.plan.pattern, self.numbers, solution, block, part)

    def _room(self) -> tuple[Floats, Floats]:
        """Return a block for all nodes of the pattern, and a front for each pass."""
        pattern = self.plan.pattern
        block = aligned_zeros(self._timed + len(self.border), LANES)
        return block, np.zeros((2, pattern.core + pattern.linked))


@kernel
def _factorise(
    pattern: Pattern,
    numbers: Numbers,
    diagonal: Floats,
    block: Floats,
    front: Floats,
    sums: Floats,
    scratch: Scratch,
) -> None:
    values, panels = numbers.values, numbers.panels
    for at in range(len(values)):
        # An absent node has no entries, so any pivot serves.
        hours.gather(numbers.node[at], diagonal, np.float64(1), block)
        hours.eliminate(pattern, numbers.given[at], block, values[at], sums)
        cores.factorise(pattern, values[at], block, front, panels[at])
    if len(pattern.coupling_slot):
        for at in range(len(values) - 1, -1, -1):
            border.add_block(pattern, values[at], panels[at], scratch)


@kernel
def _forward(
    pattern: Pattern, numbers: Numbers, right_side: Floats, block: Floats, part: Floats
) -> None:
    values, panels, halfway = numbers.values, numbers.panels, numbers.halfway
    core = pattern.eliminated
    core_end, timed = core + pattern.core, len(pattern.border_start)
    for at in range(len(values)):
        hours.gather(numbers.node[at], right_side, np.float64(0), block)
        _clear(block[core_end:timed])
        hours.forward(pattern, values[at], block)
        cores.forward(pattern, panels[at], block, part[0])
        _copy(block[:core_end], halfway[at])
    for at in range(len(values) - 1, -1, -1):
        _copy(halfway[at, core:], block[core:core_end])
        cores.backward(pattern, panels[at], block, part[1])
        hours.across(pattern, values[at], block, np.bool_(True))


@kernel
def _backward(
    pattern: Pattern, numbers: Numbers, solution: Floats, block: Floats, part: Floats
) -> None:
    values, panels, halfway = numbers.values, numbers.panels, numbers.halfway
    core = pattern.eliminated
    core_end, timed = core + pattern.core, len(pattern.border_start)
    for at in range(len(values)):
        _clear(block[core:timed])
        hours.across(pattern, values[at], block, np.bool_(False))
        cores.forward(pattern, panels[at], block, part[0])
        for node in range(core, core_end):
            for lane in range(LANES):
                halfway[at, node, lane] += block[node, lane]
    for at in range(len(values) - 1, -1, -1):
        _copy(halfway[at], block[:core_end])
        cores.backward(pattern, panels[at], block, part[1])
        hours.backward(pattern, values[at], block)
        hours.scatter(numbers.node[at], block, solution)


@kernel
def _clear(block: Floats) -> None:
    for node in range(len(block)):
        for lane in range(LANES):
            block[node, lane] = 0


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for node in range(len(source)):
        store(target, node * LANES, lanes_at(source, node * LANES))
