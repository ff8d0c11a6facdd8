"""The example systems. All are synthetic: places, series and costs are invented."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from .dataset import DatasetWriter, write_yaml
from .weather import make_series

SEED = 2050
_SYSTEM = {"reference_year": 2050, "conduct_time_series_aggregation": True}
_SHEDDING_PRICE = 8000
_TOWN = pd.DataFrame({"lon": [10.0], "lat": [50.0]}, index=["town"])
# Each weather year's wind, as a share of the usual.
_WIND_OF_YEARS = {"w1": 1.05, "w2": 1.0, "w3": 0.8, "w4": 1.05, "w5": 0.85}


def write_demo(folder: Path, **system: Any) -> None:
    """One node that lives on sun, wind and a little biogas, with two storages."""
    series = make_series(_TOWN, SEED)
    writer = DatasetWriter(folder, _TOWN, [])
    writer.carrier(
        "electricity",
        demand=10 * series["electricity"],
        price_shed_demand=_SHEDDING_PRICE,
    )
    writer.carrier("biogas", availability_import=2, price_import=70)
    _add_sun_and_wind(writer, series)
    writer.conversion(
        "biogas_engine", "electricity", "biogas", 2.2, capex_specific_conversion=700
    )
    _add_battery_and_hydrogen(writer)
    writer.finish(**_SYSTEM | system, aggregated_time_steps_per_year=192)


def write_weather(folder: Path) -> None:
    """The demo with every hour and five weather years, two of them with little wind."""
    write_demo(folder, conduct_time_series_aggregation=False)
    plants = folder / "set_technologies/set_conversion_technologies"
    for number, (label, share) in enumerate(_WIND_OF_YEARS.items()):
        series = make_series(_TOWN, SEED + number)
        for file, table in {
            folder / "set_carriers/electricity/demand": 10 * series["electricity"],
            plants / "solar/max_load": series["sun"],
            plants / "wind/max_load": share * series["wind"],
        }.items():
            table.round(5).to_csv(f"{file}_{label}.csv", lineterminator="\n")


def write_transition(folder: Path) -> None:
    """Two regions phase out gas by 2050, with and without cheaper batteries."""
    places = pd.DataFrame({"lon": [8.0, 12], "lat": [54.0, 44]}, ["north", "south"])
    series, years = make_series(places, SEED), pd.Index([2030, 2040, 2050], name="year")
    limit = pd.DataFrame({"carbon_emissions_annual_limit": [15e3, 4e3, 400]}, years)
    writer = DatasetWriter(
        folder,
        places,
        [("north", "south")],
        carbon_emissions_annual_limit=limit,
        price_carbon_emissions_annual_overshoot=4000,
    )
    writer.carrier(
        "electricity",
        demand=10 * series["electricity"],
        price_shed_demand=_SHEDDING_PRICE,
    )
    writer.carrier(
        "natural_gas",
        availability_import="inf",
        price_import=35,
        carbon_intensity_carrier_import=0.2,
    )
    _add_sun_and_wind(writer, series)
    writer.conversion(
        "gas_turbine", "electricity", "natural_gas", 1.75, capex_specific_conversion=800
    )
    _add_battery_and_hydrogen(writer)
    _add_power_line(writer)
    writer.finish(
        reference_year=2030,
        optimized_years=len(years),
        interval_between_years=10,
        conduct_time_series_aggregation=True,
        aggregated_time_steps_per_year=48,
        conduct_scenario_analysis=True,
    )
    cheaper = {"battery": {"capex_specific_storage_energy": {"file_op": 0.5}}}
    write_yaml(folder / "scenarios.yaml", {"cheap_batteries": cheaper}, compact=False)


def write_net_zero(
    folder: Path,
    nodes: int,
    transport: bool = True,
    carbon_capture: bool = True,
    heat: bool = True,
) -> None:
    """Electricity and heat without net emissions, on a grid of invented regions."""
    places, links = _regions(nodes)
    series = make_series(places, SEED)
    size = places["size"]
    writer = DatasetWriter(
        folder,
        places,
        links,
        carbon_emissions_annual_limit=0,
        price_carbon_emissions_annual_overshoot=4000,
    )
    demands = (
        {"electricity": size, "heat": 0.8 * size} if heat else {"electricity": size}
    )
    for carrier, mean in demands.items():
        writer.carrier(
            carrier, demand=series[carrier] * mean, price_shed_demand=_SHEDDING_PRICE
        )
    writer.carrier(
        "natural_gas",
        availability_import=0.4 * size,
        price_import=35,
        carbon_intensity_carrier_import=0.2,
    )
    _add_sun_and_wind(writer, series)
    writer.conversion(
        "gas_turbine", "electricity", "natural_gas", 1.75, capex_specific_conversion=800
    )
    if carbon_capture:
        writer.conversion(
            "carbon_capture",
            None,
            "electricity",
            capex_specific_conversion=5500,
            opex_specific_variable=40,
            carbon_intensity_technology=-0.55,
        )
    if heat:
        use = series["electricity_per_heat"].stack().rename_axis(["time", "node"])
        writer.conversion(
            "heat_pump",
            "heat",
            "electricity",
            0.3,
            capex_specific_conversion=850,
            conversion_factor=use.to_frame("electricity"),
        )
        writer.conversion(
            "gas_boiler", "heat", "natural_gas", 1.08, capex_specific_conversion=300
        )
    _add_battery_and_hydrogen(writer)
    _add_storage(
        writer,
        "pumped_hydro",
        (0.9, 0.87, 2e-5),
        (900, 40, 60),
        capacity_limit_energy=size * places.hills,
    )
    _add_storage(writer, "gas_storage", (0.99, 0.99, 0), (15, 0.08, 40), "natural_gas")
    if transport:
        _add_power_line(writer)
    writer.finish(**_SYSTEM, aggregated_time_steps_per_year=96)


def _regions(count: int) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    random = np.random.default_rng(SEED + count)
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    places = pd.DataFrame(
        {
            "lon": -5 + 6 * column + random.uniform(-1.5, 1.5, count),
            "lat": 41 + 5 * row + random.uniform(-1.2, 1.2, count),
            "size": random.lognormal(2.3, 0.7, count),
            "hills": random.uniform(0, 6, count),
        },
        index=[f"R{number + 1:02d}" for number in range(count)],
    ).round(2)
    position = places[["lon", "lat"]].to_numpy()
    neighbours = {
        (min(first, second), max(first, second))
        for triangle in Delaunay(position).simplices
        for first, second in zip(triangle, np.roll(triangle, 1), strict=True)
        if np.linalg.norm(position[first] - position[second]) < 7.5
    }
    return places, [(places.index[a], places.index[b]) for a, b in sorted(neighbours)]


def _add_sun_and_wind(writer: DatasetWriter, series: dict[str, pd.DataFrame]) -> None:
    for name, source, capex in (("solar", "sun", 380), ("wind", "wind", 1100)):
        writer.conversion(
            name,
            "electricity",
            max_load=series[source],
            capex_specific_conversion=capex,
            opex_specific_fixed=capex / 50,
        )


def _add_power_line(writer: DatasetWriter) -> None:
    writer.transport(
        "power_line",
        "electricity",
        lifetime=50,
        capex_per_distance_transport=1000,
        transport_loss_factor_linear=4e-5,
    )


def _add_battery_and_hydrogen(writer: DatasetWriter) -> None:
    _add_storage(writer, "battery", (0.95, 0.95, 2e-4), (70, 100, 16))
    _add_storage(writer, "hydrogen", (0.68, 0.55, 0), (1000, 0.9, 28))


def _add_storage(
    writer: DatasetWriter,
    name: str,
    physics: tuple[float, float, float],
    economics: tuple[float, float, float],
    carrier: str = "electricity",
    **parameters: pd.Series,
) -> None:
    names = (
        *("efficiency_charge", "efficiency_discharge", "self_discharge"),
        *("capex_specific_storage", "capex_specific_storage_energy", "lifetime"),
    )
    values = dict(zip(names, (*physics, *economics), strict=True))
    writer.storage(name, carrier, **values, **parameters)
