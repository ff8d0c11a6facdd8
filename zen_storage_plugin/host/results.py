"""Find the folders behind a `zen_garden.Results`."""

from pathlib import Path
from typing import Any


def results_folder(results: Any) -> Path:
    return Path(results.solution_loader.path)
