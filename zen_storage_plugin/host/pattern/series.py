"""Take the hourly series out of ZEN-garden's elements, and put shorter ones back."""

from collections.abc import Collection, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from zen_garden.input.time_series_aggregation import _unstack_time

from ...common.arrays import Floats
from ...common.errors import InputError


def forget_hourly_series(workflow: Any) -> None:
    """Free the elements' hourly series, which nothing reads after the aggregation."""
    for element in workflow.element_registry.all_elements():
        for name, series in element.raw_time_series.items():
            if series is not None:
                element.raw_time_series[name] = series.iloc[:0].copy()


@dataclass(frozen=True)
class _Input:
    """A parameter of one element, for all years or for one."""

    holder: MutableMapping[Any, pd.Series]
    key: Any
    places: pd.Index
    first_hour: Floats
    varies: np.ndarray
    columns: slice
    name: tuple[str, str] | None
    """The element and the parameter; None for a year-specific series."""

    def of(self, table: Floats) -> Floats:
        """Return the values at all places, given a table of the series that vary."""
        values = np.tile(self.first_hour, (len(table), 1))
        values[:, self.varies] = table[:, self.columns]
        return values


class SeriesTable:
    """Holds the series that vary in `values`, with a row for each hour."""

    def __init__(self, workflow: Any) -> None:
        self._time = workflow.config.analysis.header_data_inputs.set_hours
        self._inputs: list[_Input] = []
        self._parts = [
            np.zeros((workflow.config.system.unaggregated_time_steps_per_year, 0))
        ]
        self.rounds_by_year = False
        """Whether yearly variation decides which values are rounded to 0."""
        for element in workflow.element_registry.all_elements():
            for name, series in element.raw_time_series.items():
                if series is not None:
                    self._take(element.raw_time_series, name, (element.name, name))
                    self._round(workflow.config.solver, element, name)
        by_year = workflow.service_container.get("year_specific_ts").values()
        self.differs_by_year = any(by_year)
        """Whether some year has series of its own."""
        for of_year in by_year:
            for key in of_year:
                self._take(of_year, key, None)
        self.values = np.hstack(self._parts)
        del self._parts

    def without_elements(self) -> Self:
        """Let go of ZEN-garden's elements, which take far more memory."""
        self._inputs = [replace(each, holder={}) for each in self._inputs]
        return self

    def append(self, others: Sequence["SeriesTable"]) -> None:
        """Add the hours of the same model's other weather years."""
        if not others:
            return
        tables, parts, start = [self, *others], [], 0
        for at, each in enumerate(self._inputs):
            alike = [table._inputs[at] for table in tables]
            if not all(each.places.equals(other.places) for other in alike):
                raise InputError(
                    f"weather_years: the files of {each.key} have different nodes or "
                    "carriers. Give every year the same columns."
                )
            firsts = np.array([other.first_hour for other in alike])
            varies = np.any([other.varies for other in alike], axis=0)
            varies |= (firsts != firsts[0]).any(axis=0) & ~np.isnan(firsts).all(axis=0)
            by_year = zip(alike, tables, strict=True)
            parts.append(np.vstack([one.of(t.values)[:, varies] for one, t in by_year]))
            columns = slice(start, start := start + varies.sum())
            self._inputs[at] = replace(each, varies=varies, columns=columns)
        self.values = np.hstack(parts)
        self.rounds_by_year = any(table.rounds_by_year for table in tables)

    def clustered(self, excluded: Collection[tuple[str, str]]) -> dict[int, Any]:
        """Return the columns that a run clusters, with element, parameter and place."""
        return {
            column: (*each.name, place)
            for each in self._inputs
            for column, place in enumerate(each.places[each.varies], each.columns.start)
            if each.name and each.name not in excluded
        }

    def put_back(self, table: Floats) -> None:
        """Give the elements the hours of `table`, in place of the whole year."""
        for each in self._inputs:
            values = each.of(table)
            places = each.places.to_frame(index=False)
            index = places.loc[places.index.repeat(len(table))]
            index[self._time] = np.tile(np.arange(len(table)), len(places))
            each.holder[each.key] = pd.Series(
                values.T.ravel(), pd.MultiIndex.from_frame(index)
            )

    def _take(
        self,
        holder: MutableMapping[Any, pd.Series],
        key: Any,
        name: tuple[str, str] | None,
    ) -> None:
        hours = len(self._parts[0])
        table = _unstack_time(self._shortened(holder[key], hours), self._time)
        holder[key] = holder[key].iloc[:0].copy()  # most are constant, and large
        values = table.to_numpy(dtype=float)
        varies = (values != values[0]).any(axis=0) & ~np.isnan(values).all(axis=0)
        start = self._inputs[-1].columns.stop if self._inputs else 0
        columns = slice(start, start + varies.sum())
        self._parts.append(values[:, varies] if varies.any() else np.zeros((hours, 0)))
        self._inputs.append(
            _Input(holder, key, table.columns, values[0].copy(), varies, columns, name)
        )

    def _shortened(self, series: pd.Series, hours: int) -> pd.Series:
        """Return only one hour of a series that is the same everywhere and always."""
        values, index = series.to_numpy(), series.index
        if not (isinstance(index, pd.MultiIndex) and (values == values[:1]).all()):
            return series
        hour = index.codes[index.names.index(self._time)]
        first = series[hour == hour[:1]]
        if len(first) * hours != len(series):
            return series
        return first.set_axis(first.index.remove_unused_levels())

    def _round(self, solver: Any, element: Any, name: str) -> None:
        """Set to 0 what ZEN-garden would, so that the rest is linear."""
        if not solver.round_parameters:
            return
        values, least = self._parts[-1], 10.0**-solver.rounding_decimal_points_tsa
        variation = getattr(
            element.element_data_loader, f"{name}_yearly_variation", [1]
        )
        factors = abs(np.asarray(variation, dtype=float))
        factors = factors[factors > 0]
        if len(factors):
            vanishes = abs(values) * factors.max() < least
            values[vanishes] = 0
            self.rounds_by_year |= (
                abs(values[~vanishes]) * factors.min() < least
            ).any()
