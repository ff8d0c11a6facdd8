"""Draw each column towards 0, with a cost that vanishes with the gap.

Without it, the barrier pushes a column that costs nothing towards infinity, and its
rows lose their digits (Wächter and Biegler 2006, Mathematical Programming 106).
"""

from collections.abc import Callable

from ...common.arrays import Floats
from . import tuning
from .blocks.block import Attribute
from .form import BarrierForm
from .iterate import Point
from .kernels.compiled import kernel
from .workspace import RIGHT_SIDE

_TILES = Attribute("tile_size"), Attribute("rows_of_column")


def ask_for_pull(form: BarrierForm, point: Point) -> Callable[[float], None]:
    """Return a function that adds the pull to the right side, given the target."""
    sizes = form.ask(_size_in_rows, *_TILES, point.unknowns)

    def add_pull(target: float) -> None:
        # Each row that a column is in pushes it. In all, the pull costs less than the
        # gap, so that large values can still be reached.
        strength = min(tuning.PULL_TO_ORIGIN, form.bounds / (1 + 2 * sum(sizes())))
        form.ask(_pull, *_TILES, point.unknowns, float(strength * target), RIGHT_SIDE)

    return add_pull


@kernel
def _size_in_rows(tile_size: int, rows: Floats, unknowns: Floats) -> float:
    total = 0.0
    for first in range(0, len(unknowns), tile_size):
        x = unknowns[first:]
        for column in range(len(rows)):
            total += abs(x[column]) * rows[column]
    return total


@kernel
def _pull(
    tile_size: int, rows: Floats, unknowns: Floats, strength: float, right_side: Floats
) -> None:
    for first in range(0, len(unknowns), tile_size):
        x, costs = unknowns[first:], right_side[first:]
        for column in range(len(rows)):
            costs[column] += strength * rows[column] * x[column] / (1 + abs(x[column]))
