"""Copy one of the authors' datasets for some countries, as ZEN-garden 3.4 reads it."""

import json
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError, as_listed, require_choice
from ...common.mappings import read_mapping
from .dataset import write_yaml

EITHER_DATASET = (
    "the folder data/crystal_ball of github.com/ZEN-universe/ZEN-europe, or the folder "
    "CoC_data/PI_CoC of github.com/jacob-mannhardt/ZEN-garden-fork"
)
ELECTRICITY_DEMAND = "set_carriers/electricity/demand.csv"

# The electricity and heat dataset was written for a fork, which had these features.
_OF_THE_FORK = (
    *("WACC", "interest_rate", "capex_share_scrapping"),
    *("max_shed_demand", "initial_storage_level"),
)
_ONCE_TABLES = ("base_units", "parameters_interpolation_off")


def copy_dataset(
    folder: Path,
    source: Path,
    nodes: Sequence[str] | None,
    settings: dict[str, Any],
) -> tuple[list[str], list[str]]:
    """Copy `source` with other system `settings`. Returns the chosen and all nodes."""
    system_files = sorted(source.glob("system.*"))
    if not (system_files and (source / ELECTRICITY_DEMAND).exists()):
        raise wrong_source(source, "lacks its system file or its electricity demand")
    system = read_mapping(system_files[-1]) | settings
    # ZEN-garden 3.4 reads this one among the energy system's attributes.
    system.pop("knowledge_depreciation_rate", None)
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
    for name in _ONCE_TABLES:
        if (table := folder / "energy_system" / f"{name}.csv").exists():
            write_yaml(table.with_suffix(".yaml"), pd.read_csv(table).to_dict("list"))
            table.unlink()
    change_attributes(folder, _for_this_release)
    return chosen, every_node


def change_attributes(folder: Path, change: Callable[[dict[str, Any]], None]) -> None:
    """Rewrite every attributes file under `folder`, after `change` has edited it."""
    for path in folder.rglob("attributes.*"):
        attributes = read_mapping(path)
        change(attributes)
        if path.suffix == ".json":
            path.write_text(json.dumps(attributes, indent=2), encoding="utf-8")
        else:
            write_yaml(path, attributes)


def wrong_source(source: Path, fault: str) -> InputError:
    """Return the error for a `--source` that is neither of the datasets."""
    fault = fault if source.exists() else "does not exist"
    return InputError(f"--source: {source} {fault}. Give {EITHER_DATASET}.")


def _is_about_others(path: Path, every_node: list[str], chosen: list[str]) -> bool:
    """ZEN-garden fails on a table whose columns are all nodes that it does not use."""
    if path.suffix != ".csv":
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = {cell.strip(' "\r\n') for cell in file.readline().split(",")}
    return not header.isdisjoint(every_node) and header.isdisjoint(chosen)


def _for_this_release(attributes: dict[str, Any]) -> None:
    """Drop the fork's attributes, and add those that came later, with no effect."""
    for name in _OF_THE_FORK:
        attributes.pop(name, None)
    for name in [name for name in attributes if name.startswith("capacity_limit")]:
        lower = name.replace("capacity_limit", "capacity_lower_limit")
        attributes.setdefault(lower, attributes[name] | {"default_value": 0})
    if "conversion_factor" in attributes:
        none = {"default_value": 0, "unit": "1"}
        attributes.setdefault("min_full_load_hours_fraction", none)
