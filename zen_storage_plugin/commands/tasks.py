"""The job that runs ZEN-garden. Workers import this, and so every other job's code."""

from pathlib import Path
from typing import Any

from ..host.datasets import Dataset
from ..host.launch import run_copy
from . import operating, refining  # noqa: F401

RUN = f"{__name__}:run_model"


def run_model(
    folder: Path, dataset: Path, config: dict[str, Any], overrides: dict[str, Any]
) -> dict[str, Any]:
    run_copy(Dataset(dataset, config), overrides, folder)
    return {}
