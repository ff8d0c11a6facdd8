"""Solve equations for one of their columns, and put the result in its place."""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints
from ..program import Program
from .point import (
    Point,
    Reduction,
    column_of_entries,
    difference,
    less_product,
    merged,
    ranges_of_terms,
)

_LEAST_PIVOT = 1e-3  # of its row's largest entry, so that errors do not grow


def substitute_columns(program: Program, linked: int = 0) -> Reduction | None:
    """Substitute wherever that adds no entries, but for the first `linked` columns.

    The equation stays, as the limits that the column's bounds put on its other terms.
    `drop_rows` then finds that these always hold, or that they are one column's bounds.
    """
    matrix = program.matrix
    at = _independent(program, _candidates(program, linked))
    if not len(at):
        return None
    rows, pivot = matrix.indices[at], matrix.data[at]
    is_kept = np.ones(len(program.cost), bool)
    is_kept[column_of_entries(program)[at]] = False

    # Each removed column is `constant - factors @ kept columns`.
    kept, side = matrix[:, is_kept], program.row_lower[rows]
    constant = side / pivot
    factors = sparse.diags_array(1 / pivot, format="csr") @ kept[rows].tocsr()
    elsewhere = matrix[:, ~is_kept]
    elsewhere.data[np.isin(elsewhere.indices, rows, kind="table")] = 0
    elsewhere.eliminate_zeros()
    removed_cost = program.cost[~is_kept]

    row_lower, row_upper = (
        difference(sides, elsewhere @ constant)
        for sides in (program.row_lower, program.row_upper)
    )
    bounds = program.lower[~is_kept], program.upper[~is_kept]
    least, most = ranges_of_terms(pivot, *bounds)
    row_lower[rows], row_upper[rows] = difference(side, most), difference(side, least)

    shorter = _ShorterEquations(program, np.flatnonzero(~is_kept), rows, elsewhere)

    def undo(point: Point) -> Point:
        value = difference(point.weight * constant, factors @ point.primal)
        primal = merged(is_kept, point.primal, value)
        shorter.restore(primal, point.weight, abs(factors) @ abs(point.primal))
        reduced_cost, dual = -pivot * point.dual[rows], point.dual.copy()
        dual[rows] += (point.weight * removed_cost - elsewhere.T @ point.dual) / pivot
        return Point(
            primal,
            dual,
            merged(is_kept, point.reduced_cost, reduced_cost),
            point.weight,
        )

    smaller = Program(
        difference(program.cost[is_kept], factors.T @ removed_cost),
        less_product(kept, elsewhere, factors.tocsc()),
        row_lower,
        row_upper,
        program.lower[is_kept],
        program.upper[is_kept],
        offset=program.offset + float(removed_cost @ constant),
    )
    return smaller, undo


class _ShorterEquations:
    """Holds the second equation of substituted columns, where it is the shorter one.

    The two have become one row, and its error ends up in the equation that does not
    give the column its value. An annual sum can bear an error that one step cannot.
    """

    def __init__(
        self, program: Program, columns: Ints, rows: Ints, elsewhere: sparse.csc_array
    ) -> None:
        """`columns` are solved from `rows`, and have other entries `elsewhere`."""
        single = np.flatnonzero(np.diff(elsewhere.indptr) == 1)
        at = elsewhere.indptr[single]
        other = elsewhere.indices[at]
        length = np.bincount(program.matrix.indices, minlength=elsewhere.shape[0])
        is_equation = program.row_lower[other] == program.row_upper[other]
        shorter = np.flatnonzero(is_equation & (length[other] < length[rows[single]]))
        other, first = np.unique(other[shorter], return_index=True)
        self._places, entry = single[shorter[first]], elsewhere.data[at[shorter[first]]]
        self._columns = columns[self._places]
        self._rows = sparse.diags_array(1 / entry) @ program.matrix[other].tocsr()
        self._sides = program.row_lower[other] / entry

    def restore(self, primal: Floats, weight: float, summed: Floats) -> None:
        """Solve these equations instead, where their terms are below those `summed`."""
        is_finer = abs(self._rows) @ abs(primal) < summed[self._places]
        missing = difference(weight * self._sides, self._rows @ primal)
        columns = self._columns[is_finer]
        primal[columns] = difference(primal[columns], -missing[is_finer])


def _candidates(program: Program, linked: int) -> Ints:
    """Return the entries that may be pivots, at most one in each row and column."""
    matrix, rows = program.matrix, len(program.row_lower)
    at = np.flatnonzero((program.row_lower == program.row_upper)[matrix.indices])
    row, column = matrix.indices[at], column_of_entries(program)[at]
    entry, length = matrix.data[at], np.diff(matrix.indptr)[column]
    largest = np.zeros(rows)
    np.maximum.at(largest, row, abs(entry))

    least, most = ranges_of_terms(entry, program.lower[column], program.upper[column])
    side = program.row_lower[row]
    bounds_are_implied = (_sum_of_others(least, row, -np.inf) >= side - most) & (
        _sum_of_others(most, row, np.inf) <= side - least
    )
    is_doubleton = np.bincount(row, minlength=rows)[row] == 2
    is_candidate = (is_doubleton | (bounds_are_implied & (length <= 2))) & (
        abs(entry) >= _LEAST_PIVOT * largest[row]
    )
    # A sum that only the objective uses changes no other row. A penalty among its
    # terms must become a cost, which the barrier can start from.
    is_candidate |= bounds_are_implied & (length == 1) & (program.cost[column] != 0)
    is_candidate &= column >= linked
    at, row, column, length = (a[is_candidate] for a in (at, row, column, length))
    # The shortest column of each row, and of those the largest entry.
    order = np.lexsort((-abs(matrix.data[at]), length, row))
    best = np.sort(order[np.diff(row[order], prepend=-1) > 0])
    return at[best[np.diff(column[best], prepend=-1) > 0]]


def _sum_of_others(terms: Floats, row: Ints, infinity: float) -> Floats:
    """For each term, return the sum of the other terms in its row."""
    is_infinite = terms == infinity
    finite = np.where(is_infinite, 0, terms)
    has_infinite = np.bincount(row, is_infinite)[row] > is_infinite
    return np.where(has_infinite, infinity, np.bincount(row, finite)[row] - finite)


def _independent(program: Program, at: Ints) -> Ints:
    """Return pivots of which none has its column in another's row (Luby 1986)."""
    matrix = program.matrix
    column = column_of_entries(program)
    in_row, in_column = np.full(matrix.shape[0], -1), np.full(matrix.shape[1], -1)
    rank = np.random.default_rng(0).permutation(len(at))
    in_row[matrix.indices[at]] = in_column[column[at]] = rank
    pairs = np.stack([in_row[matrix.indices], in_column[column]])
    pairs = pairs[:, (pairs.min(axis=0) >= 0) & (pairs[0] != pairs[1])]
    is_chosen, is_open = np.zeros(len(at), bool), np.ones(len(at), bool)
    while is_open.any():
        wins = is_open.copy()
        wins[pairs.max(axis=0)] = False
        is_chosen |= wins
        is_open &= ~wins
        is_open[pairs[:, wins[pairs].any(axis=0)]] = False
        pairs = pairs[:, is_open[pairs].all(axis=0)]
    return at[is_chosen[rank]]
