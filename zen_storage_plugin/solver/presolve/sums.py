"""Give a sum that many equations contain a column of its own."""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints
from ..program import Program
from .point import Point, Reduction

_LONGEST_ROW = 6
_FEWEST_REPEATS = 3


def name_repeated_sums(program: Program) -> Reduction | None:
    """Give `x + r * y` a variable of its own where many equations contain it.

    A step's charge and discharge enter every storage balance of that step in one
    ratio. Eliminating the levels joins all steps in a dense block, which has an
    eighth of the work when each step is one variable and not two.
    """
    rows, columns = program.matrix.shape
    matrix = program.matrix.tocsr()
    first, second = _pairs_in_short_equations(program, matrix)
    left, right = matrix.indices[first], matrix.indices[second]
    ratio = matrix.data[second] / matrix.data[first]
    group, repeats = _group(left, right, ratio)
    chosen = _disjoint_groups(group, repeats, left, right)
    used = np.isin(group, chosen)
    if not used.any():
        return None

    _, example, new = np.unique(group[used], return_index=True, return_inverse=True)
    count = len(example)
    data, indices = matrix.data.copy(), matrix.indices.copy()
    indices[first[used]], data[second[used]] = columns + new, 0
    shape = (rows, columns + count)
    rewritten = sparse.csr_array((data, indices, matrix.indptr), shape=shape)
    terms = [left[used][example], right[used][example], columns + np.arange(count)]
    # A balance multiplies any error of the sum by its step's hours. In this scale, the
    # definition's error counts for as much.
    scale = np.zeros(count)
    np.maximum.at(scale, new, abs(matrix.data[first[used]]))
    factors = [scale, scale * ratio[used][example], -scale]
    definitions = sparse.coo_array(
        (
            np.concatenate(factors),
            (np.tile(np.arange(count), 3), np.concatenate(terms)),
        ),
        shape=(count, columns + count),
    )
    extended = sparse.vstack([rewritten, definitions], format="csc")
    extended.eliminate_zeros()
    kind = sparse.get_index_dtype(maxval=max(extended.nnz, *extended.shape))
    extended.indices, extended.indptr = sparse.safely_cast_index_arrays(extended, kind)
    zeros, free = np.zeros(count), np.full(count, np.inf)

    def undo(point: Point) -> Point:
        primal, dual, reduced_cost, weight = point
        return Point(primal[:columns], dual[:rows], reduced_cost[:columns], weight)

    named = Program(
        np.append(program.cost, zeros),
        extended,
        np.append(program.row_lower, zeros),
        np.append(program.row_upper, zeros),
        np.append(program.lower, -free),
        np.append(program.upper, free),
        offset=program.offset,
    )
    return named, undo


def short_equations(program: Program) -> np.ndarray:
    """Return a mask of the equations that are short enough to be storage balances.

    Free columns do not count: a balance over several steps has a named sum for each.
    """
    is_bounded = np.isfinite(program.lower) | np.isfinite(program.upper)
    counted = np.repeat(is_bounded, np.diff(program.matrix.indptr))
    length = np.bincount(
        program.matrix.indices[counted], minlength=len(program.row_lower)
    )
    return (program.row_lower == program.row_upper) & (length <= _LONGEST_ROW)


def _pairs_in_short_equations(
    program: Program, matrix: sparse.csr_array
) -> tuple[Ints, Ints]:
    """Return the places in `matrix.data` of all pairs of entries that could repeat."""
    matrix.sort_indices()
    length = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(length)), length)
    short = (program.row_lower == program.row_upper) & (length <= _LONGEST_ROW)
    uses = np.bincount(matrix.indices[short[row]], minlength=matrix.shape[1])
    # A balance has two levels, each of which is in one other balance.
    short &= np.bincount(row, uses[matrix.indices] == 2, len(length)) >= 2
    entries = np.flatnonzero(short[row] & (uses[matrix.indices] >= _FEWEST_REPEATS))
    firsts, seconds = [], []
    for distance in range(1, _LONGEST_ROW):
        first, second = entries[:-distance], entries[distance:]
        firsts.append(first[row[first] == row[second]])
        seconds.append(second[row[first] == row[second]])
    return np.concatenate(firsts), np.concatenate(seconds)


def _group(left: Ints, right: Ints, ratio: Floats) -> tuple[Ints, Ints]:
    """Number the distinct (left, right, ratio), and count each."""
    order = np.lexsort((ratio, right, left))
    opens = np.ones(len(order), dtype=bool)
    opens[1:] = (
        (np.diff(left[order]) != 0)
        | (np.diff(right[order]) != 0)
        | (np.diff(ratio[order]) > 1e-13 * abs(ratio[order][1:]))
    )
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(opens) - 1
    return group, np.bincount(group)


def _disjoint_groups(group: Ints, repeats: Ints, left: Ints, right: Ints) -> list[int]:
    """Return the most repeated groups, such that no two share a column."""
    example = np.unique(group, return_index=True)[1]
    chosen, taken = [], set[int]()
    for candidate in np.argsort(-repeats, kind="stable"):
        if repeats[candidate] < _FEWEST_REPEATS:
            break
        pair = {int(left[example[candidate]]), int(right[example[candidate]])}
        if taken.isdisjoint(pair):
            chosen.append(int(candidate))
            taken |= pair
    return chosen
