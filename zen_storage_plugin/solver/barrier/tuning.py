"""Choose the barrier's tuning once, by the kind of program."""

from dataclasses import dataclass, replace

import numpy as np

from ..program import Program
from ..scaling import OUTLIER


@dataclass(frozen=True)
class Tuning:
    """Holds all that the barrier does differently for different programs."""

    weighs_bounds: bool
    """Whether limits that nearly repeat each other count less in the barrier."""
    starts_centred: bool
    """Whether to start with equal products, or else with equal margins."""
    operations_per_corrector: int
    """The factorisation's operations, per entry, that justify one more corrector."""
    settles_zeros: bool
    """Whether to go on until all that is unused is 0, with the help of projections.

    Otherwise only the capacities must settle.
    """
    favours_hard_hours: bool = False
    """Whether the hours that block the steps count more in the barrier."""
    takes_long_steps: bool = False
    """Whether a step may pass the few bounds that block it."""
    limits_growth: bool = False
    """Whether to shorten a step that would raise the barrier manyfold."""
    damping: tuple[float, float] = 3e-9, 3e-8
    """The proximal terms of columns and of rows, relative to each one's own terms.

    Both factorisations pivot in a fixed order, which is stable if the product of the
    two is the precision of a float. With less, a long pathway breaks down near its end.
    A larger term for columns holds back a cheap storage of dear energy.
    """


# With fewer rows and columns, plain steps are long enough, and end with more digits.
_LEAST_SIZE_FOR_LONG_STEPS = 50_000

_AGGREGATED = Tuning(
    weighs_bounds=True,
    starts_centred=True,
    operations_per_corrector=150,
    settles_zeros=True,
)
_HOURLY = Tuning(
    weighs_bounds=False,
    starts_centred=False,
    # Long vectors make a corrector cost far more than its solve.
    operations_per_corrector=1200,
    # The last traces in single hours would take a fifth more iterations to go.
    settles_zeros=False,
    favours_hard_hours=True,
    takes_long_steps=True,
)


def tuning_for(program: Program) -> Tuning:
    """Return the tuning for a program that is in its own units."""
    tuning = _AGGREGATED if program.hours is None else _HOURLY
    if program.hours and program.hours.beside_steps:
        tuning = replace(tuning, weighs_bounds=True)
    limits = program.lower, program.upper, program.row_lower, program.row_upper
    if any(
        abs(part).max(initial=0, where=np.isfinite(part)) > OUTLIER
        for part in (program.cost, *limits)
    ):
        # Beside a penalty or a huge limit, the usual damping holds other values back.
        tuning = replace(tuning, damping=(1e-9, 5e-10), limits_growth=True)
    is_small = sum(program.matrix.shape) < _LEAST_SIZE_FOR_LONG_STEPS
    if is_small or tuning.limits_growth:
        tuning = replace(tuning, takes_long_steps=False)
    return tuning
