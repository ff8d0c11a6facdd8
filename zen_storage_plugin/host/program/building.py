"""Stands in for a hook after each of ZEN-garden's rules: keep only its true entries."""

import logging
import time
from collections import defaultdict
from typing import Any

import xarray as xr
from linopy import Model

from ...solver.program import BUILD_LINE
from ...solver.sparse_rows import SparseRows
from .pieces import cut_of, view_of

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5


class PiecewiseBuild:
    """Builds one model's constraints, and moves each into `rows` at once."""

    def __init__(self) -> None:
        self.rows = SparseRows()
        self._start = self._shown = time.monotonic()

    def build(self, rule: Any, constructor: Any) -> None:
        """Have a rule of ZEN-garden write its constraints, in pieces if it is large."""
        model = constructor.optimization_model
        if (cut := cut_of(rule, constructor)) is None:
            rule.build(constructor)
            self.take_all(model.lp_model)
            return self.show(rule.__name__)
        parts = defaultdict[str, list[xr.DataArray]](list)
        for done, piece in enumerate(cut.pieces, 1):
            view = view_of(constructor, piece)
            rule.build(view)
            model.constraints.docs |= view.optimization_model.constraints.docs
            for name, numbers in self._moved_out(model.lp_model).items():
                parts[name].append(numbers)
            self.show(f"{rule.__name__}, piece {done} of {len(cut.pieces)}")
        self.rows.numbers |= {name: cut.joined(each) for name, each in parts.items()}

    def take_all(self, model: Model) -> None:
        """Move the constraints that are in the model into `rows`."""
        self.rows.numbers |= self._moved_out(model)

    def show(self, finished: str) -> None:
        """Log what has just been built, unless the last line is recent."""
        if (now := time.monotonic()) > self._shown + _SECONDS_BETWEEN_LINES:
            self._shown = now
            logger.info(
                f"{BUILD_LINE} {finished}: {self.rows.count:,} rows so far, "
                f"{now - self._start:.0f} s"
            )

    def _moved_out(self, model: Model) -> dict[str, xr.DataArray]:
        numbers = {
            name: self.rows.add(rows) for name, rows in model.constraints.items()
        }
        model.remove_constraints(list(numbers))
        return numbers
