"""Draw other costs for a system, so that its steps are not fitted to one design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..hourly.years import Years

_LARGEST_FACTOR = 2.0
# A technology's investment and fixed costs are these variables' entries in these rows.
_VARIABLES = ("cost_capex_yearly", "capacity")
_CONSTRAINTS = ("constraint_cost_capex_yearly_total", "constraint_cost_opex_yearly")


def other_costs(years: Years, seed: int) -> Iterator[Years]:
    """Yield the model with random cost factors, and then with their inverses.

    So each technology is cheap in one of the two, and dear in the other.
    """
    powers = np.random.default_rng(seed).uniform(-1, 1, len(technologies(years)))
    for sign in (1, -1):
        yield with_cost_factors(years, _LARGEST_FACTOR ** (sign * powers))


def technologies(years: Years) -> list[str]:
    return sorted(years.columns["capacity"].indexes["set_technologies"])


def with_cost_factors(years: Years, factors: Floats) -> Years:
    """Return the model with a factor on the capacity costs of its `technologies`."""
    program, entry = years.program, years.program.entry.copy()
    rows = np.concatenate([years.rows[name] for name in _CONSTRAINTS], axis=None)
    is_cost = np.isin(program.row, rows)
    for technology, factor in zip(technologies(years), factors.tolist(), strict=True):
        own = [years.columns[n].sel(set_technologies=technology) for n in _VARIABLES]
        entry[is_cost & np.isin(program.column, np.concatenate(own, axis=None))] *= (
            factor
        )
    return replace(years, program=replace(program, entry=entry))
