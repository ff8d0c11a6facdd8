"""The guard that all factorisations put on their pivots."""

from ..kernels.compiled import kernel

HELD = 1e40
"""A diagonal that holds its node still, so that none of its entries need be removed."""


@kernel
def safe_pivot(pivot: float, diagonal: float) -> float:
    """Return the pivot, or a large one that does no harm if it is rounding noise.

    Without rounding, a pivot of a quasi-definite matrix has the sign of its entry in
    the `diagonal`, and is no smaller.
    """
    return pivot if pivot / diagonal > 0.5 else diagonal * 1e6
