"""Name the values that an optimum leaves free, so that none is saved at random."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Ints
from .sliding import Slide
from .ties import TieBreak


@dataclass(frozen=True)
class FreeValues:
    """Says how to choose one of a program's optima. The fields apply in their order."""

    ties: list[TieBreak]
    """The choices of the design. Each takes a further solve."""
    opposed: Ints
    """Two rows of flows that undo each other, such as a charge and a discharge."""
    operation: Ints
    """The columns that may change so that such flows need not run at once."""
    slides: list[Slide]

    @property
    def of_design(self) -> "FreeValues":
        """What must be settled where only an answer's capacities are used."""
        return FreeValues(self.ties, self.opposed[:, :0], self.operation[:0], [])

    @property
    def of_given_design(self) -> "FreeValues":
        """What is still free once all capacities are fixed."""
        return replace(self, ties=[])

    def renumbered(self, place: Ints) -> "FreeValues":
        """Return the same with column j at `place[j]`, or left out where that is -1."""

        def moved(columns: Ints) -> Ints:
            return np.setdiff1d(place[columns], -1)

        pairs = place[self.opposed]
        return FreeValues(
            [ties.moved(moved) for ties in self.ties],
            np.unique(pairs[:, (pairs >= 0).all(axis=0)], axis=1),
            moved(self.operation),
            [replace(slide, columns=moved(slide.columns)) for slide in self.slides],
        )

    def among(self, columns: np.ndarray, movable: np.ndarray) -> "FreeValues":
        """Return the same for the part with `columns`, of which `movable` may move."""
        return self.renumbered(np.where(movable, np.cumsum(columns) - 1, -1))
