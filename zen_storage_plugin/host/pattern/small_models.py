"""Have ZEN-garden build models of a few hours, and number their parts alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...common.arrays import Floats, Ints
from ...hourly.pattern.sample import Axis, Sample
from ...results.layout import STEP, STORAGE_STEP, YEAR
from ...solver.linopy_model import LinopyProgram
from ..overrides.step import StorageStep
from ..overrides.workflow import StorageWorkflow
from ..run.state import RunState
from .series import SeriesTable


@dataclass(frozen=True)
class SmallModel:
    """ZEN-garden's model of some hours of each year in a horizon step."""

    step: StorageStep
    built: LinopyProgram
    rows: Axis
    columns: Axis
    sample: Sample


class Families:
    """Gives each row or column an id, its *family*, which all hours of a year share."""

    def __init__(self, years: list[int]) -> None:
        self._years, self._count = years, 0
        self._numbers: dict[str, xr.DataArray] = {}
        self.of_level: set[str] = set()

    def axis(
        self, names: Iterable[str], locate: Callable[[str], xr.DataArray], hours: int
    ) -> Axis:
        """Return the family and the hour of each position that `locate` gives."""
        parts = [np.zeros((3, 0), dtype=int)]
        for name in names:
            if (positions := locate(name)).size:
                parts.append(self._read(name, positions, hours))
        position, family, hour = np.hstack(parts)
        order = np.argsort(position)
        return Axis(family[order], hour[order])

    def positions(self, families: Ints) -> dict[str, xr.DataArray]:
        """Return by name the places in the sorted `families`, with -1 for none."""
        found = {}
        for name, numbers in self._numbers.items():
            at = np.searchsorted(families, numbers.values).clip(max=len(families) - 1)
            found[name] = numbers.copy(data=np.where(families[at] == numbers, at, -1))
        return found

    def _read(self, name: str, positions: xr.DataArray, hours: int) -> Ints:
        positions = positions.reset_coords(drop=True)
        time = next((d for d in (STEP, STORAGE_STEP) if d in positions.dims), None)
        if time is None:
            table, layout = positions.values[..., None], positions
        else:
            steps = np.add.outer(np.array(self._years) * hours, np.arange(hours))
            positions = positions.reindex({time: steps.ravel()}, fill_value=-1)
            positions = positions.transpose(..., time)
            table = positions.values.reshape(*positions.shape[:-1], *steps.shape)
            layout = positions.isel({time: slice(None, None, hours)})
            if YEAR not in layout.dims:
                layout = layout.rename({time: YEAR}).assign_coords({YEAR: self._years})
            if time == STORAGE_STEP:
                self.of_level.add(name)
        known = self._numbers.get(name)
        # One that has changed its shape is another, which makes the models disagree.
        if known is None or known.shape != layout.shape:
            ids = 2 * (self._count + np.arange(layout.size)) + (time is not None)
            self._numbers[name] = layout.copy(data=ids.reshape(layout.shape))
            self._count += layout.size
        table = table.reshape(layout.size, -1)
        family, hour = np.nonzero(table >= 0)
        numbers = self._numbers[name].values.ravel()
        return np.array([table[family, hour], numbers[family], hour])


class SmallModels:
    """Builds the small models of one horizon step, and numbers their parts alike."""

    def __init__(
        self, workflow: StorageWorkflow, series: SeriesTable, first_year: int
    ) -> None:
        self._workflow, self._series = workflow, series
        self._horizon = workflow.horizon()
        self.years = years = self._horizon[first_year]
        self.rows, self.columns = Families(years), Families(years)
        self.parameters = Families(years)

    def build(self, table: Floats) -> SmallModel:
        """Build a model of `table`'s hours, with the full year's annual terms.

        ZEN-garden's elements keep these hours, so only the latest model can be saved.
        """
        hours = len(table)
        self.set_hours(table)
        step, built = self._workflow.construct(
            self._horizon, self.years[0], is_small=True
        )
        model = step.optimization_model
        rows = self.rows.axis(built.constraints, built.rows, hours)
        columns = self.columns.axis(model.lp_model.variables, built.columns, hours)
        parameters = self._read_parameters(model.parameters, hours)
        sample = Sample.of(built.program, rows, columns, parameters, hours)
        return SmallModel(step, built, rows, columns, sample)

    def set_hours(self, table: Floats) -> None:
        """Give ZEN-garden these hours. The year is short only while it sets them."""
        workflow, schema = self._workflow, self._workflow.model_schema
        system = workflow.config.system
        self._series.put_back(table)
        all_hours = system.unaggregated_time_steps_per_year
        system.unaggregated_time_steps_per_year = len(table)
        schema.set_years = schema.set_hours_all_years = None
        try:
            state = RunState(
                workflow.current_setup(is_one_year=True), workflow.state.builder
            )
            workflow.set_time_steps(state)
            # The property follows the config unless it has been assigned.
            schema.set_hours_all_years = schema.set_hours_all_years
        finally:
            system.unaggregated_time_steps_per_year = all_hours

    def _read_parameters(self, registry: Any, hours: int) -> tuple[Axis, Floats]:
        """Number the values of all parameters that run over the hours."""
        positions, values, count = {}, [np.zeros(0)], 0
        for name in registry.docs:
            array = getattr(registry, name)
            if {STEP, STORAGE_STEP} & set(getattr(array, "dims", ())):
                exists = array.notnull().to_numpy()
                number = count + exists.cumsum().reshape(exists.shape) - 1
                positions[name] = array.copy(data=np.where(exists, number, -1))
                values.append(array.to_numpy()[exists])
                count += len(values[-1])
        axis = self.parameters.axis(positions, positions.__getitem__, hours)
        return axis, np.concatenate(values)
