"""Search for the price at which a pathway keeps its carbon budget, in few passes.

A *pass* solves every year at one price, in place of the budget. Emissions fall as the
price rises. The program is linear, so a mix of two passes is feasible too, and one that
exceeds the budget can be mixed with one that leaves some unused.
"""

import math
from dataclasses import dataclass, field

_FIRST_FACTOR, _LARGEST_FACTOR = 2, 10
# Times the step to the budget. A pass on its far side can be mixed, and one that falls
# just short cannot.
_BEYOND = 2
_HOPELESS = 1e3  # times the cost, for what the excess is worth


@dataclass(frozen=True)
class Pass:
    """Holds a pass's price, its cost without that price, and its emissions' excess."""

    price: float
    cost: float
    excess: float
    """What it emits beyond the budget. This is negative if it leaves some unused."""


@dataclass
class PriceSearch:
    """Proposes prices until a mix of the passes is good enough."""

    ceiling: float
    """The price of an overshoot, which is infinite if that is forbidden."""
    tolerance: float
    """The share of the cost that a better price might still save."""
    passes: list[Pass] = field(default_factory=list)

    def shares(self) -> dict[Pass, float] | None:
        """Return the best mix, or None if it is not good enough."""
        loss, shares = _best_mix(self.passes, self.ceiling)
        return shares if loss <= self.tolerance * abs(self.passes[-1].cost) else None

    @property
    def is_hopeless(self) -> bool:
        """Whether the budget is exceeded at a price far beyond any use."""
        last = self.passes[-1]
        return (
            math.isinf(self.ceiling)
            and all(each.excess > 0 for each in self.passes)
            and last.price * last.excess > _HOPELESS * abs(last.cost)
        )

    def next_price(self) -> float:
        over, under = _nearest(self.passes)
        if over is None or under is None:
            return min(self._extrapolated(), self.ceiling)
        nearest, second = sorted(self.passes, key=lambda each: abs(each.excess))[:2]
        if nearest.excess * second.excess > 0 and nearest.excess != second.excess:
            slope = (second.price - nearest.price) / (second.excess - nearest.excess)
            price = nearest.price - slope * nearest.excess
            if over.price < price < under.price:
                return price
        mean, last = _mean_price(over, under), self.passes[-1]
        # Where emissions fall in a jump, no curve fits, and the jump is at the mean.
        if any(math.isclose(last.excess, each.excess) for each in self.passes[:-1]):
            return mean
        # This curve of the price over the emissions has both passes and that mean.
        span = under.price - over.price
        power = span / (mean - over.price) - 1
        price = over.price + span * _share_of_under(over, under) ** power
        # Over a wide span it is too flat at one end, where a pass would teach little.
        least, most = ((3 * each.price + mean) / 4 for each in (over, under))
        return float(min(max(price, least), most))

    def _extrapolated(self) -> float:
        """Return the next price while all passes are on one side of the budget."""
        last, before = self.passes[-1], self.passes[-2:-1]
        direction = 1 if last.excess > 0 else -1
        if last.price == 0:
            return (abs(last.cost) or 1) / last.excess
        if last.price == self.ceiling:
            return 0.0
        if not before or before[0].price == 0:
            return last.price * _FIRST_FACTOR**direction
        gain = direction * (before[0].excess - last.excess)
        step = _BEYOND * abs(math.log(last.price / before[0].price) * last.excess)
        if step < gain * math.log(_LARGEST_FACTOR):
            # A mix loses about the square of the step, so a smaller one gains nothing.
            step = max(step / gain, math.sqrt(self.tolerance))
            return last.price * math.exp(direction * step)
        return last.price * _LARGEST_FACTOR if direction > 0 else 0.0


def _nearest(passes: list[Pass]) -> tuple[Pass | None, Pass | None]:
    """Return the latest pass that exceeds the budget, and the latest that keeps it."""
    over = [each for each in passes if each.excess > 0]
    under = [each for each in passes if each.excess <= 0]
    return over[-1] if over else None, under[-1] if under else None


def _share_of_under(over: Pass, under: Pass) -> float:
    """Return the share of `under` in the mix that just keeps the budget."""
    return over.excess / (over.excess - under.excess)


def _mean_price(over: Pass, under: Pass) -> float:
    """Return what it costs to avoid a unit of emissions, between the two passes."""
    mean = (under.cost - over.cost) / (over.excess - under.excess)
    return min(max(mean, over.price), under.price)


def _best_mix(passes: list[Pass], ceiling: float) -> tuple[float, dict[Pass, float]]:
    """Return the most that a better price could save, and the shares of the passes.

    Each pass's cost, plus its price times its excess, bounds the optimum from below.
    """
    over, under = _nearest(passes)
    mixes = [(math.inf, dict[Pass, float]())]
    if under is not None:
        mixes.append((-under.price * under.excess, {under: 1.0}))
    if over is not None:
        mixes.append(((ceiling - over.price) * over.excess, {over: 1.0}))
    if over is not None and under is not None:
        mean, share = _mean_price(over, under), _share_of_under(over, under)
        loss = min(
            (mean - over.price) * over.excess, (mean - under.price) * under.excess
        )
        mixes.append((loss, {over: 1 - share, under: share}))
    return min(mixes, key=lambda mix: mix[0])
