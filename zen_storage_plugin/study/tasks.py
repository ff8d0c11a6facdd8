"""What runs inside a job's process."""

from pathlib import Path
from typing import Any

from ..errors import ModelError
from ..host.datasets import Dataset
from ..host.launch import run_copy
from ..results.saved import SavedRun
from .operation import operate

RUN = f"{__name__}:run_model"
OPERATE = f"{__name__}:operate_design"


def run_model(
    folder: Path, dataset: Path, config: dict[str, Any], overrides: dict[str, Any]
) -> dict[str, Any]:
    condition = run_copy(dataset, config, overrides, folder)
    if condition not in ("optimal", "suboptimal"):
        raise ModelError(f"the solver ended with: {condition}", condition)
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
