"""The three methods that keep one chain of levels through the year."""

from itertools import product

import numpy as np
import xarray as xr

from ..aggregation.sequence import count_steps, number_runs
from ..common.arrays import Ints
from ..solver.linopy_model import LinopyProgram
from ..solver.presolve import RedundantLimits
from .base import Representation, Size
from .decay import accumulated, remaining
from .storages import ABSENT, rows_of
from .timeline import Spans
from .turning_points import implied_levels

# The search costs as much as the barrier spends on some ten chains of levels, and
# serves all that have one sequence and one self-discharge.
_MIN_CHAINS_FOR_SEARCH = 16


def implied_hours(sequence: Ints, self_discharge: float, chains: int) -> np.ndarray:
    """Return a mask of a year's hours at whose end the level needs no limits."""
    # Within a run of equal steps the level is monotone, so only the run's end counts.
    implied = np.diff(sequence, append=-1) == 0
    ends = np.flatnonzero(~implied)
    if chains >= _MIN_CHAINS_FOR_SEARCH and len(ends) > count_steps(sequence):
        hours = np.diff(ends, prepend=-1)
        implied[ends] = implied_levels(sequence[ends], hours, self_discharge)
    return implied


class Chain(Representation):
    """For storage step j, which lasts d hours in representative step i:

        level[j] = k**d * level[j-1] + (1 + k + ... + k**(d-1)) * net[i]
        0 <= level[j] <= E

    The level is monotone within a step, so the limits hold in every hour.
    """

    @staticmethod
    def storage_sequence(sequence: Ints) -> Ints:
        return number_runs(sequence)

    @classmethod
    def size(cls, sequence: Ints, period_hours: int, cyclic: bool) -> Size:
        levels = count_steps(cls.storage_sequence(sequence))
        return Size(variables=levels, constraints=3 * levels)

    def build(self) -> None:
        storages, time = self.storages, self.storages.storage_steps
        storage_step = self.storage_sequence(self.timeline.step)
        spans = self.timeline.spans(np.unique(storage_step, return_index=True)[1])
        step = self.timeline.step[spans.first_hour]
        exists = storages.exists[..., spans.year]

        doc = "Storage level at the end of each storage time step"
        level = storages.add_levels("storage_level", doc, time, exists)
        before = storages.levels_before(level, spans, np.array(True))
        storages.limit_to_capacity(
            "constraint_storage_level_max", time, [(1.0, level)], spans.year, exists
        )
        gain = accumulated(storages.self_discharge, spans.hours)
        storages.constrain(
            "constraint_couple_storage_level",
            "Storage balance of each storage time step",
            time,
            [
                (1.0, level),
                (-remaining(storages.self_discharge, spans.hours), before),
                *storages.net_flow(step, -gain),
            ],
            "=",
            gain * storages.inflow[..., step],
            exists,
        )
        if self.timeline.years_linked and self.timeline.years > 1:
            self._limit_first_hours(before, spans)

    def redundant_limits(self, built: LinopyProgram) -> RedundantLimits:
        """Leave out the limits of levels that cannot be a year's highest or lowest."""
        levels = built.columns("storage_level").to_numpy()
        rows = rows_of(built, "constraint_storage_level_max", levels.shape)
        implied = self._implied_levels() & (levels != ABSENT)
        return RedundantLimits(rows[implied], levels[implied])

    def _levels_by_year(self, built: LinopyProgram) -> tuple[xr.DataArray, Ints]:
        storage_step = self.storage_sequence(self.timeline.step)
        first_hour = np.unique(storage_step, return_index=True)[1]
        return built.columns(
            "storage_level"
        ), first_hour // self.timeline.hours_per_year

    def _implied_levels(self) -> np.ndarray:
        """Return a mask over the storages, the nodes and the storage steps."""
        storages, timeline = self.storages, self.timeline
        years = timeline.step.reshape(timeline.years, -1)
        sequences, of_year = np.unique(
            years - years.min(axis=1, keepdims=True), axis=0, return_inverse=True
        )
        rates = storages.self_discharge[..., 0]
        of_hours = np.zeros((*rates.shape, *years.shape), bool)
        for (number, sequence), rate in product(enumerate(sequences), np.unique(rates)):
            shares = (rates == rate)[..., None] & (of_year.ravel() == number)
            chains = (shares & storages.exists).sum()
            of_hours[shares] = implied_hours(sequence, rate, chains)
        # The level before a year's first hour has another year's capacity as its limit.
        is_last_hour = np.diff(self.storage_sequence(timeline.step), append=-1) != 0
        of_hours[..., 0] = False
        return of_hours.reshape(*rates.shape, -1)[..., is_last_hour]

    def _limit_first_hours(self, before: Ints, spans: Spans) -> None:
        """A level taken over from a year with more capacity must fit at once."""
        storages = self.storages
        first = np.unique(spans.year, return_index=True)[1]
        step = self.timeline.step[spans.first_hour[first]]
        storages.constrain(
            "constraint_storage_first_hour_max",
            "Storage level after the first hour of a year is at most its capacity",
            storages.years,
            [
                (1 - storages.self_discharge, before[..., first]),
                *storages.net_flow(step, 1.0),
                (-1.0, storages.capacity),
            ],
            "<=",
            -storages.inflow[..., step],
            storages.exists & (spans.hours[first] > 1),
        )


class ReducedHours(Chain):
    """A storage step for each run of equal hours (Mannhardt, Kunz and Sansavini)."""

    summary = "Groups similar hours, and keeps a level wherever the group changes."
    caps_storage_steps = True


class Chrono(Chain):
    """Only adjacent hours share a step (Pineda and Morales 2018)."""

    summary = "Merges neighbouring hours only, so few steps blur day and night."
    needs_order = True


class FullResolution(Chain):
    """A storage step for every hour (Gabrielli et al. 2018)."""

    summary = "Groups similar hours, and keeps a level for every hour of the year."

    @staticmethod
    def storage_sequence(sequence: Ints) -> Ints:
        return np.arange(len(sequence))
