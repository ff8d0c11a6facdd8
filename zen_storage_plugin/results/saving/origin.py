"""Record which data a run was made from, and say what has changed since."""

import codecs
import contextlib
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from ...common.files import files_in

_FOLDERS = ("energy_system", "set_carriers", "set_technologies")
_MAPPINGS = (".yaml", ".yml", ".json")
NOT_DATA = ("system", "analysis", "solver", "base_scenario", "sub_folder", "param_map")
_SCENARIO = "the scenario's changes to the data"
_YAML_FIRST = (
    "base_units",
    "parameters_interpolation_off",
    "exclude_parameter_from_TSA",
    "scenarios",
)
# These choose the steps or the scenarios, or ZEN-garden derives them. All else counts.
_SAME_SYSTEM = (
    "aggregated_time_steps_per_year",
    "conduct_time_series_aggregation",
    "exclude_parameters_from_TSA",
    "conduct_scenario_analysis",
    "run_default_scenario",
    "clean_sub_scenarios",
    "set_carriers",
    "set_technologies",
    "coords",
)

Scenario = Mapping[str, Any]


def origin_of(
    dataset: Path, system: Mapping[str, Any], scenario: Scenario
) -> dict[str, str]:
    """Return a digest of each file that a run may read, and of its scenario."""
    used = {
        name
        for key, names in system.items()
        if key.startswith("set_") and key.endswith("technologies")
        for name in names
    }
    changes = {key: entry for key, entry in scenario.items() if key not in NOT_DATA}
    origin = {_SCENARIO: _digest(_canonical(changes))}
    for path in (entry for name in _FOLDERS for entry in files_in(dataset / name)):
        name = path.relative_to(dataset)
        is_used = name.parts[0] != "set_technologies" or path.parent.name in used
        if is_used and path.suffix in _MAPPINGS:
            name = name.with_suffix("")
            origin[name.as_posix()] = _digest(_content(file_read(dataset, name)))
        elif is_used and (path.suffix == ".csv" or path.stem == "unit_definitions"):
            origin[name.as_posix()] = _digest(_content(path))
    return origin


def file_read(dataset: Path, name: Path) -> Path:
    """Return the file that ZEN-garden reads, of those that differ only in format."""
    path = dataset / name
    endings = _MAPPINGS if name.name in _YAML_FIRST else (".json", ".yaml", ".yml")
    files = (path.with_name(path.name + ending) for ending in endings)
    return next(filter(Path.is_file, files), path)


def changes_since(
    recorded: Mapping[str, str],
    present: Mapping[str, str],
    scenario: Scenario,
    all_scenarios: Iterable[Scenario],
) -> list[str]:
    """Return what differs, but for the files that only other scenarios read."""
    of_others = {name for each in all_scenarios for name in _files_named(each)}
    of_others -= set(_files_named(scenario))
    return [
        name
        for name in sorted({*recorded, *present})
        if recorded.get(name) != present.get(name) and Path(name).stem not in of_others
    ]


def differences(
    origins: Sequence[tuple[Mapping[str, str], Scenario]],
    all_scenarios: Iterable[Scenario],
) -> list[str]:
    """Return the files that were not the same for all the scenarios that read them."""
    special = {name for each in all_scenarios for name in _files_named(each)}
    names = {name for origin, _ in origins for name in origin} - {_SCENARIO}
    digests = {name: set[str | None]() for name in sorted(names)}
    for origin, scenario in origins:
        folders = {Path(name).parent for name in origin}
        of_others = special - set(_files_named(scenario))
        for name, found in digests.items():
            if Path(name).parent in folders and Path(name).stem not in of_others:
                found.add(origin.get(name))
    return [name for name, found in digests.items() if len(found) > 1]


def differing_settings(
    first: Mapping[str, Any], second: Mapping[str, Any]
) -> list[str]:
    """Return the keys by which two system files describe different systems."""
    keys = set(first) & set(second) - set(_SAME_SYSTEM)
    if not (first["use_rolling_horizon"] or second["use_rolling_horizon"]):
        keys -= {"years_in_rolling_horizon", "years_in_decision_horizon"}

    def value(system: Mapping[str, Any], key: str) -> Any:
        return set(system[key]) if isinstance(system[key], list) else system[key]

    return [key for key in sorted(keys) if value(first, key) != value(second, key)]


def _files_named(changes: Scenario) -> Iterator[str]:
    """Yield the files that a scenario reads in place of the usual ones."""
    for key, entry in changes.items():
        if isinstance(entry, Mapping):
            named = {str(entry[kind]) for kind in ("file", "default") if kind in entry}
            yield from named - {key, "attributes"}
            yield from _files_named(entry)


def _content(path: Path) -> bytes:
    """Return what a file says, without its line endings, comments or order of keys."""
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if path.suffix in _MAPPINGS:
        with contextlib.suppress(ValueError, TypeError, yaml.YAMLError):
            is_json = path.suffix == ".json"
            return _canonical(json.loads(data) if is_json else _parsed(data))
    return data.replace(b"\r\n", b"\n").rstrip()


@lru_cache(maxsize=1000)
def _parsed(data: bytes) -> Any:
    """Parse a YAML file once, though each scenario asks for it."""
    return yaml.safe_load(data)


def _canonical(content: object) -> bytes:
    return json.dumps(content, sort_keys=True, default=str).encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
