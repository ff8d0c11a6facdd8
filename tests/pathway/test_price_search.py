"""The search for the budget's price, on abatement whose optimum is known on paper."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from zen_storage_plugin.hourly.pathway.price_search import Pass, PriceSearch


def searched(respond, first, ceiling=math.inf, tolerance=1e-6):
    """Return the mix's cost with any overshoot, its excess, and the passes."""

    def run_pass(prices):
        cost, excess = respond(prices[0])
        return Pass(prices, np.array([cost]), np.array([[excess]]))

    search = PriceSearch.for_budget(np.zeros(1), ceiling, tolerance)
    mix = search.run(run_pass, np.array([float(first)]))
    assert len(search.passes) < 40
    if mix is None:
        assert search.is_hopeless
        return None
    excess = mix.shares[0] @ [each.amounts.item() for each in search.passes]
    return mix.cost, excess, len(search.passes)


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


@pytest.mark.parametrize("seed", range(30))
def test_a_budget_that_binds_in_several_years_against_the_simplex_method(seed):
    """Each of four years has a merit order, and late measures remove carbon."""
    random, unit = np.random.default_rng(seed), 10.0 ** (seed % 9 - 4)
    costs = 10 ** random.uniform(0, 3, (4, 5)) / np.arange(1, 5)[:, None] ** 2 / unit
    amounts, emitted = unit * random.uniform(1, 9, (4, 5)), unit * np.full(4, 15.0)
    sums, room = np.tril(np.ones((4, 4))), unit * np.full(4, random.uniform(-2, 12))

    def run_pass(prices):
        taken = amounts * (costs < (prices @ sums)[:, None])
        left = emitted - taken.sum(axis=1)
        return Pass(prices, 1000 + (costs * taken).sum(axis=1), (sums * left).T)

    mix = PriceSearch.for_budget(room, math.inf, 1e-7).run(run_pass, np.zeros(4))
    best = linprog(
        (costs * amounts).ravel(),
        -np.repeat(sums, 5, axis=1) * amounts.ravel() / unit,
        (room - sums @ emitted) / unit,
        bounds=(0, 1),
    )
    assert (mix and mix.cost) == (
        pytest.approx(4000 + best.fun) if best.success else None
    )
