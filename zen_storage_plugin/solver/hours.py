"""The part of a program that repeats every hour, as the barrier takes it.

A *family* is the same column or row in every hour. All that has no hour, such as the
capacities and the annual rows, is a plain `Program`, to which the families are linked.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..common.arrays import Floats, Ints


class Numbers(NamedTuple):
    """Numbers that may change by the hour. Each is a factor times one of the series."""

    factor: Floats
    source: Ints
    """The series of each. Series 0 is all ones, so that a constant is its factor."""

    def at(self, places: np.ndarray) -> Self:
        """Return the numbers that a mask or a list of places chooses."""
        return type(self)(self.factor[places], self.source[places])

    def followed_by(self, constants: np.ndarray) -> Self:
        """Return these numbers, and then some that are the same in every hour."""
        source = np.pad(self.source, (0, len(constants)))
        return type(self)(np.append(self.factor, constants), source)


@dataclass(frozen=True)
class Hours:
    """Holds the families, the entries among them, and their links to timeless parts."""

    series: list[Floats]
    is_column: np.ndarray
    lower: Numbers
    upper: Numbers
    cost: Numbers
    """By family, as are the fields above. A row costs 0."""
    row: Ints
    column: Ints
    is_earlier: np.ndarray
    """Whether the entry's column is that of the hour before, around the year's end."""
    entry: Numbers
    """The entries between two families, by their row's hour."""
    family: Ints
    partner: Ints
    """The timeless row that a column is linked to, or the timeless column of a row."""
    link: Numbers
    beside_steps: bool = False
    """Whether the timeless part is large, as it is with years of aggregated steps."""

    @property
    def count(self) -> int:
        """The number of hours."""
        return len(self.series[0])

    @property
    def size(self) -> int:
        """The number of columns and rows in all hours."""
        return self.count * len(self.is_column)

    @property
    def is_limit(self) -> np.ndarray:
        """A mask of the links between an hour's row and a timeless column."""
        return ~self.is_column[self.family]

    @property
    def limits_storage(self) -> np.ndarray:
        """A mask of the links between a capacity and a storage's level or flow."""
        # Only a storage's balance holds a column of the hour before. Its own link is to
        # the level that another year hands on.
        balances = self.row[self.is_earlier]
        of_storage = self.column[np.isin(self.row, balances)]
        rows = np.setdiff1d(self.row[np.isin(self.column, of_storage)], balances)
        return np.isin(self.family, rows)

    def partner_nodes(self, columns: int) -> Ints:
        """Return each link's partner, if the rows are counted after so many columns."""
        return self.partner + columns * self.is_column[self.family]

    def paid_for(self, columns: int, answer: np.ndarray) -> Floats:
        """Return what the rows pay for each timeless column, given their prices."""
        paid, limits = np.zeros(columns), self.is_limit
        links = self.family[limits], self.partner[limits], *self.link.at(limits)
        for row, column, factor, source in zip(*links, strict=True):
            paid[column] += factor * (self.series[source] @ answer[row])
        return paid
