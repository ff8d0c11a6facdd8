"""Save a step as ZEN-garden does, and write the tables that scenarios share once."""

from pathlib import Path
from typing import Any

import pandas as pd
from cachetools import LRUCache
from zen_garden.model.time_steps import TimeStepsDicts
from zen_garden.postprocess.postprocess import Postprocess

from ...common.digests import digest_of

_CONTENTS = LRUCache[bytes, bytes](maxsize=12)
"""By the digest of their series, the files of sets and units of a few models."""


class StepPostprocess(Postprocess):
    """Saves a horizon step's model, with these `time_steps`."""

    def __init__(self, step: Any, time_steps: TimeStepsDicts, **names: Any) -> None:
        super().__init__(
            step.model_schema,
            step.unit_converter,
            step.optimization_model,
            step.scaling,
            time_steps,
            step.optimized_time_steps,
            **names,
        )

    def _write_h5_file(self, path: Path, named_series: dict[str, pd.Series]) -> None:
        """Write sets or units. PyTables takes half a second for even the smallest."""
        if (digest := digest_of(named_series)) in _CONTENTS:
            path.write_bytes(_CONTENTS[digest])
        else:
            super()._write_h5_file(path, named_series)
            _CONTENTS[digest] = path.read_bytes()
