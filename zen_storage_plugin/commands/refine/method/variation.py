"""Draw other costs for a system, to show whether its steps serve other designs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....common.arrays import Floats, Ints
from ....hourly.labelled import LabelledHourlyProgram

_LARGEST_FACTOR = 2.0
# A technology's investment and fixed costs are these variables' entries in these rows.
_COST_VARIABLES = ("cost_capex_yearly", "capacity")
_COST_ROWS = ("constraint_cost_capex_yearly_total", "constraint_cost_opex_yearly")


def other_costs(
    labelled: LabelledHourlyProgram, seed: int = 0
) -> Iterator[LabelledHourlyProgram]:
    """Yield the model with random cost factors, and then with their inverses.

    So each technology is cheap in one of the two, and dear in the other.
    """
    powers = np.random.default_rng(seed).uniform(-1, 1, len(capacity_costs(labelled)))
    for sign in (1, -1):
        yield with_cost_factors(labelled, _LARGEST_FACTOR ** (sign * powers))


def with_cost_factors(
    labelled: LabelledHourlyProgram, factors: Floats
) -> LabelledHourlyProgram:
    """Return the model with a factor on each technology's `capacity_costs`."""
    entry = labelled.program.entry.copy()
    costs = capacity_costs(labelled).values()
    for entries, factor in zip(costs, factors.tolist(), strict=True):
        entry[entries] *= factor
    return replace(labelled, program=replace(labelled.program, entry=entry))


def capacity_costs(labelled: LabelledHourlyProgram) -> dict[str, Ints]:
    """Return by technology the entries that hold its investment and fixed costs."""
    program, columns = labelled.program, labelled.columns
    cost_rows = np.concatenate([labelled.rows[name] for name in _COST_ROWS], axis=None)
    entries, found = np.flatnonzero(np.isin(program.row, cost_rows)), {}
    for technology in sorted(columns["capacity"].indexes["set_technologies"]):
        costly = [columns[n].sel(set_technologies=technology) for n in _COST_VARIABLES]
        is_costly = np.isin(program.column[entries], np.concatenate(costly, axis=None))
        found[technology] = entries[is_costly]
    return found
