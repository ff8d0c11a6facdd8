"""Record which data a run was made from, and say what has changed since."""

import codecs
import contextlib
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..files import files_in

_FOLDERS = ("energy_system", "set_carriers", "set_technologies")
_MAPPINGS = (".yaml", ".yml", ".json")
_NOT_DATA = ("system", "analysis", "solver", "base_scenario", "sub_folder", "param_map")
_SCENARIO = "the scenario's changes to the data"
_MOST_NAMED = 5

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
    changes = {key: own for key, own in scenario.items() if key not in _NOT_DATA}
    origin = {_SCENARIO: _digest(_canonical(changes))}
    for path in (own for name in _FOLDERS for own in files_in(dataset / name)):
        name = path.relative_to(dataset)
        is_used = name.parts[0] != "set_technologies" or path.parent.name in used
        if is_used and path.suffix in _MAPPINGS:
            origin[name.with_suffix("").as_posix()] = _digest(_content(path))
        elif is_used and (path.suffix == ".csv" or path.stem == "unit_definitions"):
            origin[name.as_posix()] = _digest(_content(path))
    return origin


def changes_since(
    recorded: Mapping[str, str],
    present: Mapping[str, str],
    scenario: Scenario,
    all_scenarios: Iterable[Scenario],
) -> str:
    """Name what differs, but for the files that only other scenarios read."""
    of_others = {name for each in all_scenarios for name in _files_named(each)}
    of_others -= set(_files_named(scenario))
    changed = [
        name
        for name in sorted({*recorded, *present})
        if recorded.get(name) != present.get(name) and Path(name).stem not in of_others
    ]
    more = len(changed) - _MOST_NAMED
    return ", ".join(changed[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _files_named(changes: Scenario) -> Iterator[str]:
    """Yield the files that a scenario reads in place of the usual ones."""
    for key, own in changes.items():
        if isinstance(own, Mapping):
            named = {str(own[kind]) for kind in ("file", "default") if kind in own}
            yield from named - {key, "attributes"}
            yield from _files_named(own)


def _content(path: Path) -> bytes:
    """Return what a file says, without its line endings, comments or order of keys."""
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if path.suffix in _MAPPINGS:
        with contextlib.suppress(ValueError, TypeError, yaml.YAMLError):
            is_json = path.suffix == ".json"
            return _canonical(
                json.loads(data) if is_json else yaml.load(data, yaml.CSafeLoader)
            )
    return data.replace(b"\r\n", b"\n").rstrip()


def _canonical(content: object) -> bytes:
    return json.dumps(content, sort_keys=True, default=str).encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
