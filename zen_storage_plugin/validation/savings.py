"""Find the capacities of which one more unit would save most in hourly operation."""

from typing import Any

from ..hourly.design import timeless_bounds
from ..hourly.repeating import Answer, Repeating
from ..hourly.years import Years
from ..results.layout import YEAR
from ..results.saved import SavedRun
from ..solver.check import TOLERANCE

_MOST_NAMED = 5


def capacity_savings(
    run: SavedRun, years: Years, program: Repeating, answer: Answer, decided: range
) -> list[dict[str, Any]]:
    """Return the built capacities that would save most, for the `decided` years.

    A saving is the negative reduced cost of the fixed capacity: what the hourly prices
    pay for a unit, less its fixed operating cost. The cost is convex in the capacity,
    so the true saving is no larger. What is not built has no meaningful prices.
    """
    reduced_cost = program.reduced_costs(answer.dual)[0]
    limit = timeless_bounds(years.program)[1]
    columns = years.columns["capacity"].sel({YEAR: list(decided)}).to_series()
    rows, noise = [], TOLERANCE * abs(program.objective(answer.primal))
    for place, column in columns[columns >= 0].items():
        labels = dict(zip(columns.index.names, place, strict=True))  # type: ignore[call-overload]
        has_room = 0 < program.lower[column] < limit[column] * (1 - TOLERANCE)
        if has_room and -reduced_cost[column] * program.lower[column] > noise:
            kind = labels["set_technologies"], labels["set_capacity_types"]
            rows.append(
                {
                    "technology": kind[0],
                    "capacity_type": kind[1],
                    "location": labels["set_location"],
                    "year": run.calendar_years[labels[YEAR]],
                    "capacity": float(program.lower[column]),
                    "saving": -float(reduced_cost[column]),
                }
            )
    return [
        row | {"unit": run.unit("capacity", row["technology"], row["capacity_type"])}
        for row in largest_savings(rows)
    ]


def largest_savings(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: -row["saving"])[:_MOST_NAMED]
