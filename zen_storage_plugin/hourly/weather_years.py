"""Join the programs of several weather years into one, whose cost is their mean.

Each year has a program of its own. Rows and columns that have the same *key* become
one: the design, a time step that several years have, and a limit on their mean. All
others stay apart. Further rows hand each year's last storage levels on to the next.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.arrays import Floats, Ints
from ..solver.postsolve.free_values import FreeValues, TieBreak
from ..solver.postsolve.sliding import Slide
from ..solver.presolve import RedundantLimits
from ..solver.program import Program, Solution
from .repeating import Repeating, Value, as_values

APART = -1
"""The key of a row or a column that belongs to one weather year alone."""


@dataclass(frozen=True)
class WeatherYear:
    """Says how one year's program fits in with the others'."""

    column_keys: Ints
    row_keys: Ints
    is_averaged: np.ndarray
    """Marks the shared rows that limit a mean. The others are equal in all years."""
    row_hours: Floats
    """For a time step's row, its hours in this year. For any other row, 1."""
    first_levels: Ints
    """By storage, node and planning year, the column of the level at the start."""
    last_levels: Ints
    """The same at the end. Both are empty if no level is carried over."""


class Joining:
    """Numbers the rows and columns of all years together, and splits an answer."""

    def __init__(self, years: Sequence[WeatherYear], closes_cycle: bool) -> None:
        """With `closes_cycle`, the last year's levels go on into the first."""
        self.count, self._years = len(years), years
        self.columns, self._first_columns = _numbered([y.column_keys for y in years])
        self.rows, self._first_rows = _numbered([year.row_keys for year in years])
        rows = np.concatenate(self.rows)
        self._hours = np.bincount(rows, np.concatenate([y.row_hours for y in years]))
        is_first = np.split(
            np.isin(np.arange(len(rows)), self._first_rows),
            np.cumsum([len(each) for each in self.rows])[:-1],
        )
        self._weights = [
            np.where(year.is_averaged, 1 / self.count, first)
            for year, first in zip(years, is_first, strict=True)
        ]
        links = [np.zeros((2, 0), np.int64)]
        for at in range(0 if closes_cycle else 1, self.count):
            ends = (years[at].first_levels, at), (years[at - 1].last_levels, at - 1)
            links.append(np.array([np.append(self.columns[n], -1)[c] for c, n in ends]))
        self._links = np.hstack(links)
        # A storage that cannot exist in one year starts or ends the other empty.
        self._links = self._links[:, (self._links >= 0).any(axis=0)]

    def program(self, programs: Sequence[Program]) -> Program:
        """Return the joint program of years that are written out."""
        matrices = [program.matrix.tocoo() for program in programs]
        row, column, entry, _ = self._entries(
            [(m.row, m.col, m.data) for m in matrices], 1.0
        )
        sides = self._sides(programs)
        matrix = sparse.csc_array(
            (entry, (row, column)), (len(sides["row_lower"]), len(sides["cost"]))
        )
        matrix.eliminate_zeros()
        return Program(matrix=matrix, **sides)

    def repeating(self, programs: Sequence[Repeating]) -> Repeating:
        """Return the joint program of years that repeat every hour."""
        hours = programs[0].hours
        last_hour = (np.arange(hours) == hours - 1).astype(float)
        row, column, entry, kept = self._entries(
            [(p.row, p.column, p.entry) for p in programs], last_hour
        )
        lag = np.concatenate([program.lag for program in programs])[kept]
        return Repeating(
            hours,
            self.of_rows([program.timed_row for program in programs], False),
            self.of_columns([program.timed_column for program in programs]),
            row,
            column,
            np.pad(lag, (0, len(row) - len(lag))),
            entry,
            **self._sides(programs),
        )

    def of_columns(self, values: Sequence[Any]) -> np.ndarray:
        """Return for each joint column its value in the first year that has it."""
        return np.concatenate(values)[self._first_columns]

    def of_rows(self, values: Sequence[Any], of_links: Any) -> np.ndarray:
        """Return the same for the rows, followed by those that hand levels on."""
        first = np.concatenate(values)[self._first_rows]
        return np.append(first, np.full(self._links.shape[1], of_links, first.dtype))

    def free_values(self, of_years: Sequence[FreeValues]) -> FreeValues:
        """Return what the joint optimum leaves free."""
        moved = list(map(FreeValues.renumbered, of_years, self.columns))

        def union(parts: Iterable[Any], name: str) -> Ints:
            return np.unique(np.concatenate([getattr(part, name) for part in parts]))

        return FreeValues(
            [
                TieBreak(ties[0].name, union(ties, "smallest"), union(ties, "movable"))
                for ties in zip(*(free.ties for free in moved), strict=True)
            ],
            np.unique(np.hstack([free.opposed for free in moved]), axis=1),
            union(moved, "operation"),
            [
                Slide(union(slides, "columns"), slides[0].direction)
                for slides in zip(
                    *(free.slides for free in moved if free.slides), strict=True
                )
            ],
        )

    def redundant_limits(self, of_years: Sequence[RedundantLimits]) -> RedundantLimits:
        """Return the joint program's limits that the barrier may leave out."""
        moved = [
            (
                rows[limits.implied_rows],
                columns[limits.implied_lower_bounds],
                rows[limits.twin_rows],
                columns[limits.twin_columns],
                self.count * limits.twin_groups + at,
                self.count * limits.twin_families + at,
            )
            for at, (limits, rows, columns) in enumerate(
                zip(of_years, self.rows, self.columns, strict=True)
            )
        ]
        return RedundantLimits(*map(np.concatenate, zip(*moved, strict=True)))

    def split(self, joint: Solution, at: int) -> Solution:
        """Return one year's part of a joint solution, with duals for a whole year.

        A shared row's dual is divided among the years by their hours in it.
        """
        rows = self.rows[at]
        share = self.count * self._years[at].row_hours / self._hours[rows]
        primal, dual = joint.primal[self.columns[at]], share * joint.dual[rows]
        return replace(joint, primal=primal, dual=dual, highs=None)

    def most_in_need(self, of_rows: Floats) -> int:
        """Return the year whose rows ask for most in a proof of infeasibility."""
        return int(np.argmax([of_rows[rows].clip(min=0).sum() for rows in self.rows]))

    def _entries(
        self, of_years: Sequence[tuple[Ints, Ints, np.ndarray]], of_last_level: Value
    ) -> tuple[Ints, Ints, np.ndarray, np.ndarray]:
        """Return the joint entries, and a mask of the years' entries among them."""
        parts = [
            (rows[row], columns[column], entry, weights[row])
            for (row, column, entry), rows, columns, weights in zip(
                of_years, self.rows, self.columns, self._weights, strict=True
            )
        ]
        row, column, entry, weight = map(np.concatenate, zip(*parts, strict=True))
        kept, is_averaged = weight > 0, (weight > 0) & (weight < 1)
        entry[is_averaged] *= weight[is_averaged]
        side, link = np.nonzero(self._links >= 0)
        of_links = as_values([-1.0, of_last_level])[side].astype(entry.dtype)
        return (
            np.append(row[kept], len(self._first_rows) + link),
            np.append(column[kept], self._links[side, link]),
            np.append(entry[kept], of_links),
            kept,
        )

    def _sides(self, programs: Sequence[Any]) -> dict[str, Any]:
        """Return all fields of the joint program but its matrix."""
        cost = np.zeros(len(self._first_columns), programs[0].cost.dtype) * 1.0
        for program, columns in zip(programs, self.columns, strict=True):
            cost[columns] += program.cost / self.count
        return {
            "cost": cost,
            "offset": sum(program.offset for program in programs) / self.count,
            **{
                name: self.of_rows([getattr(p, name) for p in programs], 0.0)
                for name in ("row_lower", "row_upper")
            },
            **{
                name: self.of_columns([getattr(p, name) for p in programs])
                for name in ("lower", "upper", "integer")
            },
        }


def _numbered(keys: Sequence[Ints]) -> tuple[list[Ints], Ints]:
    """Return each year's joint numbers, and where each number first stands in all."""
    every = np.concatenate(keys)
    numbers = pd.factorize(np.where(every == APART, -1 - np.arange(len(every)), every))[
        0
    ]
    by_year = np.split(numbers, np.cumsum([len(each) for each in keys])[:-1])
    return by_year, np.unique(numbers, return_index=True)[1]
