"""Remember what ZEN-garden's rules wrote for a small model, for the next scenario.

A small model's build is nearly all overhead, and the scenarios of a sweep differ in a
parameter or two. A rule writes the same rows again if the model has the same *frame*,
which is all that a rule can read but the parameters, and if the parameters that it has
read are the same.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr
from cachetools import LRUCache

from ...common.digests import digest_of
from ...solver.linopy_model import SparseRows

MOST_LABELS = 1_000_000
"""Of a model's variables. Beyond it, the rows would take too much memory to keep."""


@dataclass(frozen=True)
class Written:
    """The rows that one rule has written, and the docs of its constraints."""

    rows: SparseRows
    docs: dict[str, str]


_Known = dict[type, tuple[dict[str, bytes], Written]]
"""For each rule, the digests of the parameters that it has last read, and its rows."""
# A model of every hour has two small ones for each year.
_KNOWN_BY_FRAME = LRUCache[bytes, _Known](maxsize=4)


class RuleMemory:
    """Gives one model the rows that an earlier model with its frame has got."""

    def __init__(self, constructor: Any) -> None:
        """The model must have its variables."""
        self._known: _Known | None = None
        if constructor.optimization_model.lp_model.shape[1] <= MOST_LABELS:
            self._known = _KNOWN_BY_FRAME.setdefault(digest_of(_frame(constructor)), {})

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
