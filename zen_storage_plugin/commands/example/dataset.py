"""Write a ZEN-garden dataset from short descriptions of its elements."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

Defaults = dict[str, tuple[float | str, str]]

_ENERGY_SYSTEM: Defaults = {
    "discount_rate": (0.06, "1"),
    "carbon_emissions_annual_limit": ("inf", "kilotons"),
    "carbon_emissions_budget": ("inf", "kilotons"),
    "carbon_emissions_cumulative_existing": (0, "kilotons"),
    "price_carbon_emissions": (0, "Euro/tons"),
    "price_carbon_emissions_annual_overshoot": ("inf", "Euro/tons"),
    "price_carbon_emissions_budget_overshoot": ("inf", "Euro/tons"),
    "knowledge_depreciation_rate": (0.1, "1"),
    "knowledge_spillover_rate": ("inf", "1"),
    "market_share_unbounded": (0.1, "1"),
}
_TRADE: Defaults = {
    "availability_{}": (0, "GW"),
    "availability_{}_yearly": ("inf", "GWh"),
    "price_{}": (0, "Euro/MWh"),
    "carbon_intensity_carrier_{}": (0, "tons/MWh"),
}
_CARRIER: Defaults = {
    "demand": (0, "GW"),
    "price_shed_demand": ("inf", "Euro/MWh"),
    **{
        name.format(direction): default
        for direction in ("import", "export")
        for name, default in _TRADE.items()
    },
}
_CAPACITY: dict[str, float | str] = {
    "capacity_existing": 0,
    "capacity_investment_existing": 0,
    "capacity_lower_limit": 0,
    "capacity_limit": "inf",
    "capacity_addition_min": 0,
    "capacity_addition_max": "inf",
}
_TECHNOLOGY: Defaults = {
    **{name: (value, "GW") for name, value in _CAPACITY.items()},
    "capacity_addition_unbounded": (0, "GW"),
    "lifetime": (25, "1"),
    "construction_time": (0, "1"),
    "max_diffusion_rate": ("inf", "1"),
    "min_load": (0, "1"),
    "max_load": (1, "1"),
    "opex_specific_fixed": (0, "Euro/kW"),
    "opex_specific_variable": (0, "Euro/MWh"),
    "carbon_intensity_technology": (0, "tons/MWh"),
}
_CONVERSION: Defaults = {
    "capex_specific_conversion": (0, "Euro/kW"),
    "min_full_load_hours_fraction": (0, "1"),
}
_STORAGE: Defaults = {
    **{f"{name}_energy": (value, "GWh") for name, value in _CAPACITY.items()},
    "capex_specific_storage": (0, "Euro/kW"),
    "capex_specific_storage_energy": (0, "Euro/kWh"),
    "opex_specific_fixed_energy": (0, "Euro/kWh"),
    "efficiency_charge": (1, "1"),
    "efficiency_discharge": (1, "1"),
    "self_discharge": (0, "1"),
    "flow_storage_inflow": (0, "GW"),
    "min_load_energy": (0, "1"),
    "max_load_energy": (1, "1"),
    "energy_to_power_ratio_min": (0, "h"),
    "energy_to_power_ratio_max": ("inf", "h"),
}
_TRANSPORT: Defaults = {
    "distance": ("inf", "km"),
    "capex_per_distance_transport": (0, "Euro/km/MW"),
    "transport_loss_factor_linear": (0, "1/km"),
}


class DatasetWriter:
    """Parameters go by their ZEN-garden names: a number, or a table for a CSV file."""

    def __init__(
        self,
        folder: Path,
        places: pd.DataFrame,
        links: list[tuple[str, str]],
        **parameters: Any,
    ) -> None:
        self.folder = folder
        self.system: dict[str, Any] = {"set_nodes": list(places.index)}
        for kind in ("conversion", "storage", "transport"):
            self.system[f"set_{kind}_technologies"] = []
            self._technologies(kind).mkdir(parents=True, exist_ok=True)
        directed = [*links, *((second, first) for first, second in links)]
        edges = pd.DataFrame(directed, columns=["node_from", "node_to"])
        edges.index = pd.Index([f"{a}-{b}" for a, b in directed], name="edge")
        nodes = places[["lon", "lat"]].rename_axis("node")
        system_folder = folder / "energy_system"
        tables = {"set_nodes": nodes, "set_edges": edges}
        _write_element(system_folder, _ENERGY_SYSTEM, {}, {**parameters, **tables})
        base_units = {"unit": ["hour", "GW", "km", "kilotons", "megaEuro"]}
        write_yaml(system_folder / "base_units.yaml", base_units)
        (system_folder / "unit_definitions.txt").write_text("Euro = [currency]\n")

    def carrier(self, name: str, **parameters: Any) -> None:
        _write_element(self.folder / "set_carriers" / name, _CARRIER, {}, parameters)

    def conversion(
        self,
        name: str,
        makes: str | None,
        uses: str | None = None,
        use_per_unit: float = 1,
        **parameters: Any,
    ) -> None:
        factor = {uses: {"default_value": use_per_unit, "unit": "GW/GW"}}
        carriers = {
            "input_carrier": {"default_value": [uses] if uses else []},
            "output_carrier": {"default_value": [makes] if makes else []},
            "conversion_factor": [factor] if makes and uses else [],
        }
        self._add("conversion", name, makes or uses, _CONVERSION, carriers, parameters)

    def storage(self, name: str, carrier: str, **parameters: Any) -> None:
        self._add("storage", name, carrier, _STORAGE, {}, parameters)

    def transport(self, name: str, carrier: str, **parameters: Any) -> None:
        self._add("transport", name, carrier, _TRANSPORT, {}, parameters)

    def finish(self, **system: Any) -> Path:
        for folder in (self.folder / "set_technologies").iterdir():
            # ZEN-garden needs the folder, and neither git nor a wheel keeps it empty.
            if not any(folder.iterdir()):
                (folder / "none.txt").write_text("No technology of this kind.\n")
        write_yaml(self.folder / "system.yaml", {**self.system, **system})
        return self.folder

    def _technologies(self, kind: str) -> Path:
        return self.folder / "set_technologies" / f"set_{kind}_technologies"

    def _add(
        self,
        kind: str,
        name: str,
        carrier: str | None,
        defaults: Defaults,
        attributes: dict[str, Any],
        parameters: dict[str, Any],
    ) -> None:
        self.system[f"set_{kind}_technologies"].append(name)
        attributes = {"reference_carrier": {"default_value": [carrier]}, **attributes}
        folder = self._technologies(kind) / name
        _write_element(folder, _TECHNOLOGY | defaults, attributes, parameters)


def _write_element(
    folder: Path,
    defaults: Defaults,
    attributes: dict[str, Any],
    parameters: dict[str, Any],
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    values = dict(defaults)
    for name, value in parameters.items():
        if isinstance(value, pd.Series):
            value = value.rename(name).rename_axis("node").to_frame()
        if isinstance(value, pd.DataFrame):
            value.round(5).to_csv(folder / f"{name}.csv", lineterminator="\n")
        else:
            values[name] = (value, defaults[name][1])
    entries = {
        name: {"default_value": value, "unit": unit}
        for name, (value, unit) in values.items()
    }
    write_yaml(folder / "attributes.yaml", attributes | entries)


def write_yaml(path: Path, content: dict[str, Any], compact: bool = True) -> None:
    style = None if compact else False
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=style)
    path.write_text(text, encoding="utf-8", newline="\n")
