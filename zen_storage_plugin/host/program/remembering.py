"""Remember what ZEN-garden's rules wrote for a small model, for the next scenario.

A small model's build is nearly all overhead, and the scenarios of a sweep differ in a
parameter or two. A rule writes the same rows again if the model has the same *frame*,
which is all that a rule can read but the parameters, and if the parameters that it has
read are the same.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import xarray as xr

from ...common.digests import digest_of
from ...solver.linopy_model import SparseRows

MOST_LABELS = 1_000_000
"""Of a model's variables. Beyond it, the rows would take too much memory to keep."""
_FRAMES = 4  # that are kept: a model of every hour has two small ones for each year


@dataclass(frozen=True)
class Written:
    """The rows that one rule has written, and the docs of its constraints."""

    rows: SparseRows
    docs: dict[str, str]


class RuleMemory:
    """Gives one model the rows that an earlier model with its frame has got."""

    def __init__(self, constructor: Any) -> None:
        """The model must have its variables."""
        is_small = constructor.optimization_model.lp_model.shape[1] <= MOST_LABELS
        self._known = _known_in(digest_of(_frame(constructor))) if is_small else None

    def written_by(
        self, rule: type, constructor: Any, write: Callable[[Any], Written]
    ) -> Written:
        """Return `write(constructor)`, or what that has returned for the same data."""
        if self._known is None:
            return write(constructor)
        model = constructor.optimization_model
        if rule in self._known:
            digests, written = self._known[rule]
            if digests == _digests(model.parameters, digests):
                return written
        watched, read = copy.copy(constructor), set[str]()
        watched.optimization_model = copy.copy(model)
        watched.optimization_model.parameters = _Watched(model.parameters, read)
        variables = list(model.lp_model.variables)
        written = write(watched)
        # A rule that removes its helper variables must do that in every model.
        if variables == list(model.lp_model.variables):
            self._known[rule] = _digests(model.parameters, read), written
        return written


@lru_cache(_FRAMES)
def _known_in(frame: bytes) -> dict[type, tuple[dict[str, bytes], Written]]:
    """Return what each rule has last read and written in models with this frame."""
    return {}


class _Watched:
    """Stands for the parameters, and notes the name of each that is read."""

    def __init__(self, parameters: Any, read: set[str]) -> None:
        self._parameters, self._read = parameters, read

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._parameters, name)
        if name == "dict_parameters":  # the same parameters in another form
            return _Watched(value, self._read)
        self._read.add(name)
        return value


def _digests(parameters: Any, names: set[str] | dict[str, bytes]) -> dict[str, bytes]:
    return {name: digest_of(_plain(getattr(parameters, name, None))) for name in names}


def _frame(constructor: Any) -> Any:
    model, schema = constructor.optimization_model, constructor.model_schema
    steps = constructor.time_steps
    return (
        constructor.config.system.model_dump(),
        list(schema.set_years),
        list(schema.set_years_entire_horizon),
        constructor.network_topology.set_nodes_on_edges,
        steps.sequence_time_steps_operation,
        steps.sequence_time_steps_storage,
        steps.sequence_time_steps_yearly,
        steps.time_steps_year2operation,
        {s.name: s.data if s.is_indexed() else list(s) for s in model.sets},
        {name: _plain(mask) for name, mask in sorted(model.masks._masks.items())},
        {
            # ZEN-garden gives the dimensions of an empty variable random names.
            name: (_plain(each.labels), each.lower.values, each.upper.values)
            if each.labels.size
            else None
            for name, each in model.lp_model.variables.items()
        },
    )


def _plain(value: Any) -> Any:
    """Return an array's labels and values without xarray's own state."""
    if not isinstance(value, xr.DataArray):
        return value
    labels = {name: each.values for name, each in value.coords.variables.items()}
    return value.dims, labels, value.values
