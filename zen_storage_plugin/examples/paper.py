"""The paper's case, from a user's copy of ZEN-europe's Crystal Ball.

Mannhardt, Kunz and Sansavini do not publish their settings. These follow their
description: net-zero electricity and heat in 2050, built from nothing.
"""

import json
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, as_listed, require_choice
from ..mappings import read_mapping
from .dataset import write_yaml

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
            raise _not_crystal_ball(source, f"has no technology {name}")
    settings = {f"set_{kind}_technologies": own for kind, own in technologies.items()}
    settings_of_time = {
        "reference_year": 2050,
        "optimized_years": 1,
        "interval_between_years": 1,
        "use_rolling_horizon": False,
        "conduct_time_series_aggregation": True,
        "aggregated_time_steps_per_year": 96,
    }
    copy_crystal_ball(folder, source, nodes, settings | settings_of_time)
    for path in folder.glob("set_technologies/**/capacity_existing*.csv"):
        path.unlink()
    change_attributes(folder, _lift_limits)


def copy_crystal_ball(
    folder: Path, source: Path, nodes: Sequence[str] | None, settings: dict[str, Any]
) -> None:
    """For these nodes, with these system settings, as ZEN-garden 3.4 reads it."""
    system_files = sorted(source.glob("system.*"))
    if not (system_files and (source / "set_carriers/electricity/demand.csv").exists()):
        raise _not_crystal_ball(
            source, "lacks its system file or its electricity demand"
        )
    system = read_mapping(system_files[-1]) | settings
    every_node = system["set_nodes"]
    chosen = sorted({as_listed(node, every_node) for node in nodes or every_node})
    for node in chosen:
        require_choice("--nodes", node, every_node)
    for path in source.glob("*/**/*"):
        target = folder / path.relative_to(source)
        if path.is_file() and not _is_about_others(path, every_node, chosen):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    edges = pd.read_csv(folder / "energy_system/set_edges.csv")
    if not edges[["node_from", "node_to"]].isin(chosen).all(axis=1).any():
        system["set_transport_technologies"] = []
    write_yaml(folder / "system.yaml", system | {"set_nodes": chosen}, compact=False)
    change_attributes(folder, _add_lower_limits)


def change_attributes(folder: Path, change: Callable[[dict[str, Any]], None]) -> None:
    for path in folder.rglob("attributes.*"):
        attributes = read_mapping(path)
        change(attributes)
        if path.suffix == ".json":
            path.write_text(json.dumps(attributes, indent=2), encoding="utf-8")
        else:
            write_yaml(path, attributes)


def _not_crystal_ball(source: Path, fault: str) -> InputError:
    return InputError(
        f"--source: {source} {fault if source.exists() else 'does not exist'}. Give "
        "the folder data/crystal_ball of github.com/ZEN-universe/ZEN-europe."
    )


def _is_about_others(path: Path, every_node: list[str], chosen: list[str]) -> bool:
    """ZEN-garden fails on a table whose columns are all nodes that it does not use."""
    if path.suffix != ".csv":
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = {cell.strip(' "\r\n') for cell in file.readline().split(",")}
    return not header.isdisjoint(every_node) and header.isdisjoint(chosen)


def _add_lower_limits(attributes: dict[str, Any]) -> None:
    for name in [name for name in attributes if name.startswith("capacity_limit")]:
        lower = name.replace("capacity_limit", "capacity_lower_limit")
        attributes.setdefault(lower, attributes[name] | {"default_value": 0})


def _lift_limits(attributes: dict[str, Any]) -> None:
    for name in _NO_LIMIT & set(attributes):
        attributes[name]["default_value"] = "inf"
