"""Refuse an hourly model that cannot fit in memory, before building it."""

from typing import Any

from ..errors import InputError
from ..host.datasets import Dataset
from ..machine import available_gigabytes

# Fitted to the peaks of `validate`; docs/validation.md has them.
_BASE_BYTES = 1.1e9
_BYTES_PER_CELL = 7_400
_BYTES_PER_LOADED_CELL = 150
# The peaks of these against that of operating a fixed design.
OPTIMISING, REFINING = 1.2, 1.5


def hourly_gigabytes(dataset: Dataset, system: dict[str, Any], years: int) -> float:
    """For operating `years` together.

    ZEN-garden's arrays span all technologies by all nodes, used or not.
    """
    kinds = ("conversion", "retrofitting", "storage", "transport")
    technologies = sum(len(system[f"set_{kind}_technologies"]) for kind in kinds)
    nodes = len(system["set_nodes"]) or dataset.count_nodes()
    lines = len(system["set_transport_technologies"]) * dataset.count_edges()
    cells = system["unaggregated_time_steps_per_year"] * (technologies * nodes + lines)
    per_cell = (
        _BYTES_PER_CELL * years + _BYTES_PER_LOADED_CELL * system["optimized_years"]
    )
    return float(_BASE_BYTES + cells * per_cell) / 1e9


def require_memory(needed: float, limit: float | None, what: str, way_out: str) -> None:
    if limit is not None and not limit > 0:
        raise InputError(f"--memory-limit: {limit} is not valid. Give GB above 0.")
    available = limit or available_gigabytes()
    if needed > available:
        raise InputError(
            f"{what} needs an estimated {needed:.1f} GB of memory, and {available:.1f} "
            f"GB are available. {way_out} To try anyway, raise --memory-limit."
        )
