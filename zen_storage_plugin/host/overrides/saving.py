"""Save a step as ZEN-garden does, and write the tables that scenarios share once."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
from zen_garden.model.time_steps import TimeStepsDicts
from zen_garden.postprocess.postprocess import Postprocess

from ...common.digests import digest_of

_FILES = 12  # that are kept: the sets and two of units, for a few kinds of model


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
        if content := _content_of(digest_of(named_series)):
            path.write_bytes(content)
        else:
            super()._write_h5_file(path, named_series)
            content += path.read_bytes()


@lru_cache(_FILES)
def _content_of(digest: bytes) -> bytearray:
    """Return the file that these series have given, which is empty at first."""
    return bytearray()
