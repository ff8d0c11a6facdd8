"""The job that runs ZEN-garden on a dataset, with some settings replaced."""

from pathlib import Path
from typing import Any

from ..host.config.datasets import Dataset
from ..host.run.launch import run_alone


def run_model(
    folder: Path,
    dataset: Path,
    config: dict[str, Any],
    overrides: dict[str, Any],
    scenario: str = "",
) -> dict[str, Any]:
    run_alone(Dataset(dataset, config, overrides=overrides), scenario, folder)
    return {}
