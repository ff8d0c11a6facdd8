"""Derive each horizon step's program of every hour, and save its answer.

`run`, `validate` and `refine` all get their hourly programs here. So does a run of
`chrono` with many steps, whose steps then take the place of the hours.
"""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...aggregation.cluster import cluster
from ...aggregation.sequence import group_means
from ...common.arrays import Floats, Ints
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.pathway.joining import SolutionByYear
from ...hourly.pattern.derive import from_all_hours, from_pattern, from_slices
from ...hourly.pattern.sample import Assembled, Axis
from ...hourly.repeating import Values
from ...hourly.steps.coarsening import with_durations
from ...solver.program import Solution
from ..config.builders import (
    FROM_PATTERN,
    FROM_SLICES,
    INTEGERS,
    LONG_CHAIN,
    NO_PATTERN,
    OTHER_PLUGIN,
)
from ..overrides.aggregation import finite_values
from ..overrides.hourly_saving import SolvedHours
from ..overrides.workflow import StorageWorkflow
from ..program.handing_over import hand_back
from ..run.state import RunState
from .labelling import labelled_program
from .small_models import SmallModel, SmallModels

logger = logging.getLogger(__name__)

_SLICES = (
    "This dataset's hours do not follow one pattern, so the year is built slice by "
    "slice, which takes longer."
)
_WHOLE = (
    "This model has parts that a few hours cannot show, so the year is built as one "
    "slice, which takes more time and memory."
)
_FOREIGN = (
    "Another plugin adds to this model. Its rows are taken to be the same in every "
    "hour but for the series, as they are in the hours that were checked."
)


@dataclass(frozen=True)
class HourlyWindow:
    """A horizon step's program, with the small model through which it is saved."""

    labelled: LabelledHourlyProgram
    found: Assembled
    small: SmallModel

    def accept(self, answer: Solution | SolutionByYear) -> SolvedHours:
        """Return the answer as it is saved, and hand its annual values to ZEN-garden.

        In a rolling horizon, the next step then starts from this one's result.
        """
        program, found, small = self.labelled.program, self.found, self.small
        if isinstance(answer, SolutionByYear):
            of_year, answer = answer.of_year, answer.timeless
        else:
            of_year = dict.fromkeys(self.labelled.numbers, answer).__getitem__  # type: ignore[assignment]
        annual = Solution(
            answer.status,
            answer.solver,
            _annual(
                answer.primal, program.timed_column, found.column_family, small.columns
            ),
            _annual(answer.dual, program.timed_row, found.row_family, small.rows),
        )
        hand_back(small.step, small.built, annual)
        small.step.add_results_of_optimization_step(self.labelled.numbers[0])
        return SolvedHours(self.labelled, of_year, small.built.sense)

    def save(
        self,
        solved: SolvedHours,
        state: RunState,
        scenario: str,
        model_name: str,
        scenarios: dict[str, Any],
    ) -> None:
        """Write an accepted answer as ZEN-garden writes a run of every hour."""
        step = self.small.step
        state.representation, step.state = step.state.representation, state
        step.save(scenario, model_name, scenarios, solved)


def _annual(values: Values, is_timed: np.ndarray, family: Ints, small: Axis) -> Floats:
    """Return the timeless values in a small model's order, and 0 for timed ones."""
    timeless = np.where(is_timed, 0, values).astype(float)
    return timeless[np.searchsorted(family, small.family)]


class HourlyWindows:
    """Builds a loaded scenario's windows, by the routes that its `Builder` allows.

    A window follows from the answers that earlier windows have accepted.
    """

    def __init__(
        self, workflow: StorageWorkflow, forbidden: Collection[str] = ()
    ) -> None:
        """`forbidden` names the carriers whose shedding is the last resort."""
        self._workflow, self._forbidden = workflow, forbidden
        self._state = state = workflow.state
        with state.timing("aggregate"):
            self.series = workflow.series_table()
            plan = state.setup.plan
            sequence, self._steps = np.arange(plan.hours), self.series.values
            if state.setup.weather:
                sequence = sequence[: plan.hours // len(state.setup.weather)]
            elif plan.reduces:
                sequence = cluster(self.clustered_series(), plan, [])
                self._steps = group_means(self.series.values, sequence)
        state.take_sequence(sequence, workflow.config.system.optimized_years)

    def window(self, first_year: int) -> HourlyWindow | None:
        """Return a window, or None if ZEN-garden is to build and solve the step."""
        derived = self._from_small_models(first_year)
        if derived is None and not self._state.builder.is_for_run:
            return self._from_whole_year(first_year)
        return derived

    def _from_small_models(self, first_year: int) -> HourlyWindow | None:
        """Return a window, or None if ZEN-garden has to build the whole year."""
        state, builder = self._state, self._state.builder
        models = SmallModels(self._workflow, self.series, first_year)
        notes, reason = [_FOREIGN] * builder.has_foreign_parts, builder.why_by_host
        with state.timing("build"):
            for route in builder.routes:
                if route == FROM_SLICES:
                    logger.warning(_SLICES)
                    notes.append(_SLICES)
                if (derived := self._follow(route, models)) is None:
                    continue
                if builder.is_for_run and derived[0].program.integer.any():
                    reason = INTEGERS
                    break
                if not state.setup.plan.reduces:
                    state.hourly_builds.append(route)
                return self._window(models, *derived, notes)
        if builder.routes:  # otherwise the workflow has said so at the start
            self._workflow.leave_to_the_host(reason)
        return None

    def _from_whole_year(self, first_year: int) -> HourlyWindow:
        """Return a window that is read off ZEN-garden's model of every hour."""
        models = SmallModels(self._workflow, self.series, first_year)
        is_unforeseen = self._state.why_host_built in (OTHER_PLUGIN, NO_PATTERN)
        with self._state.timing("build"):
            derived = from_all_hours(models.build, self.series.values)
            return self._window(models, *derived, [_WHOLE] * is_unforeseen)

    def clustered_series(self) -> Floats:
        """Return what a run would cluster, with a row for each hour."""
        return finite_values(self.clustered_table()[0])

    def clustered_table(self) -> tuple[pd.DataFrame, list[int]]:
        """Return those series with their names, and their columns among all series."""
        values = self.series.values
        if self._state.setup.plan.reduces:
            # ZEN-garden says only then which series are excluded from clustering.
            SmallModels(self._workflow, self.series, 0).set_hours(values[:2])
        aggregation = self._workflow.service_container.get("time_series_aggregation")
        names = self.series.clustered(aggregation.excluded_ts)
        columns = pd.Index([*names.values()], tupleize_cols=False)
        return pd.DataFrame(values[:, [*names]], columns=columns), [*names]

    def give_back_the_hours(self) -> None:
        """Restore the whole year, so that ZEN-garden can run the remaining steps."""
        self.series.put_back(self.series.values)
        schema = self._workflow.model_schema
        schema.set_years = schema.set_hours_all_years = None

    def _follow(
        self, route: str, models: SmallModels
    ) -> tuple[Assembled, SmallModel] | None:
        if route == FROM_PATTERN and self.series.rounds_by_year:
            return None
        # A year with its own series has its own steps, and one that never varies, one.
        if self._state.setup.plan.reduces and (
            self.series.differs_by_year or len(self._steps) <= LONG_CHAIN
        ):
            return None
        derive = from_pattern if route == FROM_PATTERN else from_slices
        return derive(models.build, self._steps)

    def _window(
        self, models: SmallModels, found: Assembled, last: SmallModel, notes: list[str]
    ) -> HourlyWindow:
        labelled = labelled_program(found, models, last, self._forbidden, notes)
        if self._state.setup.plan.reduces:
            labelled = with_durations(
                labelled, np.bincount(self._state.sequences.common)
            )
        return HourlyWindow(labelled, found, last)
