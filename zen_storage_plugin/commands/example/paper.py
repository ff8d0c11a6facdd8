"""The paper's case, from a user's copy of either of the authors' datasets.

Mannhardt, Kunz and Sansavini do not publish their settings. These follow their
description: net-zero electricity and heat in 2050, built from nothing.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .copying import change_attributes, copy_dataset, wrong_source

_ELECTRICITY_AND_FUELS = (
    *("biomass_plant", "hard_coal_plant", "lignite_coal_plant", "oil_plant"),
    *("waste_plant", "natural_gas_turbine", "nuclear", "photovoltaics"),
    *("reservoir_hydro", "run-of-river_hydro", "wind_offshore", "wind_onshore"),
    *("industrial_gas_consumer", "lng_terminal"),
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
_CAPTURE = ("natural_gas_turbine_CCS", "biomass_plant_CCS")
_COAL_CAPTURE = "hard_coal_plant_CCS"
_HYDROGEN = ("electrolysis", "fuel_cell")
_TRANSPORT = ("natural_gas_pipeline", "carbon_pipeline", "power_line")
_STORAGES = ("battery", "natural_gas_storage", "pumped_hydro")
_OF_THE_PAPER = {
    "conversion": (
        *(*_ELECTRICITY_AND_FUELS, *_HEAT, "carbon_storage"),
        *(*_CAPTURE, _COAL_CAPTURE),
    ),
    "storage": (*_STORAGES, "hydrogen_storage"),
    "transport": _TRANSPORT,
}
# Crystal Ball has capture as a retrofit, and hydrogen as a carrier.
_NEAREST_IN_CRYSTAL_BALL = {
    "conversion": (*_ELECTRICITY_AND_FUELS, *_HYDROGEN, *_HEAT, "carbon_storage"),
    "retrofitting": _CAPTURE,
    "storage": (*_STORAGES, "salt_cavern_storage"),
    "transport": _TRANSPORT,
}
_LEFT_OUT = {
    "standard": (),
    "no_transport": ("power_line",),
    "no_carbon_capture": (
        *_CAPTURE,
        _COAL_CAPTURE,
        "carbon_storage",
        "carbon_pipeline",
    ),
    "electricity_only": _HEAT,
}
VARIANTS = tuple(_LEFT_OUT)
_NO_LIMIT = {"max_diffusion_rate", "carbon_emissions_budget"}
_SETTINGS = {
    "reference_year": 2050,
    "optimized_years": 1,
    "interval_between_years": 1,
    "use_rolling_horizon": False,
    "conduct_time_series_aggregation": True,
    "aggregated_time_steps_per_year": 96,
}


def write_paper(
    folder: Path, source: Path, nodes: Sequence[str] | None, variant: str
) -> None:
    """Write 2050 with 96 steps, with the source's costs and its limit on emissions."""
    present = {path.parent.name for path in source.glob("set_*/**/attributes.*")}
    is_crystal_ball = "salt_cavern_storage" in present
    by_kind = _NEAREST_IN_CRYSTAL_BALL if is_crystal_ball else _OF_THE_PAPER
    technologies = {
        f"set_{kind}_technologies": [n for n in names if n not in _LEFT_OUT[variant]]
        for kind, names in by_kind.items()
    }
    for name in (name for names in technologies.values() for name in names):
        if name not in present:
            raise wrong_source(source, f"has no technology {name}")
    copy_dataset(folder, source, nodes, technologies | _SETTINGS)
    for path in folder.glob("set_technologies/**/capacity_existing*.csv"):
        path.unlink()
    if not is_crystal_ball:  # the paper's demands are electricity and heat
        (folder / "set_carriers/natural_gas_industry/demand.csv").unlink(
            missing_ok=True
        )
    change_attributes(folder, _lift_limits)


def _lift_limits(attributes: dict[str, Any]) -> None:
    for name in _NO_LIMIT & set(attributes):
        attributes[name]["default_value"] = "inf"
