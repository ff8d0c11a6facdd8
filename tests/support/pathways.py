"""A small pathway whose carbon budget binds, with all that links its years."""

import numpy as np

from .cases import Case, by_year, existing, seeded_case

BUDGET = 500


def budgeted_pathway(folder, hours=48, steps=None, system=None, **energy_system):
    """Demand grows, old panels retire, and a battery must be ordered in time."""
    case = seeded_case(hours=hours, fuel_price=5, engine_cost=300)
    case.stores["battery"].other = {"construction_time": 2}
    old = existing(["A"], 2012, power=8)
    diffusion = {"max_diffusion_rate": 0.3, "capacity_addition_unbounded": 12}
    writer = case.writer(
        folder,
        carrier={"demand_yearly_variation": by_year([2030, 2034], A=[1, 1.6])},
        solar=old | diffusion,
        **{"carbon_emissions_budget": BUDGET * hours / 48, **energy_system},
    )
    years = {"optimized_years": 3, "interval_between_years": 2, **(system or {})}
    return writer.finish(**case.system(steps, **years))


def peak_in_the_last_year(folder, steps=None, system=None, **energy_system):
    """One step sees the mean, which the sun serves. The peak is at night.

    It is 1 GW in the first year and 10 GW in the second. An engine emits 0.4 kt/GWh.
    """
    demand, sun = np.array([2.0, 2, 10, 2]), np.array([1.0, 1, 0, 1])
    case = Case(demand, sun, {}, shed_price="inf")
    growth = {"demand_yearly_variation": by_year([2030, 2031], A=[0.1, 1])}
    writer = case.writer(folder, carrier=growth, **energy_system)
    return writer.finish(**case.system(steps, optimized_years=2, **(system or {})))
