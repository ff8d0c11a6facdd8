"""Run ZEN-garden's rules on pieces of a model, and keep only their true entries.

linopy pads every row of a constraint to the longest, and ZEN-garden spans products such
as technologies by carriers by carriers. Nearly all of such an array is padding. Here a
rule sees only some years or some technologies at a time, and writes the same rows.
"""

import copy
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Model
from zen_garden.model.registries.constraint import ConstraintRegistry
from zen_garden.model.registries.set import SimpleSet

from ...results.layout import NODE, STEP, YEAR
from ...solver.linopy_model import SparseRows
from ...solver.program import BUILD_LINE
from .remembering import RuleMemory, Written

MOST_CELLS = 4_000_000
"""The padded entries of a piece. Smaller pieces would only add linopy's overhead."""

_CONVERSION = "set_conversion_technologies"
_INPUT, _OUTPUT = "set_input_carriers", "set_output_carriers"
_DEPENDENT = "set_dependent_carriers"
_TECHNOLOGY, _LOCATION = "set_technologies", "set_location"
_KINDS = ("conversion", "retrofitting", "storage", "transport")
_TERMS_OF_A_ROW = 8  # roughly, beside each technology at each location in each step

Selection = Mapping[str, Sequence[Any]]
"""For some of the model's sets, the members that a piece has."""
logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5


@dataclass(frozen=True)
class Cut:
    """The pieces of a rule, and the labels that its constraints have as a whole."""

    pieces: list[Selection]
    labels: Mapping[Hashable, pd.Index]

    def joined(self, parts: list[xr.DataArray]) -> xr.DataArray:
        """Return the pieces' row numbers in the shape of the whole constraint."""
        first = parts[0]
        labels = {dim: self.labels[dim] for dim in first.dims if dim in self.labels}
        whole = first.reindex(labels, fill_value=-1).copy()
        for part in parts[1:]:
            whole.loc[dict(part.indexes)] = part.variable.transpose(*whole.dims).data
        return whole


def cut_of(rule: type, constructor: Any) -> Cut | None:
    """Return how to cut a rule, or None if it is best built in one piece."""
    cutter = CUTTERS.get(rule.__name__)
    cut = cutter(constructor) if cutter else None
    return cut if cut and len(cut.pieces) > 1 else None


def view_of(constructor: Any, piece: Selection) -> Any:
    """Return a constructor whose model has only the members in `piece`.

    It shares the linopy model, and has a registry of constraints of its own.
    """
    whole = constructor.optimization_model
    view, model, sets = map(copy.copy, (constructor, whole, whole.sets))
    # The indexed sets, such as each technology's input carriers, stay as they are.
    sets.sets = whole.sets.sets | {
        name: SimpleSet(members, name)
        for name, members in piece.items()
        if not whole.sets.is_indexed(name)
    }
    model.sets, model.constraints = sets, ConstraintRegistry(whole.lp_model)
    if piece:
        model.variables = _Selected(whole.variables, piece)
        model.parameters = _Selected(whole.parameters, piece)
    view.optimization_model = model
    return view


class _Selected:
    """Stands for the variables or the parameters, and gives each cut to a piece."""

    def __init__(self, registry: Any, piece: Selection) -> None:
        self._registry, self._piece = registry, piece
        self._variables: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._variables:
            variable = self._registry[name]
            self._variables[name] = variable.isel(self._positions(variable.labels))
        return self._variables[name]

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._registry, name)
        is_array = isinstance(value, xr.DataArray)
        return value.isel(self._positions(value)) if is_array else value

    def _positions(self, array: xr.DataArray) -> dict[str, np.ndarray]:
        return {
            dim: np.flatnonzero(array.indexes[dim].isin(members))
            for dim, members in self._piece.items()
            if dim in array.indexes
        }


def _by_years(constructor: Any) -> Cut:
    """Cut a rule none of whose rows joins two years."""
    model, steps = constructor.optimization_model, constructor.time_steps
    flows = model.variables["cost_opex_variable"].labels
    per_step = _TERMS_OF_A_ROW * flows.size // flows.sizes[STEP]

    def steps_of(years: list[int]) -> list[int]:
        return [step for y in years for step in steps.get_time_steps_year2operation(y)]

    years = list(model.sets[YEAR])
    groups = _groups(years, lambda group: per_step * len(steps_of(group)))
    return Cut(
        [{YEAR: group, STEP: steps_of(group)} for group in groups],
        {YEAR: pd.Index(years), STEP: flows.indexes[STEP]},
    )


def _by_converters(constructor: Any) -> Cut:
    """Cut the rule that converts carriers into technologies, with only their own."""
    model = constructor.optimization_model
    sets = model.sets
    inputs, outputs = (
        model.variables[f"flow_conversion_{side}"].labels
        for side in ("input", "output")
    )
    if not (inputs.size and outputs.size):
        return Cut([], {})

    def piece(technologies: list[str]) -> Selection:
        carriers = {
            side: {carrier for name in technologies for carrier in sets[side][name]}
            # linopy cannot sum over no carrier at all.
            or {flows.indexes[side][0]}
            for side, flows in ((_INPUT, inputs), (_OUTPUT, outputs))
        }
        return {_CONVERSION: technologies} | {s: [*c] for s, c in carriers.items()}

    def cells(technologies: list[str]) -> int:
        carriers = sum(len(piece(technologies)[side]) for side in (_INPUT, _OUTPUT))
        return len(technologies) * carriers**2 * len(sets[NODE]) * len(sets[STEP])

    technologies = inputs.indexes[_CONVERSION]
    dependent = xr.align(
        inputs[_INPUT].rename({_INPUT: _DEPENDENT}),
        outputs[_OUTPUT].rename({_OUTPUT: _DEPENDENT}),
        join="outer",
    )[0].indexes[_DEPENDENT]
    return Cut(
        [piece(group) for group in _groups(list(technologies), cells)],
        {_CONVERSION: technologies, _DEPENDENT: dependent},
    )


def _by_markets(constructor: Any) -> Cut:
    """Cut the diffusion limits, which join technologies of one reference carrier."""
    model = constructor.optimization_model
    sets, additions = model.sets, model.variables["capacity_addition"].labels
    market = {
        name: sets["set_reference_carriers"][name][0] for name in sets[_TECHNOLOGY]
    }
    earlier_additions = additions.sizes[YEAR]
    if model.parameters.knowledge_spillover_rate != np.inf:
        earlier_additions *= len(sets[NODE])

    def piece(carriers: list[str]) -> Selection:
        return {
            name: [member for member in sets[name] if market[member] in carriers]
            for name in (_TECHNOLOGY, *(f"set_{kind}_technologies" for kind in _KINDS))
        }

    def cells(carriers: list[str]) -> int:
        count = len(piece(carriers)[_TECHNOLOGY])
        return count * additions[0].size * (count + earlier_additions)

    groups = _groups(list(dict.fromkeys(market.values())), cells)
    return Cut(
        [piece(group) for group in groups],
        # The rule's outer joins sort the technologies.
        {_TECHNOLOGY: additions.indexes[_TECHNOLOGY].sort_values()},
    )


def _groups(members: list[Any], cells: Callable[[list[Any]], int]) -> Iterator[list]:
    """Yield runs of members, each a single one or within `MOST_CELLS`."""
    group: list[Any] = []
    for member in members:
        if group and cells([*group, member]) > MOST_CELLS:
            yield group
            group = []
        group.append(member)
    yield group


CUTTERS: dict[str, Callable[[Any], Cut]] = {
    "CarrierConversionConstraint": _by_converters,
    "TechnologyDiffusionLimitConstraint": _by_markets,
    "AvailabilityImportExportYearlyConstraint": _by_years,
    "CarbonEmissionsCarrierTotalConstraint": _by_years,
    "CarbonEmissionsTechnologyTotalConstraint": _by_years,
    "CostCarrierTotalConstraint": _by_years,
    "CostOpexYearlyConstraint": _by_years,
    "MinimumFullLoadHoursConstraint": _by_years,
    "NodalEnergyBalanceConstraint": _by_years,
    "RetrofitFlowCouplingConstraint": _by_years,
}


class PiecewiseBuild:
    """Builds one model's constraints, and moves each into `rows` at once."""

    def __init__(self) -> None:
        self.rows = SparseRows()
        self._start = self._shown = time.monotonic()
        self._memory: RuleMemory | None = None

    def build(self, rule: Any, constructor: Any) -> None:
        """Add the constraints of one of ZEN-garden's rules."""
        self._memory = self._memory or RuleMemory(constructor)
        written = self._memory.written_by(rule, constructor, partial(self._write, rule))
        self.rows.extend(written.rows)
        constructor.optimization_model.constraints.docs |= written.docs
        self.show(rule.__name__)

    def take_all(self, model: Model) -> None:
        """Move the constraints that are in the model into `rows`."""
        self.rows.numbers |= _moved_out(model, self.rows)

    def _write(self, rule: Any, constructor: Any) -> Written:
        """Have a rule write its constraints, in pieces if it is large."""
        model, written = constructor.optimization_model, Written(SparseRows(), {})
        cut, parts = cut_of(rule, constructor), defaultdict(list)
        for done, piece in enumerate(cut.pieces if cut else [{}], 1):
            view = view_of(constructor, piece)
            rule.build(view)
            written.docs.update(view.optimization_model.constraints.docs)
            for name, numbers in _moved_out(model.lp_model, written.rows).items():
                parts[name].append(numbers)
            if cut:
                self.show(f"{rule.__name__}, piece {done} of {len(cut.pieces)}")
        for name, each in parts.items():
            written.rows.numbers[name] = cut.joined(each) if cut else each[0]
        return written

    def show(self, finished: str) -> None:
        """Log what has just been built, unless the last line is recent."""
        if (now := time.monotonic()) > self._shown + _SECONDS_BETWEEN_LINES:
            self._shown = now
            logger.info(
                f"{BUILD_LINE} {finished}: {self.rows.count:,} rows so far, "
                f"{now - self._start:.0f} s"
            )


def _moved_out(model: Model, rows: SparseRows) -> dict[str, xr.DataArray]:
    numbers = {name: rows.add(each) for name, each in model.constraints.items()}
    model.remove_constraints(list(numbers))
    return numbers
