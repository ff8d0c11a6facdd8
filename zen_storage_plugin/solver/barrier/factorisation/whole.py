"""The factorisation of the whole Newton system, in two levels.

The chains and their cuts leave a dense matrix over each year's border. The general
factorisation then takes those together with the timeless part, so that it can make use
of the years' borders being mostly apart. An aggregated program has only that level.
"""

import numpy as np
from scipy import sparse

from ....common.arrays import Floats, Ints
from ....common.machine import gigabytes_in_use
from ....common.memory import BARRIER_VECTORS, require_memory
from .. import tuning
from ..blocks.block import Attribute, Vector
from ..form import BarrierForm
from .chains.chain import HourChain
from .chains.cuts import Cut
from .ldl.factor import Factor
from .ldl.ordering import elimination_order

_CHAIN = Attribute("chain")


class WholeFactor:
    """Factorises a form's matrix plus a changing diagonal, and solves with it."""

    def __init__(self, form: BarrierForm) -> None:
        self._form, timeless = form, form.timeless
        self._years = form.hourly.years if form.hourly else []
        keys = [_keys(year.border, timeless.nodes) for year in self._years]
        every = np.unique(np.concatenate([np.zeros(0, np.int64), *keys]))
        self._places = [np.searchsorted(every, each).astype(np.uint32) for each in keys]
        del keys
        changing = np.array(np.divmod(every, max(timeless.nodes, 1)), np.int32)
        self._factor = Factor(
            timeless.coupling, _order(form, changing), timeless.team, changing
        )
        _require_room(form, self._factor)
        self.idle = self._factor.idle
        self.operations, self.entries = self._factor.operations, self._factor.entries
        for year in self._years:
            self.operations += year.cuts[-1] * year.plan.operations_per_hour
            self.entries += year.cuts[-1] * year.plan.numbers_per_hour

    def factorise(self, diagonal: Vector) -> None:
        """Factorise with a `diagonal` that has opposite signs at neighbours."""
        added, hourly = self._factor.added, self._form.hourly
        if hourly:
            step = HourChain.factorise, (_CHAIN, diagonal)
            added[:] = 0
            triangles = hourly.joined(step, Cut.factorise)
            for places, triangle in zip(self._places, triangles, strict=True):
                np.add.at(added, places, triangle)
        self._factor.factorise(self._form.timeless.whole[diagonal])

    def solve(self, right_side: Vector, solution: Vector) -> None:
        """Write the solution for the last factorised matrix into `solution`."""
        whole, hourly = self._form.timeless.whole, self._form.hourly
        if not hourly:
            return self._factor.solve(whole[right_side], whole[solution])
        step = HourChain.forward, (_CHAIN, right_side, solution)
        side: Floats = whole[right_side].copy()
        for year, part in zip(
            self._years, hourly.joined(step, Cut.forward), strict=True
        ):
            side[year.border] += part
        self._factor.solve(side, whole[solution])
        known = [whole[solution][year.border] for year in self._years]
        hourly.ask((HourChain.backward, (_CHAIN, hourly.from_borders(known), solution)))


def _keys(border: Ints, nodes: int) -> Ints:
    """Return a number for each entry of the lower triangle over a border."""
    first, second = (border[end] for end in np.tril_indices(len(border)))
    return np.maximum(first, second) * nodes + np.minimum(first, second)


def _order(form: BarrierForm, changing: np.ndarray) -> Ints:
    """Order the timeless nodes, with the short bounded columns first.

    That is as in the normal equations. Long columns, such as capacities, would make
    those dense, and so they wait.
    """
    program, graph = form.timeless.program, form.timeless.coupling
    leading = np.diff(graph.indptr) <= tuning.SHORT_COLUMN
    leading[: len(program.cost)] &= np.isfinite(program.lower) | np.isfinite(
        program.upper
    )
    leading[len(program.cost) :] = leading[changing.ravel()] = False
    if changing.size:
        ends = changing[:, changing[0] != changing[1]]
        dense = sparse.csr_array((np.ones(ends.shape[1], bool), ends), graph.shape)
        graph = graph.astype(bool) + dense + dense.T
    return elimination_order(graph, leading)


def _require_room(form: BarrierForm, factor: Factor) -> None:
    """Refuse a factor that cannot fit. No estimate from a model's size can know it."""
    bounds = sum(block.bounds for block in form.timeless.blocks)
    vectors = BARRIER_VECTORS * (form.timeless.nodes + bounds)
    to_come = np.dtype(float).itemsize * (factor.stored_numbers + vectors)
    require_memory(
        gigabytes_in_use() + to_come / 1e9,
        f"The barrier, with a factorisation of {factor.entries:,} entries,",
        "Use fewer years or nodes."
        if form.hourly
        else "Use fewer steps, years or nodes.",
    )
