"""The search for the budget's price, on abatement whose optimum is known on paper."""

import math

import numpy as np
import pytest

from zen_storage_plugin.hourly.price_search import Pass, PriceSearch


def searched(respond, first, ceiling=math.inf, tolerance=1e-6):
    """Return the mix's cost with any overshoot, its excess, and the passes."""
    search, price = PriceSearch(ceiling, tolerance), first
    for _ in range(40):
        search.passes.append(Pass(price, *respond(price)))
        if shares := search.shares():
            cost = sum(share * each.cost for each, share in shares.items())
            excess = sum(share * each.excess for each, share in shares.items())
            paid = ceiling * excess if excess > 0 and ceiling < math.inf else 0
            return cost + paid, excess, len(search.passes)
        if search.is_hopeless:
            return None
        price = search.next_price()
    raise AssertionError("the search does not end")


@pytest.mark.parametrize("first", [0, 1, 20, 5000])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_smooth_abatement_takes_few_passes_in_any_unit(first, unit):
    """Emissions are 100 / (1 + price / 25), so a budget of 50 has the price 25."""

    def respond(price):
        left = 1 / (1 + price * unit / 25)
        return 9000 + 2500 * (left - 1 - math.log(left)), unit * (100 * left - 50)

    cost, excess, passes = searched(respond, first / unit, 5000 / unit)
    assert cost == pytest.approx(respond(25 / unit)[0], rel=1e-6)
    assert excess <= 1e-9 * unit
    assert passes <= 8


@pytest.mark.parametrize("seed", range(30))
def test_a_merit_order_of_measures_gives_its_least_cost(seed):
    random = np.random.default_rng(seed)
    prices, amounts = np.sort(10 ** random.uniform(0, 3, 6)), random.uniform(1, 9, 6)
    needed = random.uniform(-0.2, 1.2) * amounts.sum()
    ceiling, first = random.choice([200, math.inf]), random.choice([0, 3, 200])

    def respond(price):
        taken = amounts * (prices < price)
        return 1000 + prices @ taken, needed - taken.sum()

    taken = np.diff(
        np.cumsum([0, *amounts * (prices < ceiling)]).clip(0, max(needed, 0))
    )
    missing, found = max(needed - taken.sum(), 0), searched(respond, first, ceiling)
    if missing > 1e-9 and ceiling == math.inf:
        assert found is None
    else:
        least = 1000 + prices @ taken + (ceiling * missing if missing > 1e-9 else 0)
        assert found[0] == pytest.approx(least, rel=1e-6)
