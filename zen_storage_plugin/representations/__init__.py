"""From a sequence to the storage level's variables and constraints."""

from .base import Representation
from .chain import Chrono, FullResolution, ReducedHours
from .minmax import MinMax
from .superposition import Superposition

REPRESENTATIONS: dict[str, type[Representation]] = {
    "reduced_rh": ReducedHours,
    "full_resolution": FullResolution,
    "chrono": Chrono,
    "superposition": Superposition,
    "minmax": MinMax,
}

__all__ = ["REPRESENTATIONS", "Representation"]
