"""Step past the few bounds that block all others, and leave their debt as a residual.

Among millions of bounds, a few thousand keep every step short. A slack is an unknown of
its own, so it can stay positive while its value passes the bound. The difference is a
residual like any other, which the next steps remove. A multiplier is treated alike.
"""

import numpy as np

from ...arrays import Floats
from ..check import TOLERANCE
from .compiled import kernel
from .form import Form
from .iterate import Iterate
from .residuals import Residuals

_SHORT = 0.75  # the length below which a step is worth lengthening
_SHARE_OF_GAP = 2e-3  # that the new residuals may be worth
# The largest new residual of a slack and of a multiplier, in the program's own units,
# over the gap. Without these limits, the residuals outlast the gap by many iterations.
_LARGEST_DEBT = np.array([1e3, 1e4])
_KEPT = 0.1  # of a value that would pass its bound; with less, it blocks again at once
_CENTRED = 0.5  # of the usual product, to which such a pair is raised
_LENGTHS = 50  # that are tried, evenly spaced
_ENDING = 3  # times the aim
_HELD_GAP = 0.8  # of the aim, which leaves the rest for what the residuals are worth


def is_worth_lengthening(reach: Floats, residuals: Residuals, aim: float) -> bool:
    """Return whether a step is short, and there is still time to remove new debts."""
    return bool(reach.min() <= _SHORT and residuals.gap > aim)


def is_ending(residuals: Residuals, aim: float) -> bool:
    """Return whether the gap is so near its aim that the hours must weigh the same.

    Weights that keep changing would block the full steps that remove the last debts.
    """
    return residuals.gap < _ENDING * aim


def centring_to_hold_gap(residuals: Residuals, aim: float) -> float:
    """Return the least centring at which the gap waits at its aim for the debts."""
    if max(residuals.primal, residuals.dual) <= max(aim, TOLERANCE / 2):
        return 0
    return min(_HELD_GAP * aim / residuals.gap, 1)


def lengthened(
    form: Form,
    point: Iterate,
    direction: Iterate,
    lengths: Floats,
    residuals: Residuals,
    weights: Floats,
) -> Floats:
    """Return longer primal and dual steps, and bend `direction` so that they fit."""
    count, debts = len(point.slack), _LARGEST_DEBT * min(residuals.gap, 1)

    def piece(first: int, stop: int) -> tuple[Floats, Floats]:
        worth, longest = np.zeros((2, 2, _LENGTHS + 1)), np.ones(2)
        for own, other in ((0, 1), (1, 0)):
            parts = (
                iterate[1 + side][first:stop]
                for side in (own, other)
                for iterate in (point, direction)
            )
            longest[own] = _price_debts(*parts, lengths[other], debts[own], worth[own])
        return worth, longest

    worths, longests = zip(*form.team.over(count, piece), strict=True)
    slope, offset = np.sum(worths, axis=0).cumsum(axis=2).transpose(1, 0, 2)
    allowed = _SHARE_OF_GAP * count * residuals.barrier
    # The worth is convex and piecewise linear in the length.
    with np.errstate(divide="ignore"):
        affordable = ((allowed + offset) / slope).min(axis=1)
    longer = np.minimum(affordable, np.min(longests, axis=0))
    debts, longer = debts * (longer > lengths), np.maximum(longer, lengths)
    least = _CENTRED * point.barrier_after(form, direction, longer)
    given = point, direction, tuple(longer), tuple(debts), least, weights
    form.team.over(count, _bend, *given)
    return longer


@kernel
def _price_debts(
    value: Floats,
    change: Floats,
    partner: Floats,
    its_change: Floats,
    its_length: float,
    largest_debt: float,
    worth: Floats,
) -> float:
    """Return the longest step at which no debt is too large.

    Each debt adds its slope and its offset to `worth`, at the length where it begins.
    """
    longest = 1.0
    for at in range(len(value)):
        room = value[at] - min(_KEPT * value[at], largest_debt)
        if room + change[at] < 0:
            longest = min(longest, (value[at] + largest_debt) / -change[at])
            price = partner[at] + its_length * max(its_change[at], 0.0)
            begins = min(max(int(_LENGTHS * room / -change[at]), 0), _LENGTHS)
            worth[0, begins] -= price * change[at]
            worth[1, begins] += price * room
    return longest


@kernel
def _bend(
    first: int,
    stop: int,
    point: Iterate,
    direction: Iterate,
    lengths: tuple[float, float],
    debts: tuple[float, float],
    least_product: float,
    weights: Floats,
) -> None:
    """Change the direction of each value that would end too near its bound, or past."""
    for at in range(np.uint64(first), np.uint64(stop)):
        slack, multiplier = point.slack[at], point.multiplier[at]
        new_slack = slack + lengths[0] * direction.slack[at]
        new_multiplier = multiplier + lengths[1] * direction.multiplier[at]
        least_slack = min(_KEPT * slack, debts[0])
        least_multiplier = min(_KEPT * multiplier, debts[1])
        if new_slack < least_slack or new_multiplier < least_multiplier:
            product = least_product * (weights[at] if len(weights) else 1.0)
            if new_slack < least_slack:
                centred = product / max(new_multiplier, least_multiplier)
                new_slack = min(max(least_slack, centred), debts[0])
                direction.slack[at] = (new_slack - slack) / lengths[0]
            if new_multiplier < least_multiplier:
                centred = product / new_slack
                new_multiplier = min(max(least_multiplier, centred), debts[1])
                direction.multiplier[at] = (new_multiplier - multiplier) / lengths[1]
