"""What the two methods of Kotzur et al. (2018) share: a level in two parts."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..aggregation.sequence import count_steps, without_gaps
from ..common.arrays import Floats, Ints
from ..solver.linopy_model import LinopyProgram
from .base import Representation, Size
from .decay import accumulated, levels_between, remaining

if TYPE_CHECKING:
    from .storages import Storages, Term


class TwoLevels(Representation):
    """The level is a change within a period, on top of the level at its start.

    `intra[i]` is the change within a representative period before its step i, which
    lasts e hours. `inter[d]` is the level at the end of period d of the year, which
    lasts n hours. With `sum(e) = 1 + k + ... + k**(e-1)`:

        intra[first step] = 0
        intra[i+1] = k**e * intra[i] + sum(e) * net[i]
        inter[d] = k**n * inter[d-1] + k**e * intra[last step] + sum(e) * net[last step]

    Without segments, e is 1. Within a segment the level is monotone, so limits at its
    two ends hold in every hour.

    A period-cyclic storage has one level in place of `inter`, at which every period
    starts and ends. Were each period free to choose it, energy would jump at night.
    """

    needs_periods = True

    def __init__(self, storages: Storages) -> None:
        super().__init__(storages)
        timeline = self.timeline
        hour = np.arange(len(timeline.step))
        self.place = hour % timeline.hours_per_year % timeline.period_hours
        self.period = np.cumsum(self.place == 0) - 1
        self.spans = timeline.spans(np.flatnonzero(self.place == 0))
        self.last_hour = self.spans.first_hour + self.spans.hours - 1
        self.opens_step = (self.place == 0) | (
            timeline.step != np.roll(timeline.step, 1)
        )
        self.elapsed = hour + 1 - np.maximum.accumulate(hour * self.opens_step)
        """For each hour, how long its step has lasted by the hour's end."""
        self.representative = without_gaps(timeline.step[self.spans.first_hour])
        self.periods = pd.RangeIndex(len(self.representative), name="set_periods")

        self.step_hour = np.unique(timeline.step, return_index=True)[1]
        self.step_year = self.step_hour // timeline.hours_per_year
        self.linked = storages.exists & ~storages.cyclic
        self.cyclic = storages.exists & storages.cyclic

    @classmethod
    def size(cls, sequence: Ints, period_hours: int, cyclic: bool) -> Size:
        steps = count_steps(sequence)
        openings = sequence[::period_hours]
        representatives = len(np.unique(openings))
        if cyclic:
            return Size(steps + 1, 3 * steps + representatives)
        opens_step = np.diff(sequence, prepend=-1) != 0
        opens_step[::period_hours] = True
        return cls.linked_size(
            int(opens_step.sum()), steps, len(openings), representatives
        )

    @staticmethod
    @abstractmethod
    def linked_size(
        visits: int, steps: int, periods: int, representatives: int
    ) -> Size:
        """Return the size for a storage that is linked across the year.

        `visits` counts the steps of all periods. Without segments, it is the hours.
        """

    @abstractmethod
    def limit_levels(self) -> None:
        """Keep the linked storages between empty and full."""

    def build(self) -> None:
        storages = self.storages
        self._build_intra()
        linked = self.linked[..., self.spans.year]
        doc = "Storage level at the end of each period of the year"
        self.inter = storages.add_levels(
            "storage_level_inter", doc, self.periods, linked
        )
        self.before = storages.levels_before(self.inter, self.spans, ~storages.cyclic)
        self._balance_periods(
            "constraint_storage_inter", self.before, self.inter, linked
        )
        self.limit_levels()
        if storages.cyclic.any():
            self._build_cyclic()

    def _levels_by_year(self, built: LinopyProgram) -> tuple[xr.DataArray, Ints]:
        return built.columns("storage_level_inter"), self.spans.year

    def _build_intra(self) -> None:
        storages = self.storages
        exists = storages.exists[..., self.step_year]
        doc = "Change of the storage level in a representative period before each step"
        self.intra = storages.add_levels(
            "storage_level_intra", doc, storages.steps, exists, lower=-np.inf
        )
        follows = self.place[self.step_hour] > 0
        terms, inflow = self._change_until(self.step_hour - 1, follows)
        storages.constrain(
            "constraint_storage_intra",
            "Storage balance within each representative period",
            storages.steps,
            [(1.0, self.intra), *terms],
            "=",
            inflow,
            exists,
        )

    def _change_until(
        self, hour: Ints, counts: ArrayLike = 1
    ) -> tuple[list[Term], Floats]:
        """Return the change from the period's start to the end of `hour`.

        The terms are for a balance's left side, and the inflow for its right side.
        """
        storages, step = self.storages, self.timeline.step[hour]
        kept, gain = (
            np.multiply(counts, decay(storages.self_discharge, self.elapsed[hour]))
            for decay in (remaining, accumulated)
        )
        terms = [(-kept, self.intra[..., step]), *storages.net_flow(step, -gain)]
        return terms, gain * storages.inflow[..., step]

    def _balance_periods(
        self, name: str, before: Ints, after: Ints, where: np.ndarray
    ) -> None:
        storages, (terms, inflow) = self.storages, self._change_until(self.last_hour)
        storages.constrain(
            name,
            "Storage balance of a whole period",
            self.periods,
            [
                (1.0, after),
                (-remaining(storages.self_discharge, self.spans.hours), before),
                *terms,
            ],
            "=",
            inflow,
            where,
        )

    def _build_cyclic(self) -> None:
        storages, years = self.storages, np.arange(len(self.storages.years))
        # Linked years share the first one's level, or it would jump at New Year.
        self.owner = years * (not self.timeline.years_linked)
        shared = self.cyclic.any(axis=-1, keepdims=True) & (years == 0)
        doc = "Level at which a period-cyclic storage starts and ends every period"
        base = storages.add_levels(
            "storage_level_cyclic",
            doc,
            storages.years,
            shared if self.timeline.years_linked else self.cyclic,
        )[..., self.owner]

        kind = self.representative * len(self.place) + self.spans.hours
        distinct = np.isin(self.periods, np.unique(kind, return_index=True)[1])
        level = base[..., self.spans.year]
        where = self.cyclic[..., self.spans.year] & distinct
        self._balance_periods("constraint_storage_cyclic", level, level, where)

        kept = remaining(storages.self_discharge, self.place[self.step_hour])
        self.keep_in_bounds(
            "constraint_storage_cyclic",
            storages.steps,
            [(kept, base[..., self.step_year]), (1.0, self.intra)],
            self.step_year,
            self.cyclic[..., self.step_year],
        )

    def keep_in_bounds(
        self,
        name: str,
        time: pd.Index,
        level: list[Term],
        year: Ints,
        where: np.ndarray,
    ) -> None:
        doc = "Storage level is not negative"
        self.storages.constrain(f"{name}_min", doc, time, level, ">=", 0, where)
        self.storages.limit_to_capacity(f"{name}_max", time, level, year, where)

    def limit_period_ends(self, where: np.ndarray) -> None:
        self.storages.limit_to_capacity(
            "constraint_storage_inter_max",
            self.periods,
            [(1.0, self.inter)],
            self.spans.year,
            self.linked[..., self.spans.year] & where,
        )

    def levels_after_solve(self) -> Floats:
        storages, spans = self.storages, self.spans
        end = storages.solution("storage_level_inter")
        start = end[..., spans.previous]
        if not self.timeline.periodic:
            free = storages.solution("storage_level_start")
            start[..., spans.opens_cycle] = free[..., spans.year[spans.opens_cycle]]
        if storages.cyclic.any():
            base = storages.solution("storage_level_cyclic")
            base = base[..., self.owner[spans.year]]
            start = np.where(storages.cyclic, base, start)
            end = np.where(storages.cyclic, base, end)

        kept = remaining(storages.self_discharge, self.place)
        intra = storages.solution("storage_level_intra")[..., self.timeline.step]
        at_start = (kept * start[..., self.period] + intra)[..., self.opens_step]
        visit = np.cumsum(self.opens_step) - 1
        at_end = np.roll(at_start, -1, axis=-1)
        at_end[..., visit[self.last_hour]] = end
        level = levels_between(at_start, at_end, storages.self_discharge, visit)
        exists = storages.exists[..., spans.year[self.period]]
        return np.where(exists, level, np.nan)
