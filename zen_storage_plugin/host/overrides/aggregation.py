"""Stands in for a hook that chooses the sequence and the storage steps.

ZEN-garden's own code still gathers the series, and applies yearly variation and
exclusions from aggregation.
"""

import logging
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from zen_garden.input.time_series_aggregation import (
    TimeSeriesAggregation,
    _is_constant,
    _unstack_time,
)

from ...aggregation.cluster import cluster, critical_hours
from ...aggregation.plan import Plan
from ...aggregation.represent import represent
from ...aggregation.segments import segmented
from ...aggregation.sequence import count_steps, group_means
from ...aggregation.sequence_file import KEPT_TOTAL, Sequences
from ...common.arrays import Floats, Ints
from ...common.errors import InputError, as_listed
from ..config.setup import calendar_years
from ..run.state import RunState

logger = logging.getLogger(__name__)

_SUPPLY = ("max_load", "availability_import", "flow_storage_inflow")


def finite_values(table: pd.DataFrame) -> Floats:
    """Return the series as an array, or raise `InputError` for an infinite one."""
    series = table.to_numpy(dtype=float)
    for hour, column in np.argwhere(~np.isfinite(series))[:1]:
        element, parameter, *place = table.columns[column]
        raise InputError(
            f"{parameter} of {element} at {place[0]} is {series[hour, column]} in "
            f"hour {hour}. A series that varies must be finite to be aggregated: "
            "give a large number instead."
        )
    return series


def _varies(table: pd.DataFrame) -> np.ndarray:
    return ~_is_constant(table)


class StorageAggregation(TimeSeriesAggregation):
    """Clusters the hours, or takes a sequence file, and sets the storage steps."""

    def __init__(self, state: RunState, **services: Any) -> None:
        self.state, self.plan = state, state.setup.plan
        self.years = calendar_years(services["model_schema"].config)
        self.common: Ints = np.arange(self.plan.hours)
        self.by_year: dict[int, Ints] = {}
        given = {} if state.setup.given is None else state.setup.given.weights
        self.weights = dict(given)
        nodes = services["model_schema"].config.system.set_nodes
        for name in given:  # a spreadsheet may have changed the case of a header
            node = as_listed(name, nodes)
            if name not in nodes and node not in self.weights:
                self.weights[node] = self.weights.pop(name)
        self._moved_totals: list[tuple[float, str]] = []
        super().__init__(**services)
        state.sequences = Sequences(self.common, self.by_year, weights=self.weights)
        state.sequence_of_years = [self.by_year.get(y, self.common) for y in self.years]
        self._warn_of_moved_totals()
        self._warn_of_unused_columns()

    def extract_raw_ts(self, element: Any, time: str) -> pd.DataFrame:
        """Return an element's varying series. Most are one number, and need no hours.

        Of such a series, ZEN-garden later reads as many rows as there are steps.
        """
        given, shortened = self.state.setup.given, dict(element.raw_time_series)
        steps = self.plan.steps if given is None else count_steps(given.common)
        for name, series in shortened.items():
            if series is None or (element.name, name) in self.excluded_ts:
                continue
            if len(values := series.to_numpy()) and (values == values[0]).all():
                index, level = series.index, series.index.names.index(time)
                series = series[(index.levels[level] < steps)[index.codes[level]]]
                shortened[name] = series.set_axis(series.index.remove_unused_levels())
        stand_in = SimpleNamespace(name=element.name, raw_time_series=shortened)
        return super().extract_raw_ts(stand_in, time)

    def run_tsa(self, year_specific: int | None = None) -> None:
        """Choose the sequence and the steps' values, of all years or of one."""
        table = self.df_ts_raw
        series = finite_values(table)
        year = None if year_specific is None else self.years[year_specific]
        if (given := self.state.setup.given) is not None:
            sequence = given.common if year is None else given.by_year.get(year)
            sequence = given.common if sequence is None else sequence
        else:
            sequence = choose_sequence(table, self.plan)
        values = represent(series, sequence, self.plan)
        if self.weights and series.size:
            names = [f"the {name} of {element}" for element, name, _ in table.columns]
            places = [place for *_, place in table.columns]
            self._weigh(values, series, sequence, names, places)
        self.typical_periods = pd.DataFrame(values, columns=table.columns)
        self.set_time_attributes(dict(enumerate(np.bincount(sequence))), sequence)
        if year is None:
            self.common = sequence
            self.set_aggregated_ts_all_elements()
            self.conducted_tsa = True
        else:
            self.by_year[year] = sequence

    def manually_aggregate_ts(self, table: pd.DataFrame) -> pd.DataFrame:
        """Weight a series that is excluded from the clustering like the others."""
        steps = super().manually_aggregate_ts(table)
        if not self.weights:
            return steps
        if places := [place for place in table if np.isfinite(table[place]).all()]:
            values, series = (t[places].to_numpy(float, True) for t in (steps, table))
            names = ["a series that is excluded from the clustering"] * len(places)
            self._weigh(values, series, self.sequence_time_steps, names, places)
            steps[places] = values
        return steps

    def _weigh(
        self,
        values: Floats,
        series: Floats,
        sequence: Ints,
        names: list[str],
        places: list[Any],
    ) -> None:
        """Write weighted means into `values`, and note the totals that this moves."""
        # A place is a node, or a tuple that ends in one, such as (carrier, node).
        nodes = np.array([np.ravel(place)[-1] for place in places])
        for node, weight in self.weights.items():
            values[:, nodes == node] = group_means(
                series[:, nodes == node], sequence, weight
            )
        changes = (np.bincount(sequence) @ values - series.sum(axis=0)) / (
            abs(series).sum(axis=0) + ~series.any(axis=0)
        )
        self._moved_totals += [
            (change, f"{name} at {node}")
            for change, name, node in zip(changes, names, nodes, strict=True)
            if node in self.weights and abs(change) > KEPT_TOTAL
        ]

    def _warn_of_moved_totals(self) -> None:
        if moved := self._moved_totals:
            change, series = max(moved, key=lambda each: abs(each[0]))
            logger.warning(
                "zen_storage: the sequence file's weights move the annual totals of "
                f"{len(moved)} series by more than {KEPT_TOTAL:.1%}, above all "
                f"{series}, by {change:+.1%}. `zen-storage refine` finds weights that "
                "keep this scenario's totals."
            )

    def single_ts_tsa(self) -> None:
        """Aggregate a year in which nothing varies to one step, or to one period."""
        self.df_ts_raw = pd.DataFrame(index=range(self.plan.hours))
        self.run_tsa()

    def run_tsa_for_year_specific_ts(self, sequence: Ints) -> Ints:
        """Aggregate each year that has series of its own, from that year's hours.

        Stock looks only at the series that the common sequence was clustered on.
        """
        if not self.conducted_tsa:
            return sequence
        by_year = sequence.reshape(len(self.years), -1)
        for number in self.year_specific_ts:
            tables = self._hours_of_year(number)
            varying = {
                key: table.loc[:, _varies(table)] for key, table in tables.items()
            }
            clustered = {
                key: table.set_axis(table.columns.to_flat_index(), axis=1)
                for key, table in varying.items()
                if key not in self.excluded_ts and table.size
            }
            if clustered:
                self.df_ts_raw = pd.concat(clustered, axis=1)
                self.run_tsa(number)
            else:
                self.by_year[self.years[number]] = self.common
            of_year = by_year[number] = self.by_year[self.years[number]]
            self.set_time_attributes(dict(enumerate(np.bincount(of_year))), of_year)
            steps = self.year_specific_tsa[number] = {}
            for key, table in tables.items():
                if key in self.excluded_ts:
                    steps[key] = self.manually_aggregate_ts(table)
                    continue
                values = table.to_numpy(float)[: count_steps(of_year)].copy()
                if key in clustered:
                    is_key = [name[:2] == key for name in self.typical_periods.columns]
                    values[:, _varies(table)] = self.typical_periods.loc[:, is_key]
                steps[key] = pd.DataFrame(values, columns=table.columns)
        return by_year.ravel()

    def _hours_of_year(self, number: int) -> dict[tuple[str, str], pd.DataFrame]:
        """Return a year's own and its varying series, as an hourly model has them."""
        time, tables = self.header_set_time_steps, {}
        for element in self.element_registry.all_elements():
            for name, series in element.raw_time_series.items():
                if (
                    specific := self.year_specific_ts[number].get((element.name, name))
                ) is not None:
                    tables[element.name, name] = _unstack_time(specific, time)
                elif (
                    series is not None
                    and _varies(table := _unstack_time(series, time)).any()
                ):
                    tables[element.name, name] = self._varied(
                        element, name, table, number
                    )
        return tables

    def _varied(
        self, element: Any, name: str, table: pd.DataFrame, number: int
    ) -> pd.DataFrame:
        """Return a series' hours times a year's variation, and rounded if asked for."""
        loader, solver = element.element_data_loader, self.config.solver
        if (variation := getattr(loader, f"{name}_yearly_variation", None)) is not None:
            header = self.config.analysis.header_data_inputs.set_years
            table = (table * variation.unstack(header)[number]).fillna(0)
        if solver.round_parameters:
            table = table.mask(
                abs(table) < 10.0**-solver.rounding_decimal_points_tsa, 0
            )
        return table

    def unique_time_steps_multiple_indices(
        self, sequences: list[Ints]
    ) -> tuple[list[int], dict[int, int], Ints] | None:
        """Give each year steps of its own, in linear time.

        Stock skips this for a single year, and so keeps the common sequence's weights
        even where a year-specific series has replaced that sequence.
        """
        year, step = sequences
        if len(self.years) == 1 and not (self.by_year and step.any()):
            return None
        pair = year * count_steps(step) + step
        _, sequence, weights = np.unique(pair, return_inverse=True, return_counts=True)
        return list(range(len(weights))), dict(enumerate(weights.tolist())), sequence

    def overwrite_ts_with_expanded_timeindex(self, element: Any, old: Ints) -> None:
        """Repeat an element's series for the steps of every year."""
        if any(series is not None for series in element.raw_time_series.values()):
            # A year may have more steps than the common sequence. Its own values
            # replace the borrowed ones afterwards.
            borrowed = np.minimum(old, count_steps(self.common) - 1)
            super().overwrite_ts_with_expanded_timeindex(element, borrowed)

    def calculate_time_steps_storage_level(self) -> None:
        """Set the storage steps that the chosen representation asks for."""
        steps = self.time_steps
        operation = np.asarray(steps.sequence_time_steps_operation)
        storage = self.state.setup.settings.representation.storage_sequence(operation)
        _, first_hour, hours = np.unique(storage, return_index=True, return_counts=True)
        steps.time_steps_storage = list(range(len(hours)))
        steps.time_steps_storage_duration = dict(enumerate(hours.tolist()))
        steps.sequence_time_steps_storage = storage
        steps.time_steps_energy2power = dict(enumerate(operation[first_hour].tolist()))
        steps.set_time_steps_storage2year_both_dir()
        steps.set_time_steps_storage_startend(self.config.system)

    def _warn_of_unused_columns(self) -> None:
        given = self.state.setup.given
        if absent := sorted(set(self.weights) - set(self.config.system.set_nodes)):
            logger.warning(
                f"zen_storage: the sequence file's weights at {', '.join(absent)} are "
                "not used, because this model has no such node."
            )
        for year, sequence in given.by_year.items() if given else ():
            if year not in self.by_year and not np.array_equal(sequence, self.common):
                logger.warning(
                    f"zen_storage: the column step_{year} of the sequence file is not "
                    f"used, because this model has no year-specific series for {year}."
                )


def choose_sequence(table: pd.DataFrame, plan: Plan) -> Ints:
    """Return each hour's step, for series that are named by element and parameter."""
    series = finite_values(table)
    extremes = _critical_hours(table) if plan.keep_extremes else []
    return segmented(series, cluster(series, plan, extremes), plan, extremes)


def _critical_hours(table: pd.DataFrame) -> list[int]:
    if table.empty:
        return []
    names = [np.array([key[level] for key in table]) for level in (0, 1)]
    totals = table.T.groupby(names, sort=False).sum().T
    parameter = totals.columns.get_level_values(1)
    demand = totals.loc[:, parameter == "demand"]
    return critical_hours(demand, totals.loc[:, parameter.isin(_SUPPLY)])
