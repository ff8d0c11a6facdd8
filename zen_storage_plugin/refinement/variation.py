"""Draw other costs for a system, so that its steps are not fitted to one design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..hourly.years import Years

_LARGEST_FACTOR = 2.0
# A technology's investment and fixed costs are these variables' entries in these rows.
_VARIABLES = ("cost_capex_yearly", "capacity")
_CONSTRAINTS = ("constraint_cost_capex_yearly_total", "constraint_cost_opex_yearly")


def other_costs(years: Years, seed: int) -> Iterator[Years]:
    """Yield the model with a random factor on each technology's capacity costs.

    A second model has the inverse factors, so each technology is once cheap, once dear.
    """
    program, random = years.program, np.random.default_rng(seed)
    rows = np.concatenate([years.rows[name] for name in _CONSTRAINTS], axis=None)
    is_cost, factor = np.isin(program.row, rows), np.ones(len(program.row))
    for technology in sorted(years.columns["capacity"].indexes["set_technologies"]):
        own = [years.columns[n].sel(set_technologies=technology) for n in _VARIABLES]
        is_own = np.isin(program.column, np.concatenate(own, axis=None))
        factor[is_cost & is_own] = _LARGEST_FACTOR ** random.uniform(-1, 1)
    for factors in (factor, 1 / factor):
        yield replace(years, program=replace(program, entry=program.entry * factors))
