"""Say what a run's planned cost consists of, and warn where much is a penalty."""

from collections.abc import Iterable
from typing import TypedDict

import pandas as pd

from .layout import NODE, PARAMETERS_FILE
from .saved import SavedRun

_CARBON_COST = "cost_carbon_emissions_total"
_OVERSHOOTS = "carbon_emissions_annual_overshoot", "carbon_emissions_budget_overshoot"
_NEEDED = "cost_shed_demand", "cost_total", "net_present_cost", _CARBON_COST
_TOTALS = {
    "investment": "cost_capex_yearly_total",
    "operation": "cost_opex_yearly_total",
    "carriers": "cost_carrier_total",
    "emissions": _CARBON_COST,
}
_NOTABLE = 0.01  # of the planned cost


class Penalties(TypedDict):
    """The shares of a planned cost that pay for shedding and for overshoots."""

    shedding: dict[str, float]
    overshoot: float


def cost_parts(run: SavedRun) -> dict[str, float]:
    """Return the parts that add up to the net present cost."""
    factors = run.discount_factors
    parts = {
        part: float(factors @ run.values(name).to_numpy())
        for part, name in _TOTALS.items()
    }
    shedding, overshoot = float(_shedding(run).sum()), _overshoot(run)
    parts["carriers"] -= shedding
    parts["emissions"] -= overshoot
    return parts | {"shedding": shedding, "overshoot": overshoot}


def penalties(run: SavedRun) -> Penalties:
    """Return a run's penalties. A run that did not save its costs has none to show."""
    needed = *_NEEDED, *_OVERSHOOTS, "carbon_emissions_annual"
    if not (run.minimises_cost and all(map(run.has, needed)) and run.objective):
        return {"shedding": {}, "overshoot": 0.0}
    shares = _shedding(run) / abs(run.objective)
    return {
        "shedding": {str(name): share for name, share in shares.items() if share > 0},
        "overshoot": _overshoot(run) / abs(run.objective),
    }


def _shedding(run: SavedRun) -> pd.Series:
    """Return the present cost of each carrier's shedding."""
    return pd.DataFrame(
        factor * run.total(year, "cost_shed_demand").sum(NODE).to_series()
        for year, factor in enumerate(run.discount_factors)
    ).sum()


def _overshoot(run: SavedRun) -> float:
    cost = run.values(_CARBON_COST)
    if run.has("price_carbon_emissions", PARAMETERS_FILE):
        price = run.values("price_carbon_emissions", PARAMETERS_FILE)
        cost = cost - price * run.values("carbon_emissions_annual")
    else:  # a price on all carbon cannot be told apart in the years that overshoot
        cost = cost * (sum(map(run.values, _OVERSHOOTS)) > 0)
    return float(run.discount_factors @ cost.to_numpy())


def penalty_warning(of_runs: Iterable[Penalties]) -> str:
    """Return a warning if penalties are above 1% of any of these runs' costs."""
    runs, parts = list(of_runs), []
    up_to = "up to " * (len(runs) > 1)
    most = max((run["shedding"] for run in runs), key=_sum, default={})
    if (shed := _sum(most)) > _NOTABLE:
        named = [name for name, share in most.items() if share >= _NOTABLE * shed]
        names = ", ".join(sorted(named, key=lambda name: -most[name]))
        parts.append(f"{up_to}{shed:.1%} is for shed demand ({names})")
    if (overshoot := max((run["overshoot"] for run in runs), default=0)) > _NOTABLE:
        parts.append(f"{up_to}{overshoot:.1%} is for emissions above a limit or budget")
    return bool(parts) * (
        f"Of the planned cost, {', and '.join(parts)}. Such a penalty is no cost of "
        "supply, and it makes every percentage of the total look smaller."
    )


def _sum(shares: dict[str, float]) -> float:
    return sum(shares.values())
