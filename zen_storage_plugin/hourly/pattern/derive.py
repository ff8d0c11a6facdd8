"""Get the year's program from small models, without writing an equation.

Each route takes `build`, which has the host build a model from a table with a row for
each hour and a column for each series. It returns the program and the last model that
was built, or None where it cannot be trusted.
"""

import logging
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from ...common.arrays import Floats, Ints
from ..repeating import as_values
from .sample import Assembled, Kind, Sample, absent, agree, assemble

logger = logging.getLogger(__name__)


class _Sampled(Protocol):
    @property
    def sample(self) -> Sample: ...


Model = TypeVar("Model", bound=_Sampled)
Build = Callable[[Floats], Model]

SLICE_HOURS = 96
_MADE_UP_HOURS = 6
_CHECKED_HOURS = 8
_EXTREMES = [1, 2]
_OVERLAP = 2


def from_pattern(build: Build[Model], series: Floats) -> tuple[Assembled, Model] | None:
    """Return the program if each number is a constant, or a multiple of a series.

    Real series may be equal or zero in any few hours, so a model of made-up values
    shows which series feeds what. A second model, of real hours, must then come out as
    predicted.
    """
    random, hours = np.random.default_rng(0), len(series)
    made_up = _with_extremes(_made_up(series, random), series)
    probe = build(made_up).sample
    keys = probe.timed.index
    source, factor = _identify(
        np.delete(probe.at(keys), _EXTREMES, axis=1),
        np.delete(_sources(made_up), _EXTREMES, axis=1),
    )
    chosen = np.sort(random.integers(hours, size=_CHECKED_HOURS))
    real = _with_extremes(series[[0, *chosen, -1]], series)
    last = build(real)
    for table, sample in ((made_up, probe), (real, last.sample)):
        predicted = factor[:, None] * _sources(table)[source]
        if not (
            sample.has_timeless(probe.timeless) and _holds(predicted, keys, sample)
        ):
            return None
    sources = _sources(series)
    values = as_values(
        times * sources[number] if number else times
        for number, times in zip(source, factor.tolist(), strict=True)
    )
    return assemble(keys, values, probe.timeless, hours), last


def from_slices(build: Build[Model], series: Floats) -> tuple[Assembled, Model] | None:
    """Return the program if an hour's numbers depend only on that hour's series.

    The year is built in slices that overlap, and the first is short. Whatever depends
    on a slice's length, or on an hour's place in it, then shows as a disagreement.
    """
    hours, year, timeless = len(series), _Year(len(series)), None
    cuts = [1, *range(1 + _CHECKED_HOURS, hours - 1, SLICE_HOURS), hours - 1]
    for number, (first, stop) in enumerate(pairwise(cuts), start=1):
        logger.info(f"Building slice {number} of {len(cuts) - 1}")
        chosen = np.array([0, *range(max(first - _OVERLAP, 1), stop), hours - 1])
        last = build(_with_extremes(series[chosen], series))
        timeless = last.sample.timeless if timeless is None else timeless
        real = Sample(last.sample.timed.drop(columns=_EXTREMES), timeless)
        if not (last.sample.has_timeless(timeless) and year.add(real, chosen)):
            return None
        if stop < cuts[-1]:
            del last  # to make room for the next
    assert timeless is not None
    return year.assembled(timeless), last


def from_all_hours(build: Build[Model], series: Floats) -> tuple[Assembled, Model]:
    """Return the program from one model of the whole year."""
    whole, year = build(series), _Year(len(series))
    year.add(whole.sample, np.arange(len(series)))
    return year.assembled(whole.sample.timeless), whole


class _Year:
    """The year's timed values, as slices fill them in. A constant takes one float."""

    def __init__(self, hours: int) -> None:
        self._known = np.zeros(hours, dtype=bool)
        self._constant = pd.Series(dtype=float)
        self._varying: dict[tuple[int, ...], Floats] = {}

    def add(self, sample: Sample, hours: Ints) -> bool:
        """Take in a slice. Return False if it contradicts an earlier one."""
        if not self._known.any():
            self._constant = sample.timed.iloc[:, -1]
        keys = self._constant.index.union(sample.timed.index)
        self._constant = self._constant.reindex(keys).fillna(
            pd.Series(absent(keys), keys)
        )
        values, constant = sample.at(keys), self._constant.to_numpy()
        differs = (values != constant[:, None]).any(axis=1)
        known = self._known[hours]
        for at in np.flatnonzero(differs | keys.isin(list(self._varying))):
            if keys[at] not in self._varying:
                self._varying[keys[at]] = np.full(len(self._known), constant[at])
            hourly = self._varying[keys[at]]
            if not agree(hourly[hours[known]], values[at, known]).all():
                return False
            hourly[hours] = values[at]
        self._known[hours] = True
        return True

    def assembled(self, timeless: pd.Series) -> Assembled:
        keys, constants = self._constant.index, self._constant.tolist()
        values = as_values(map(self._varying.get, keys, constants))
        return assemble(keys, values, timeless, len(self._known))


def _with_extremes(table: Floats, series: Floats) -> Floats:
    """Return the table with two more hours: every series' least and largest value.

    The host takes bounds and masks from those values.
    """
    return np.vstack([table[0], series.min(axis=0), series.max(axis=0), table[1:]])


def _made_up(series: Floats, random: np.random.Generator) -> Floats:
    """Return random hours within each series' range, but above its lowest value."""
    low = series.min(axis=0)
    high = series.max(axis=0, where=np.isfinite(series), initial=-np.inf)
    span = np.where(high > low, high - low, abs(low) + (low == 0))
    return low + span * random.uniform(0.3, 1, (_MADE_UP_HOURS, len(low)))


def _sources(table: Floats) -> Floats:
    """Return what a number may be a multiple of, with a column for each hour.

    The rows are: ones; the first hour, where levels wrap around; the other hours; and
    each series.
    """
    first = np.arange(len(table)) == 0
    return np.vstack([np.ones(len(table)), first, ~first, table.T])


def _identify(values: Floats, sources: Floats) -> tuple[Ints, Floats]:
    """Return for each row of `values` the most nearly parallel source, and a factor."""
    source, factor = np.zeros(len(values), dtype=int), values[:, 0].copy()
    varies = (values != values[:, :1]).any(axis=1) & np.isfinite(values).all(axis=1)
    length = np.linalg.norm(sources, axis=1)
    along = values[varies] @ (sources.T / length)
    source[varies] = best = abs(along).argmax(axis=1)
    at = abs(sources[best]).argmax(axis=1)
    factor[varies] = values[varies, at] / sources[best, at]
    return source, factor


def _holds(predicted: Floats, keys: pd.Index, sample: Sample) -> bool:
    if not sample.timed.index.isin(keys).all():
        return False
    kind, row = keys.get_level_values("kind"), keys.get_level_values("row")
    # The host leaves out a row in the hours in which its limit is infinite.
    is_side = kind.isin([Kind.ROW_LOWER, Kind.ROW_UPPER])
    free = pd.DataFrame(np.isinf(predicted[is_side])).groupby(row[is_side]).all()
    left_out = free.reindex(row, fill_value=False).to_numpy(bool)
    return bool((agree(predicted, sample.at(keys)) | left_out).all())
