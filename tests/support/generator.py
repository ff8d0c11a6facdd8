"""Draw small datasets that combine ZEN-garden's features at random."""

import numpy as np
import yaml

from .cases import Store, add_filter, by_year, existing, seeded_case, table


class _Draw:
    """Names the features that it has drawn, for a failing test to show."""

    def __init__(self, seed):
        self.random, self.features = np.random.default_rng(seed), []

    def __call__(self, feature, chance=0.25):
        if drawn := self.random.random() < chance:
            self.features.append(feature)
        return drawn

    def among(self, *choices):
        return choices[self.random.integers(len(choices))]


def drawn_dataset(folder, seed):
    """Return a dataset of more than 96 hours that is not aggregated, and its features.

    It may be infeasible. A storage's level always wraps around, because stock leaves
    the first hour unbalanced otherwise.
    """
    draw = _Draw(seed)
    hours, nodes = draw.among(100, 104, 121), draw.among(["A"], ["A"], ["A", "B"])
    system, years = _horizon(draw)
    case = seeded_case(seed, hours, battery_loss=draw.among(0, 0.02))
    wave = 1 + np.sin(np.arange(hours) / draw.random.uniform(3, 9))
    if draw("forbidden shedding", 0.4):
        case.shed_price = "inf"
        if draw("negative demand", 0.4):
            case.demand[60:62] = -0.3
    _storages(draw, case, wave, nodes, years)
    limits = _emission_limits(draw, hours, len(nodes) * len(years))
    writer = case.writer(
        folder,
        nodes,
        _carrier(draw, case, wave, nodes, years),
        solar={"capacity_limit": 25.0} if draw("limited solar") else {},
        links=[("A", "B")] * (len(nodes) - 1),
        **limits,
    )
    writer.conversion("plant", "power", "fuel", 1.5, **_plant(draw, wave, nodes, years))
    if len(nodes) > 1 and draw("line", 0.8):
        loss = draw.among(0, 1e-3)
        writer.transport("line", "power", transport_loss_factor_linear=loss)
    if draw("retrofit", 0.15):
        system |= add_filter(writer)
    _extremes(draw, writer)
    return writer.finish(**case.system(**system)), draw.features


def _extremes(draw, writer):
    """Add a costless technology, a penalty, or huge numbers in place of `inf`."""
    if draw("costless technologies", 0.3):
        writer.carrier("refined_fuel")
        writer.conversion("refinery", "refined_fuel", "fuel", 1)
        writer.conversion(
            "turbine", "power", "refined_fuel", 1.8, capex_specific_conversion=1000
        )
    price = draw.among(1e5, 1e7, 1e9) if draw("penalty", 0.3) else None
    huge = draw.among(1e6, 1e9, 1e12) if draw("huge limits", 0.3) else None
    for path in writer.folder.rglob("attributes.yaml"):
        attributes = yaml.safe_load(path.read_text())
        for name, own in attributes.items():
            is_infinite = isinstance(own, dict) and str(own["default_value"]) == "inf"
            if price and name == "price_shed_demand" and not is_infinite:
                own["default_value"] = price
            if (
                huge
                and is_infinite
                and name.startswith(("availability", "capacity_limit"))
            ):
                own["default_value"] = huge
        path.write_text(yaml.safe_dump(attributes))


def _horizon(draw):
    count = draw.among(1, 2, 3)
    interval = draw.among(1, 1, 2, 5)
    system = {"optimized_years": count, "interval_between_years": interval}
    draw.features.append(f"{count} years, {interval} apart")
    if count > 1 and draw("rolling horizon", 0.35):
        ahead = draw.among(1, 2)
        system |= {"use_rolling_horizon": True, "years_in_rolling_horizon": ahead}
        system["years_in_decision_horizon"] = draw.among(1, ahead)
    elif count > 1 and interval == 1 and draw("multiyear periodicity", 0.4):
        system["multiyear_periodicity"] = True
    return system, list(range(2030, 2030 + count * interval, interval))


def _storages(draw, case, wave, nodes, years):
    battery = case.stores["battery"].other
    if draw("expiring battery"):
        built = years[0] - draw.among(15, 18, 19)
        battery |= existing(nodes, built, power=1, energy=4)
        if draw("no new battery", 0.5):
            battery |= {"capacity_limit": 0, "capacity_limit_energy": 0}
    if draw("energy-to-power ratio"):
        battery |= {"energy_to_power_ratio_min": 2, "energy_to_power_ratio_max": 5}
    if draw("inflow"):
        old = existing(nodes, years[0] - 1, power=2, energy=draw.among(9, 900))
        case.stores["cavern"] = Store(
            90, 9, inflow=3 * (wave - 1).clip(min=0), other=old
        )
    if draw("no storage", 0.1):
        case.stores = {}


def _carrier(draw, case, wave, nodes, years):
    carrier = {}
    if len(years) > 1 and draw("yearly variation", 0.5):
        factors = {node: draw.random.uniform(0.7, 1.5, len(years)) for node in nodes}
        carrier["demand_yearly_variation"] = by_year(years, **factors)
    if draw("year-specific series"):
        carrier[f"demand_{years[-1]}"] = table(1.2 * case.demand[::-1], nodes)
    if draw("imports at negative prices"):
        carrier["availability_import"] = table(wave, nodes)
        carrier["price_import"] = table(300 * wave[::-1] - 60, nodes)
        if draw("annual import limit", 0.5):
            carrier["availability_import_yearly"] = 30
    if draw("exports"):
        carrier |= {"availability_export": 2, "price_export": table(90 * wave, nodes)}
    return carrier


def _emission_limits(draw, hours, node_years):
    limits = {}
    if draw("carbon price"):
        limits["price_carbon_emissions"] = 200
    if draw("annual emission limit"):
        limits["carbon_emissions_annual_limit"] = draw.among(20, 80) * 8760 / hours
        limits["price_carbon_emissions_annual_overshoot"] = draw.among("inf", 900)
    if draw("carbon budget"):
        limits["carbon_emissions_budget"] = draw.among(20, 150) * node_years
        limits["price_carbon_emissions_budget_overshoot"] = draw.among("inf", 900)
    return limits


def _plant(draw, wave, nodes, years):
    plant = {"capex_specific_conversion": 1500, "lifetime": draw.among(4, 28)}
    if draw("expiring plant", 0.4):
        built = years[0] - plant["lifetime"] + draw.among(1, 2, 3)
        plant |= existing(nodes, built, power=4)
    if draw("capacity limit", 0.4):
        plant["capacity_limit"] = draw.among(0.0, 3.0, 6.0)
        if draw("minimum load", 0.3):
            plant["min_load"] = 0.3
    elif draw("lower limit"):
        plant["capacity_lower_limit"] = 1.0
    if draw("construction time"):
        plant["construction_time"] = draw.among(1, 3)
    if draw("full-load hours"):
        plant["min_full_load_hours_fraction"] = draw.among(0.3, 0.7)
    if draw("diffusion limit", 0.15):
        plant |= {"max_diffusion_rate": 0.2, "capacity_addition_unbounded": 0.5}
    if draw("varying cost"):
        plant["opex_specific_variable"] = table(20 * wave, nodes)
    if draw("varying availability"):
        plant["max_load"] = table(1 - wave / 8, nodes)
    return plant
