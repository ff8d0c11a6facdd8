"""What runs inside a job's process."""

from pathlib import Path
from typing import Any

from ..host.datasets import Dataset
from ..host.launch import run_copy
from ..results.saved import SavedRun
from .operation import operate

RUN = f"{__name__}:run_model"
OPERATE = f"{__name__}:operate_design"


def run_model(
    folder: Path, dataset: Path, config: dict[str, Any], overrides: dict[str, Any]
) -> dict[str, Any]:
    run_copy(dataset, config, overrides, folder)
    return {}


def operate_design(
    folder: Path,
    dataset: Path,
    results: Path,
    config: dict[str, Any],
    scenario: str,
    shedding_price: float,
) -> dict[str, Any]:
    run = SavedRun(results, scenario)
    return operate(Dataset(dataset, config), run, shedding_price, folder)
