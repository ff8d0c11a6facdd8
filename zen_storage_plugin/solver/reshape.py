"""Rewrite a program so that PIQP's factorisation is cheaper. The optimum stays.

These steps only append rows and columns, so the solution is a prefix of the new one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..aggregation.sequence import Floats, Ints
from .program import Program

_LONGEST_ROW = 6
_FEWEST_REPEATS = 3
_LONGEST_INEQUALITY = 12
_SLOW_TO_ORDER = 2500


def name_repeated_sums(program: Program) -> Program:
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
        return program

    _, example, new = np.unique(group[used], return_index=True, return_inverse=True)
    count = len(example)
    data, indices = matrix.data.copy(), matrix.indices.copy()
    indices[first[used]], data[second[used]] = columns + new, 0
    shape = (rows, columns + count)
    rewritten = sparse.csr_array((data, indices, matrix.indptr), shape=shape)
    terms = [left[used][example], right[used][example], columns + np.arange(count)]
    factors = [np.ones(count), ratio[used][example], -np.ones(count)]
    definitions = sparse.coo_array(
        (
            np.concatenate(factors),
            (np.tile(np.arange(count), 3), np.concatenate(terms)),
        ),
        shape=(count, columns + count),
    )
    extended = sparse.vstack([rewritten, definitions], format="csc")
    extended.eliminate_zeros()
    zeros, free = np.zeros(count), np.full(count, np.inf)
    return Program(
        np.append(program.cost, zeros),
        extended,
        np.append(program.row_lower, zeros),
        np.append(program.row_upper, zeros),
        np.append(program.lower, -free),
        np.append(program.upper, free),
        offset=program.offset,
    )


def _pairs_in_short_equations(
    program: Program, matrix: sparse.csr_array
) -> tuple[Ints, Ints]:
    """Positions in `matrix.data` of all pairs of entries that could repeat."""
    matrix.sort_indices()
    length = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(length)), length)
    short = (program.row_lower == program.row_upper) & (length <= _LONGEST_ROW)
    uses = np.bincount(matrix.indices[short[row]], minlength=matrix.shape[1])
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
    """The most repeated groups that share no column."""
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


def equate_long_rows(program: Program) -> Program:
    """Turn long inequalities into equations with a slack variable.

    PIQP eliminates inequalities first, which joins all of a row's variables: an
    annual emission limit alone would fill the factorisation.
    """
    length = np.bincount(program.matrix.indices, minlength=len(program.row_lower))
    is_long = (length > _LONGEST_INEQUALITY) & (program.row_lower < program.row_upper)
    rows = np.flatnonzero(is_long)
    slacks = sparse.csc_array(
        (-np.ones(len(rows)), (rows, np.arange(len(rows)))),
        shape=(len(length), len(rows)),
    )
    return Program(
        np.append(program.cost, np.zeros(len(rows))),
        sparse.hstack([program.matrix, slacks], format="csc"),
        np.where(is_long, 0, program.row_lower),
        np.where(is_long, 0, program.row_upper),
        np.append(program.lower, program.row_lower[rows]),
        np.append(program.upper, program.row_upper[rows]),
        offset=program.offset,
    )


def pad_long_columns(program: Program) -> Program:
    """Make long columns count as dense, with explicit zeros in added rows.

    PIQP's ordering sets aside columns of more than `10 * sqrt(n)` entries. On those
    just below, such as a capacity in every hour's limit, it takes quadratic time.
    """
    rows, columns = program.matrix.shape
    length = np.diff(program.matrix.indptr)
    # The added rows raise n, and with it the threshold.
    dense = int(10 * np.sqrt(rows + columns + 11 * np.sqrt(rows + columns))) + 10
    padded = np.flatnonzero((length >= _SLOW_TO_ORDER) & (length <= dense))
    if not len(padded):
        return program
    missing = dense + 1 - length[padded]
    added = int(missing.max())
    new_row = np.concatenate([np.arange(count) for count in missing])
    entries = program.matrix.tocoo()
    matrix = sparse.csc_array(
        (
            np.append(entries.data, np.zeros(len(new_row))),
            (
                np.append(entries.row, rows + new_row),
                np.append(entries.col, np.repeat(padded, missing)),
            ),
        ),
        shape=(rows + added, columns),
    )
    return replace(
        program,
        matrix=matrix,
        row_lower=np.append(program.row_lower, np.zeros(added)),
        row_upper=np.append(program.row_upper, np.zeros(added)),
    )
