"""Two levels, with their sum limited in every hour (Kotzur et al. 2018)."""

import numpy as np

from .base import Size
from .decay import remaining
from .periods import TwoLevels


class Superposition(TwoLevels):
    """Before hour h of period d, and at the period's end:

    0 <= k**h * inter[d-1] + intra[d, h] <= E,    0 <= inter[d] <= E
    """

    summary = "Groups similar days, and limits the level in every hour."

    @staticmethod
    def linked_size(hours: int, steps: int, periods: int, representatives: int) -> Size:
        return Size(periods + steps, 2 * hours + steps + periods)

    def limit_levels(self) -> None:
        # Storage step t ends where hour t + 1 begins; `inter` covers a period's end.
        following = np.roll(np.arange(len(self.place)), -1)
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
            self.linked[..., year] & (place > 0),
        )
        self.limit_period_ends(np.array(True))
