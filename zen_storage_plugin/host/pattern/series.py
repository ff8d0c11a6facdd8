"""Take the hourly series out of ZEN-garden's elements, and put shorter ones back."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from zen_garden.input.time_series_aggregation import _unstack_time

from ...common.arrays import Floats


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


class SeriesTable:
    """Holds the series that vary in `values`, with a row for each hour."""

    def __init__(self, workflow: Any) -> None:
        self._time = workflow.config.analysis.header_data_inputs.set_hours
        self._inputs: list[_Input] = []
        self._parts = [
            np.zeros((workflow.config.system.unaggregated_time_steps_per_year, 0))
        ]
        self.labels: list[tuple[Any, ...]] = []
        """Element, parameter and place; for all but the year-specific series."""
        self.rounds_by_year = False
        """Whether yearly variation decides which values are rounded to 0."""
        for element in workflow.element_registry.all_elements():
            for name, series in element.raw_time_series.items():
                if series is not None:
                    taken = self._take(element.raw_time_series, name)
                    places = taken.places[taken.varies]
                    self.labels += [(element.name, name, place) for place in places]
                    self._round(workflow.config.solver, element, name)
        by_year = workflow.service_container.get("year_specific_ts").values()
        self.differs_by_year = any(by_year)
        """Whether some year has series of its own."""
        for of_year in by_year:
            for key in of_year:
                self._take(of_year, key)
        self.values = np.hstack(self._parts)
        del self._parts

    def put_back(self, table: Floats) -> None:
        """Give the elements the hours of `table`, in place of the whole year."""
        for each in self._inputs:
            values = np.tile(each.first_hour, (len(table), 1))
            values[:, each.varies] = table[:, each.columns]
            places = each.places.to_frame(index=False)
            index = places.loc[places.index.repeat(len(table))]
            index[self._time] = np.tile(np.arange(len(table)), len(places))
            each.holder[each.key] = pd.Series(
                values.T.ravel(), pd.MultiIndex.from_frame(index)
            )

    def _take(self, holder: MutableMapping[Any, pd.Series], key: Any) -> _Input:
        table = _unstack_time(holder[key], self._time)
        holder[key] = holder[key].iloc[:0].copy()  # most are constant, and large
        values = table.to_numpy(dtype=float)
        varies = (values != values[0]).any(axis=0) & ~np.isnan(values).all(axis=0)
        start = self._inputs[-1].columns.stop if self._inputs else 0
        columns = slice(start, start + varies.sum())
        self._parts.append(values[:, varies])
        self._inputs.append(
            _Input(holder, key, table.columns, values[0].copy(), varies, columns)
        )
        return self._inputs[-1]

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
