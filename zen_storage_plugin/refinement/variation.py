"""Draw other costs for a system, to show whether its steps serve other designs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..hourly.years import Years

_LARGEST_FACTOR = 2.0


def other_costs(years: Years, seed: int = 0) -> Iterator[Years]:
    """Yield the model with random cost factors, and then with their inverses.

    So each technology is cheap in one of the two, and dear in the other.
    """
    powers = np.random.default_rng(seed).uniform(-1, 1, len(years.capacity_costs))
    for sign in (1, -1):
        yield with_cost_factors(years, _LARGEST_FACTOR ** (sign * powers))


def with_cost_factors(years: Years, factors: Floats) -> Years:
    """Return the model with a factor on each technology's `capacity_costs`."""
    entry = years.program.entry.copy()
    costs = years.capacity_costs.values()
    for entries, factor in zip(costs, factors.tolist(), strict=True):
        entry[entries] *= factor
    return replace(years, program=replace(years.program, entry=entry))
