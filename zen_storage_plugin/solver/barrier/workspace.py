"""The vectors that several parts of the barrier share, since each is large."""

from .blocks.block import Vector

# These three are those of the point that was measured last. Whoever borrows one between
# two iterations has the point measured anew.
OF_NODES = Vector("residuals")
"""For a column, what is missing of its cost; for an equation, of its side."""
OF_BOUNDS = Vector("residuals of bounds", "bounds")
SIZES = Vector("sizes")
"""For each node, the sum of the terms that its residual is judged against."""

# These are idle between two iterations.
DIAGONAL, RIGHT_SIDE, SPARE = Vector("diagonal"), Vector("right side"), Vector("spare")
