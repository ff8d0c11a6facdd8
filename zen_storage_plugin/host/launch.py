"""Start ZEN-garden with settings that are in no file as it wants them."""

import copy
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml
import zen_garden
from zen_garden.workflow import runner

from ..errors import InputError, ModelError
from ..settings import PLUGIN_NAME, Settings
from .datasets import SYSTEM_FILES, Dataset
from .hooks import endings_of_last_run
from .preflight import scenarios_of
from .run_state import Ending

RESULTS_FOLDER = "results"
_SCENARIOS_FILE = "scenarios.yaml"  # ZEN-garden prefers it to the other formats


def run_in_place(
    dataset: Dataset,
    base: Path,
    folder_output: Path | None,
    job_index: list[int] | None,
    **flags: Any,
) -> tuple[Path, list[Ending]]:
    """As `zen-garden` does with a config in `base`. Returns the results' folder too.

    `runner.Config` is replaced meanwhile, for want of a way to pass a config object.
    """
    config, given = copy.deepcopy(dataset.config), dataset.user_config
    for section, key in (("analysis", "folder_output"), ("solver", "solver_dir")):
        default = type(config[section]).model_fields[key].default
        path = folder_output or given[section].get(key, default)
        config[section][key] = str((base / path).resolve())
    count = len(scenarios_of(config))
    for index in (job_index or ()) if config.system.conduct_scenario_analysis else ():
        if not -count <= index < count:
            raise InputError(
                f"--job_index: {index} is not valid. Give 0 to {count - 1}."
            )
    results = Path(config.analysis.folder_output) / dataset.folder.name
    results.parent.mkdir(parents=True, exist_ok=True)
    original, runner.Config = (
        runner.Config,
        SimpleNamespace(from_file=lambda *_, **__: config),
    )
    try:
        zen_garden.run(job_index=job_index, **flags)
    finally:
        runner.Config = original
    return results, endings_of_last_run()


def run_copy(
    dataset: Dataset, overrides: dict[str, Any], folder: Path, scenario: str = ""
) -> None:
    """Save into `folder/results`, or raise `ModelError`. A `scenario` runs alone."""
    own = {
        key: value for key, value in overrides.items() if key in Settings.model_fields
    }
    system = dataset.user_system | {
        key: value for key, value in overrides.items() if key not in own
    }
    files = {SYSTEM_FILES[0]: system}
    if scenario:
        # The others are left out, because ZEN-garden would check them with `overrides`.
        system["run_default_scenario"] = False
        files[_SCENARIOS_FILE] = {scenario: dataset.scenario(scenario)}
    config = copy.deepcopy(dataset.user_config)
    config["plugins"][PLUGIN_NAME] |= own
    config_file = folder / "config.yaml"
    config_file.write_text(yaml.safe_dump(config), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        # ZEN-garden names the output after the dataset, and forbids many characters.
        variant = Path(scratch) / RESULTS_FOLDER
        variant.mkdir()
        for entry in dataset.folder.iterdir():
            if entry.name not in (*SYSTEM_FILES, *files):
                _symlink_or_copy(entry.resolve(), variant / entry.name)
        for name, content in files.items():
            (variant / name).write_text(yaml.safe_dump(content), encoding="utf-8")
        zen_garden.run(config_file, variant, folder_output=folder)
    for ending in endings_of_last_run():
        if ending.failed:
            raise ModelError(ending.reason, ending.status)


def _symlink_or_copy(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:  # Windows allows links only with special rights
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
