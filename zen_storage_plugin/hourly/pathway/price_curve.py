"""Guess the price of one budget from a curve through the passes so far."""

import math
from typing import NamedTuple

_FIRST_FACTOR, _LARGEST_FACTOR = 2, 10
# Times the step to the budget. A pass on its far side can be mixed, and one that falls
# just short cannot.
_BEYOND = 2


class PricedExcess(NamedTuple):
    """A pass's price, its cost without that price, and its excess over the budget."""

    price: float
    cost: float
    excess: float


def price_on_curve(
    passes: list[PricedExcess], ceiling: float, tolerance: float
) -> float:
    """Return the price at which the excess should be 0, and at most `ceiling`."""
    over, under = _nearest(passes)
    if over is None or under is None:
        return min(_extrapolated(passes, ceiling, tolerance), ceiling)
    nearest, second = sorted(passes, key=lambda each: abs(each.excess))[:2]
    if nearest.excess * second.excess > 0 and nearest.excess != second.excess:
        slope = (second.price - nearest.price) / (second.excess - nearest.excess)
        price = nearest.price - slope * nearest.excess
        if over.price < price < under.price:
            return price
    mean, last = _mean_price(over, under), passes[-1]
    # Where emissions fall in a jump, no curve fits, and the jump is at the mean.
    if any(math.isclose(last.excess, each.excess) for each in passes[:-1]):
        return mean
    # This curve of the price over the emissions has both passes and that mean.
    span = under.price - over.price
    power = span / (mean - over.price) - 1
    price = over.price + span * _share_of_under(over, under) ** power
    # Over a wide span it is too flat at one end, where a pass would teach little.
    least, most = ((3 * each.price + mean) / 4 for each in (over, under))
    return float(min(max(price, least), most))


def _extrapolated(
    passes: list[PricedExcess], ceiling: float, tolerance: float
) -> float:
    """Return the next price while all passes are on one side of the budget."""
    last, before = passes[-1], passes[-2:-1]
    direction = 1 if last.excess > 0 else -1
    if last.price == 0:
        return (abs(last.cost) or 1) / last.excess
    if last.price == ceiling:
        return 0.0
    if not before or before[0].price == 0:
        return last.price * _FIRST_FACTOR**direction
    gain = direction * (before[0].excess - last.excess)
    step = _BEYOND * abs(math.log(last.price / before[0].price) * last.excess)
    if step < gain * math.log(_LARGEST_FACTOR):
        # A mix loses about the square of the step, so a smaller one gains nothing.
        step = max(step / gain, math.sqrt(tolerance))
        return last.price * math.exp(direction * step)
    return last.price * _LARGEST_FACTOR if direction > 0 else 0.0


def _nearest(
    passes: list[PricedExcess],
) -> tuple[PricedExcess | None, PricedExcess | None]:
    """Return the latest pass that exceeds the budget, and the latest that keeps it."""
    over = [each for each in passes if each.excess > 0]
    under = [each for each in passes if each.excess <= 0]
    return over[-1] if over else None, under[-1] if under else None


def _share_of_under(over: PricedExcess, under: PricedExcess) -> float:
    """Return the share of `under` in the mix that just keeps the budget."""
    return over.excess / (over.excess - under.excess)


def _mean_price(over: PricedExcess, under: PricedExcess) -> float:
    """Return what it costs to avoid a unit of emissions, between the two passes."""
    mean = (under.cost - over.cost) / (over.excess - under.excess)
    return min(max(mean, over.price), under.price)
