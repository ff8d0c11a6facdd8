"""The job that runs ZEN-garden on a dataset, with some settings replaced."""

from pathlib import Path
from typing import Any

from ..host.datasets import Dataset
from ..host.launch import run_copy


def run_model(
    folder: Path,
    dataset: Path,
    config: dict[str, Any],
    overrides: dict[str, Any],
    scenario: str = "",
) -> dict[str, Any]:
    run_copy(Dataset(dataset, config), overrides, folder, scenario)
    return {}
