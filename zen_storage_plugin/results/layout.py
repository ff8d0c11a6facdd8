"""The names of the files and dimensions that a run saves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

RECORD_FILE = "zen_storage.json"
SEQUENCE_FILE = "sequence.csv"
REPORT_FILE = "report.html"
VARIABLES_FILE = "variables.nc"
PARAMETERS_FILE = "parameters.nc"
DUALS_FILE = "duals.nc"
CHECKPOINTS_FOLDER = ".checkpoints"
DRAFTS_FOLDER = ".unfinished"
EARLIER_SUFFIX = ".earlier"
SCENARIOS_FILE = "scenarios.json"
NO_SCENARIO = "(no other)"
"""A second entry, without which `zen_garden.Results` ignores scenarios' folders."""
SETTINGS_FILES = ("system.json", "analysis.json", "solver.json")

STEP = "set_time_steps_operation"
STORAGE_STEP = "set_time_steps_storage"
YEAR = "set_years"
STORAGE = "set_storage_technologies"
NODE = "set_nodes"
CARRIER = "set_carriers"
TECHNOLOGY = "set_technologies"
CAPACITY_TYPE = "set_capacity_types"
LOCATION = "set_location"
BASE = "(base)"
"""What tables and figures call the scenario that has no name."""


def time_steps_file(scenario_folder: str | None) -> str:
    suffix = f"_{scenario_folder}" if scenario_folder else ""
    return f"dict_all_sequence_time_steps{suffix}.json"


def folder_of_scenario(changes: Mapping[str, Any]) -> Path:
    """Return where a scenario's result lies, from the folder of all scenarios."""
    names = [changes["base_scenario"]] if "base_scenario" in changes else []
    names += filter(None, [changes.get("sub_folder")])
    return Path(*(f"scenario_{name}" for name in names))
