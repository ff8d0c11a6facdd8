"""Two levels, limited twice in each period (Kotzur et al. 2018, appendix)."""

import numpy as np
import pandas as pd

from ..solver.linopy_model import LinopyProgram
from ..solver.postsolve.sliding import DOWN, UP, Slide
from .base import Size
from .decay import remaining
from .periods import TwoLevels


class MinMax(TwoLevels):
    """For period d, n hours long, which representative period p stands for:

        low[p] <= intra[p, h] <= high[p]
        inter[d-1] + high[p] <= E,    k**n * inter[d-1] + low[p] >= 0

    This is exact without self-discharge, and on the safe side with it.
    """

    summary = "Groups similar days, and limits each day's highest and lowest level."

    @staticmethod
    def linked_size(
        visits: int, steps: int, periods: int, representatives: int
    ) -> Size:
        return Size(periods + steps + 2 * representatives, 3 * steps + 2 * periods)

    def slides(self, built: LinopyProgram) -> list[Slide]:
        """A period's lowest and highest change only bound the true ones at first."""
        return [
            Slide(built.all_columns("storage_level_low"), UP),
            Slide(built.all_columns("storage_level_high"), DOWN),
            *super().slides(built),
        ]

    def limit_levels(self) -> None:
        storages, spans = self.storages, self.spans
        first_use = np.unique(self.representative, return_index=True)[1]
        time = pd.RangeIndex(len(first_use), name="set_representative_periods")
        of_step = self.representative[self.period[self.step_hour]]

        def bound_on_intra(name: str, sign: str) -> np.ndarray:
            doc = f"The {name}est change of the level in a representative period"
            where = self.linked[..., spans.year[first_use]]
            bound = storages.add_levels(
                f"storage_level_{name}", doc, time, where, lower=-np.inf
            )
            storages.constrain(
                f"constraint_storage_{name}",
                doc,
                storages.steps,
                [(1.0, bound[..., of_step]), (-1.0, self.intra)],
                sign,
                0,
                self.linked[..., self.step_year],
            )
            return bound[..., self.representative]

        low, high = bound_on_intra("low", "<="), bound_on_intra("high", ">=")
        linked = self.linked[..., spans.year]
        storages.limit_to_capacity(
            "constraint_storage_period_max",
            self.periods,
            [(1.0, self.before), (1.0, high)],
            spans.year,
            linked,
        )
        storages.constrain(
            "constraint_storage_period_min",
            "Storage level is not negative",
            self.periods,
            [
                (remaining(storages.self_discharge, spans.hours), self.before),
                (1.0, low),
            ],
            ">=",
            0,
            linked,
        )
        # A year's last level is otherwise limited only by the period after it.
        if not self.timeline.periodic or self.timeline.years_linked:
            self.limit_period_ends(np.diff(spans.year, append=-1) != 0)
