"""The columns and rows that have no hour, in blocks for this process's threads."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....common.arrays import Floats, Ints
from ...hours import Hours
from ...program import Program
from ..kernels.compiled import kernel
from ..kernels.team import ThreadTeam, slices_for_threads
from .block import Block, Limits, Memory, Step, Vector


# Indices are unsigned, which spares the compiled loops a test for negative ones.
class Entries(NamedTuple):
    """The matrix's entries, listed for each node."""

    start: np.ndarray
    other: np.ndarray
    value: Floats


class TimelessBlock(Block):
    """Owns some consecutive timeless nodes, which are all columns or all rows."""

    def __init__(
        self, limits: Limits, rows_of_column: Floats, families: Ints, memory: Memory
    ) -> None:
        super().__init__(1, len(limits.cost), rows_of_column, memory)
        self._limits = Limits(*(np.require(part, float, ["C", "W"]) for part in limits))
        self._families = families[self.places["nodes"]]

    @property
    def limits(self) -> Limits:
        return self._limits

    @property
    def families(self) -> Ints:
        return self._families


class Timeless:
    """Holds the timeless nodes, the columns first, and the entries among them."""

    def __init__(self, program: Program, hours: Hours | None, team: ThreadTeam) -> None:
        self.program, self.team, self.columns = program, team, len(program.cost)
        self.nodes, self.coupling = (
            sum(program.matrix.shape),
            _symmetric(program.matrix),
        )
        self.whole = Memory()
        self._entries = Entries(
            self.coupling.indptr.view(f"u{self.coupling.indptr.itemsize}"),
            self.coupling.indices.astype(np.int32, copy=False).view(np.uint32),
            self.coupling.data,
        )
        self.families = _families(self.nodes, self.columns, hours)
        rows = np.diff(program.matrix.indptr).astype(float)
        if hours is not None:
            limited = hours.partner[hours.is_limit]
            rows += hours.count * np.bincount(limited, minlength=self.columns)
        parts = []
        for at in slices_for_threads(self.columns):
            parts.append(
                (
                    Limits(program.lower[at], program.upper[at], program.cost[at]),
                    rows[at],
                )
            )
        for at in slices_for_threads(self.nodes - self.columns):
            lower, upper = program.row_lower[at], program.row_upper[at]
            parts.append((Limits(lower, upper, np.zeros(len(lower))), rows[:0]))
        self.blocks = [
            TimelessBlock(*part, self.families, self.whole) for part in parts
        ]

    def each(self, step: Step) -> list[Any]:
        """Return the step's result in each block."""
        return self.team.each(Block.run_one, [(block,) for block in self.blocks], step)

    def multiply(
        self,
        vectors: tuple[Vector, Vector, Vector | Floats],
        takes_largest: bool,
        of_hours: tuple[Ints, Floats],
        then: Step,
    ) -> list[Any]:
        """Do this part of `BarrierForm.multiply`, given what the hours add to nodes."""
        vector, *written = vectors
        (border, added), whole = of_hours, self.whole[vector]

        def work(block: TimelessBlock) -> Any:
            first, stop = block.places["nodes"].start, block.places["nodes"].stop
            at = slice(*np.searchsorted(border, [first, stop]))
            given = self._entries, first, whole, takes_largest, border[at], added[at]
            return block.run([(_multiply, (*given, *written)), then])[-1]

        return self.team.each(work, [(block,) for block in self.blocks])


def _families(nodes: int, columns: int, hours: Hours | None) -> Ints:
    """Number the nodes after the hours' families. Aggregated steps count as one."""
    if hours is None:
        return np.broadcast_to(0, nodes)
    is_alone = np.full(nodes, not hours.beside_steps)
    is_alone[hours.partner_nodes(columns)] = True
    return len(hours.is_column) + np.cumsum(is_alone) * is_alone


def _symmetric(matrix: sparse.csc_array) -> sparse.csr_array:
    """Return `[[0, A'], [A, 0]]`, with few copies of `A`."""
    by_rows, size = matrix.tocsr(), sum(matrix.shape)
    kind = sparse.get_index_dtype(maxval=max(2 * matrix.nnz, size))
    lengths = np.concatenate([[0], np.diff(matrix.indptr), np.diff(by_rows.indptr)])
    index = np.concatenate(
        [matrix.indices + matrix.shape[1], by_rows.indices], dtype=kind
    )
    values = np.concatenate([matrix.data, by_rows.data], dtype=float)
    return sparse.csr_array((values, index, lengths.cumsum(dtype=kind)), (size, size))


@kernel
def _multiply(
    entries: Entries,
    first: int,
    vector: Floats,
    takes_largest: bool,
    border: Ints,
    of_hours: Floats,
    totals: Floats,
    sizes: Floats,
) -> None:
    start, stop = entries.start[first:], entries.start[first + 1 :]
    for node in range(np.uint64(len(totals))):
        total = size = 0.0
        for at in range(np.uint64(start[node]), np.uint64(stop[node])):
            term = entries.value[at] * vector[entries.other[at]]
            total += term
            size = max(size, abs(term)) if takes_largest else size + abs(term)
        totals[node] = total
        if len(sizes):
            sizes[node] = size
    for at in range(len(border)):
        node, size = border[at] - first, of_hours[at, 1]
        totals[node] += of_hours[at, 0]
        if len(sizes):
            sizes[node] = (
                max(sizes[node], size) if takes_largest else sizes[node] + size
            )
