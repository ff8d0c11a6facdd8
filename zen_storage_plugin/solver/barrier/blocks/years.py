"""Split the hours into years, and cut each year into stretches.

A *year* here is the families that entries join, over all hours: one planning year or
weather year, or the part of it that no line connects to the rest. Years meet only in
timeless nodes. Those that a year is linked to are its *border*.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....common.arrays import Floats, Ints
from ....common.memory import VECTORS_OF_A_STRETCH
from ...hours import Hours, Numbers
from .. import tuning
from ..factorisation.chains.graph import HourGraph, Pairs
from ..factorisation.chains.pattern import EliminationPlan, plan
from ..kernels.vectors import LANES

EVERY_HOUR, FIRST_HOUR, LAST_HOUR = range(3)
"""The hours of a stretch in which a row of its table is not 0."""


class Terms(NamedTuple):
    """The terms of each family's and then each border node's row of the matrix."""

    start: Ints
    other: Ints
    """Counts the families, the `earlier` ones, the `linked` ones and the border."""
    factor: Floats
    source: Ints


@dataclass(frozen=True)
class Year:
    """Holds what all stretches of a year share. Its families have the columns first.

    Each stretch has a *table* with its hours of the series. The sources of a year's
    numbers are rows of that table.
    """

    families: Ints
    """Their numbers in `Hours`."""
    columns: int
    border: Ints
    earlier: Ints
    """The columns that the next hour's rows hold."""
    linked: Ints
    """Those rows."""
    limits: tuple[Numbers, ...]
    terms: Terms
    plan: EliminationPlan
    table_rows: Ints
    """For each, its series, by how many hours it is ahead, and in which it is not 0."""
    cuts: Ints
    """The first hour of each stretch, and the end."""

    def table(self, series: list[Floats], first: int, stop: int) -> Floats:
        """Return the table of some hours, with every row still whole."""
        hours = np.arange(first, stop)
        rows = self.table_rows[:, :2].tolist()
        return np.array([series[at].take(hours + by, mode="wrap") for at, by in rows])

    @property
    def bytes_of_stretches(self) -> Floats:
        """An estimate of each stretch's memory."""
        numbers = VECTORS_OF_A_STRETCH * len(self.families) + self.plan.numbers_per_hour
        return np.dtype(float).itemsize * numbers * np.diff(self.cuts).astype(float)


def split_into_years(hours: Hours, columns: int) -> list[Year]:
    """Return the years of a program that has so many timeless columns."""
    partner = hours.partner_nodes(columns)
    return [_year(hours, families, partner) for families in _groups(hours)]


def _groups(hours: Hours) -> Iterator[Ints]:
    """Yield the families that entries join. Small groups are taken together."""
    count, joined = len(hours.is_column), (hours.row, hours.column)
    graph = sparse.coo_array((np.ones(len(hours.row)), joined), (count, count))
    group = connected_components(graph, directed=False)[1]
    ends = np.cumsum(np.bincount(group))
    waiting = np.zeros(0, np.int64)
    for families in np.split(np.argsort(group, kind="stable"), ends[:-1]):
        if len(families) < tuning.FEWEST_FAMILIES:
            families = waiting = np.append(waiting, families)
            if len(families) < tuning.FEWEST_FAMILIES:
                continue
            waiting = waiting[:0]
        yield families
    if len(waiting):
        yield waiting


def cuts_of_year(hours: int, families: int) -> Ints:
    """Return the cuts for a number of stretches that is a power of two."""
    most = min(
        hours * families // tuning.FEWEST_NODES_OF_STRETCH,
        hours // tuning.FEWEST_HOURS_OF_STRETCH,
        tuning.MOST_STRETCHES,
    )
    count, tiles = 1 << max(most.bit_length() - 1, 0), -(-hours // LANES)
    return np.append(np.arange(count) * tiles // count * LANES, hours)


class _TableRows:
    """Gives each use of a series a row of the table. Row 0 is all ones."""

    def __init__(self) -> None:
        self.rows = {(0, 0, EVERY_HOUR): 0}

    def of(self, numbers: Numbers, ahead: int = 0, hours: int = EVERY_HOUR) -> Numbers:
        keys = [(at, ahead if at else 0, hours) for at in numbers.source.tolist()]
        rows = [self.rows.setdefault(key, len(self.rows)) for key in keys]
        return Numbers(numbers.factor, np.array(rows, np.int64))


def _year(hours: Hours, families: Ints, partner: Ints) -> Year:
    # Like families are neighbours, so that the runs are long.
    has_bound = [np.isfinite(side.factor) for side in (hours.lower, hours.upper)]
    keys = [key[families] for key in (*has_bound, ~hours.is_column)]
    families = families[np.lexsort(keys)]
    count, number = len(families), np.full(len(hours.is_column), -1)
    number[families] = np.arange(count)
    table, is_inside = _TableRows(), number[hours.row] >= 0

    def entries(chosen: np.ndarray) -> tuple[Ints, Ints, Numbers]:
        ends = number[hours.row[chosen]], number[hours.column[chosen]]
        return *ends, hours.entry.at(chosen)

    row, column, entry = entries(is_inside & ~hours.is_earlier)
    balance, level, carried = entries(is_inside & hours.is_earlier)
    linked, earlier = np.unique(balance), np.unique(level)
    of_year = number[hours.family] >= 0
    family, link = number[hours.family[of_year]], table.of(hours.link.at(of_year))
    border, end = np.unique(partner[of_year], return_inverse=True)

    opens, closes = np.isin(row, linked), np.searchsorted(linked, balance)
    is_direct = np.isin(family, linked)
    graph = HourGraph(
        count,
        linked,
        len(border),
        within=Pairs(row, column, *table.of(entry)),
        onward=Pairs(level, closes, *table.of(carried, ahead=1)),
        to_border=Pairs(family, end, *link),
        to_first_cut=Pairs(
            column[opens],
            np.searchsorted(linked, row[opens]),
            *table.of(entry.at(opens), hours=FIRST_HOUR),
        ),
        to_next_cut=Pairs(level, closes, *table.of(carried, 1, LAST_HOUR)),
        of_first_cut=Pairs(
            np.searchsorted(linked, family[is_direct]),
            end[is_direct],
            *link.at(is_direct),
        ),
    )
    sides = hours.lower, hours.upper, hours.cost
    limits = tuple(table.of(side.at(families)) for side in sides)
    backward = Pairs(
        balance, count + np.searchsorted(earlier, level), *table.of(carried)
    )
    uses = np.bincount(np.concatenate([column, level, family]), minlength=count)
    leading = (hours.is_column & np.any(has_bound, axis=0))[families]
    found = plan(graph, leading & (uses <= tuning.SHORT_COLUMN), len(table.rows))
    return Year(
        families,
        int(hours.is_column[families].sum()),
        border[found.border_order],
        earlier,
        linked,
        limits,
        _terms(graph, backward, len(earlier), np.argsort(found.border_order)),
        found,
        np.array(list(table.rows)),
        cuts_of_year(hours.count, count),
    )


def _terms(graph: HourGraph, backward: Pairs, earlier: int, in_border: Ints) -> Terms:
    """List each entry for both of its ends. `in_border` orders the border's nodes."""
    count, within, links = graph.families, graph.within, graph.to_border
    end, shift = in_border[links.second], count + earlier + len(graph.linked)
    parts = (
        within,
        within._replace(first=within.second, second=within.first),
        backward,
        graph.onward._replace(second=count + earlier + graph.onward.second),
        links._replace(second=shift + end),
        links._replace(first=count + end, second=links.first),
    )
    node, *fields = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(node, kind="stable")
    start = np.searchsorted(node[order], np.arange(count + graph.border + 1))
    return Terms(start, *(field[order] for field in fields))
