"""The paper's case, from a user's copy of ZEN-europe's Crystal Ball.

Mannhardt, Kunz and Sansavini do not publish their settings. These follow their
description: net-zero electricity and heat in 2050, built from nothing.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .copying import change_attributes, copy_dataset, wrong_source

VARIANTS = ("standard", "no_transport", "no_carbon_capture", "electricity_only")

_ELECTRICITY_AND_FUELS = (
    *("biomass_plant", "hard_coal_plant", "lignite_coal_plant", "oil_plant"),
    *("waste_plant", "natural_gas_turbine", "nuclear", "photovoltaics"),
    *("reservoir_hydro", "run-of-river_hydro", "wind_offshore", "wind_onshore"),
    *("electrolysis", "fuel_cell", "industrial_gas_consumer", "lng_terminal"),
)
_IN_BUILDINGS = (
    *("biomass_boiler", "electrode_boiler", "heat_pump"),
    *("natural_gas_boiler", "oil_boiler"),
)
_HEAT = (
    *_IN_BUILDINGS,
    *(f"{name}_DH" for name in (*_IN_BUILDINGS, "hard_coal_boiler", "waste_boiler")),
    "district_heating_grid",
)
_STORAGES = ("battery", "natural_gas_storage", "pumped_hydro", "salt_cavern_storage")
_NO_LIMIT = {"max_diffusion_rate", "carbon_emissions_budget"}


def write_paper(
    folder: Path, source: Path, nodes: Sequence[str] | None, variant: str
) -> None:
    captures = variant != "no_carbon_capture"
    technologies = {
        "conversion": [
            *_ELECTRICITY_AND_FUELS,
            *(_HEAT if variant != "electricity_only" else ()),
            *["carbon_storage"] * captures,
        ],
        "retrofitting": ["natural_gas_turbine_CCS", "biomass_plant_CCS"] * captures,
        "storage": [*_STORAGES],
        "transport": [
            "natural_gas_pipeline",
            *["carbon_pipeline"] * captures,
            *["power_line"] * (variant != "no_transport"),
        ],
    }
    present = {path.parent.name for path in source.glob("set_*/**/attributes.*")}
    for name in (name for own in technologies.values() for name in own):
        if name not in present:
            raise wrong_source(source, f"has no technology {name}")
    settings = {f"set_{kind}_technologies": own for kind, own in technologies.items()}
    settings_of_time = {
        "reference_year": 2050,
        "optimized_years": 1,
        "interval_between_years": 1,
        "use_rolling_horizon": False,
        "conduct_time_series_aggregation": True,
        "aggregated_time_steps_per_year": 96,
    }
    copy_dataset(folder, source, nodes, settings | settings_of_time)
    for path in folder.glob("set_technologies/**/capacity_existing*.csv"):
        path.unlink()
    change_attributes(folder, _lift_limits)


def _lift_limits(attributes: dict[str, Any]) -> None:
    for name in _NO_LIMIT & set(attributes):
        attributes[name]["default_value"] = "inf"
