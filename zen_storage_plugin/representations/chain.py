"""The three methods that keep one chain of levels through the year."""

import numpy as np

from ..aggregation.sequence import count_steps, number_runs
from ..arrays import Ints
from ..solver.presolve import Shortcuts
from .base import Representation, Size
from .decay import accumulated, remaining
from .storages import ABSENT
from .timeline import Spans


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

    def shortcuts(self) -> Shortcuts:
        """Within a run of equal steps the level is monotone, so only its ends count."""
        step, storages = self.timeline.step, self.storages
        is_inside = np.append(step[:-1] == step[1:], False)
        # The level before a year's first hour has another year's capacity as its limit.
        is_inside[:: self.timeline.hours_per_year] = False
        levels = storages.model.variables["storage_level"].labels.to_numpy()
        rows = storages.rows("constraint_storage_level_max", levels.shape)
        implied = is_inside & (levels != ABSENT)
        return Shortcuts(rows[implied], levels[implied])
