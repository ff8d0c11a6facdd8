"""Two levels, with their sum limited in every hour (Kotzur et al. 2018)."""

import numpy as np

from ..common.arrays import Ints
from ..solver.linopy_model import LinopyProgram
from ..solver.presolve import RedundantLimits
from .base import Size
from .decay import remaining
from .periods import TwoLevels
from .storages import ABSENT, NEGLIGIBLE, rows_of


class Superposition(TwoLevels):
    """Limits the level before each step of period d, at hour h, and at its end:

    0 <= k**h * inter[d-1] + intra[d, h] <= E,    0 <= inter[d] <= E
    """

    summary = "Groups similar days, and limits the level in every hour."

    @staticmethod
    def linked_size(
        visits: int, steps: int, periods: int, representatives: int
    ) -> Size:
        return Size(periods + steps, 2 * visits + steps + periods)

    def limit_levels(self) -> None:
        following = self._following_hours()
        place = self.place[following]
        year = self.spans.year[self.period]
        kept = remaining(self.storages.self_discharge, place)
        self.keep_in_bounds(
            "constraint_storage_level",
            self.storages.storage_steps,
            [
                (kept, self.before[..., self.period]),
                (1.0, self.intra[..., self.timeline.step[following]]),
            ],
            year,
            self.linked[..., year] & (place > 0) & self.opens_step[following],
        )
        self.limit_period_ends(np.array(True))

    def redundant_limits(self, built: LinopyProgram) -> RedundantLimits:
        """Of the periods that share a representative, only two can reach a limit.

        They are those that start with the highest and with the lowest level.
        """
        following, before = self._following_hours(), self.before[..., self.period]
        before = built.column_of_label[before]
        kept = remaining(self.storages.self_discharge, self.place[following])
        is_whole = self.spans.hours[self.period] == self.timeline.period_hours
        rows = np.stack(
            [
                rows_of(built, f"constraint_storage_level_{limit}", before.shape)
                for limit in ("min", "max")
            ]
        )
        is_twin = (
            (rows != ABSENT) & (before != ABSENT) & (kept >= NEGLIGIBLE) & is_whole
        )
        *place, hour = np.nonzero(is_twin)
        limit = np.ravel_multi_index(place, rows.shape[:-1]) * len(following)
        return RedundantLimits(
            twin_rows=rows[is_twin],
            twin_columns=np.broadcast_to(before, rows.shape)[is_twin],
            twin_groups=limit + self.timeline.step[following[hour]],
            twin_families=limit + self.representative[self.period[hour]],
        )

    def _following_hours(self) -> Ints:
        """Storage step t ends where hour t + 1 begins. `inter` covers period ends."""
        return np.roll(np.arange(len(self.place)), -1)
