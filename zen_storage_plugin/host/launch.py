"""Run ZEN-garden on a copy of a dataset with some settings replaced."""

import copy
import shutil
import tempfile
from pathlib import Path
from typing import Any

import yaml
import zen_garden

from ..errors import ModelError
from ..files import read_mapping
from ..settings import PLUGIN_NAME, Settings
from .datasets import SYSTEM_FILES, system_file

RESULTS_FOLDER = "results"


def run_copy(
    dataset: Path, config: dict[str, Any], overrides: dict[str, Any], folder: Path
) -> None:
    """Save into `folder/results`, or raise `ModelError`."""
    own = {
        key: value for key, value in overrides.items() if key in Settings.model_fields
    }
    system = read_mapping(system_file(dataset))
    system |= {key: value for key, value in overrides.items() if key not in own}
    config = copy.deepcopy(config)
    config["plugins"][PLUGIN_NAME] |= own
    config_file = folder / "config.yaml"
    config_file.write_text(yaml.safe_dump(config), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        # ZEN-garden names the output after the dataset, and forbids many characters.
        variant = Path(scratch) / RESULTS_FOLDER
        variant.mkdir()
        for entry in dataset.iterdir():
            if entry.name not in SYSTEM_FILES:
                _link_or_copy(entry.resolve(), variant / entry.name)
        (variant / SYSTEM_FILES[0]).write_text(yaml.safe_dump(system), encoding="utf-8")
        workflow = zen_garden.run(config_file, variant, folder_output=folder)
    model = workflow.service_container.get("optimization_model").lp_model
    condition = str(model.termination_condition)
    if condition not in ("optimal", "suboptimal"):
        why = workflow.state.explanation
        raise ModelError(
            f"the solver ended with: {condition}. {why}".strip(" ."), condition
        )


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:  # Windows allows links only with special rights
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
