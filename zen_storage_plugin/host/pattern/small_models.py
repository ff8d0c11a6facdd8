"""Have ZEN-garden build models of a few hours, and read their numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Floats
from ...hourly.pattern.sample import Axis, Sample
from ...results.layout import STEP, STORAGE_STEP
from ...solver.from_linopy import LinopyProgram
from ..overrides.step import StorageStep
from ..overrides.workflow import StorageWorkflow
from ..run.state import RunState
from .families import Families
from .series import SeriesTable


@dataclass(frozen=True)
class SmallModel:
    """ZEN-garden's model of some hours of each year in a horizon step."""

    step: StorageStep
    built: LinopyProgram
    rows: Axis
    columns: Axis
    sample: Sample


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
            state = RunState(workflow.current_setup(), workflow.state.builder)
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
