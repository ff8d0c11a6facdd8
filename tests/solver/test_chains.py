"""The blocks' matrix and its factorisation, against the same matrix written out."""

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.common.status import Status
from zen_storage_plugin.common.stored_series import in_memory
from zen_storage_plugin.hourly.repeating import Repeating, as_values
from zen_storage_plugin.solver.barrier.blocks.block import BLOCK, Vector
from zen_storage_plugin.solver.barrier.blocks.runs import (
    FIXED_COLUMN,
    IDLE_ROW,
    kinds_of_nodes,
)
from zen_storage_plugin.solver.barrier.blocks.years import cuts_of_year
from zen_storage_plugin.solver.barrier.factorisation.pivots import HELD
from zen_storage_plugin.solver.barrier.factorisation.whole import WholeFactor
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.program import Solution

from ..support.programs import cut_finely, in_blocks

DIAGONAL, SIDE, FOUND, SIZES = map(Vector, ("diagonal", "side", "found", "sizes"))
SHAPES = {
    "one_hour": {"hours": 1, "rows": 3, "capacities": 2},
    "design": {"hours": 67, "rows": 5, "capacities": 0},
    "no_storage": {"hours": 70, "rows": 5, "capacities": 9, "stores": False},
    "long": {"hours": 133, "rows": 3, "capacities": 4},
    "years": {"hours": 33, "rows": 8, "capacities": 20, "years": 2},
    "wide": {"hours": 17, "rows": 40, "capacities": 75},
    "investments": {"hours": 16, "rows": 5, "capacities": 500, "annual": 400},
}


def hourly_program(hours, rows, capacities, years=1, annual=2, stores=True):
    """Half of the entries are constant, and a tenth of the columns is fixed."""
    random, entries = np.random.default_rng(0), {}

    def value():
        return random.normal(size=hours) if random.random() < 0.5 else random.normal()

    for year, row in np.ndindex(years, rows):
        own, first = annual + year * rows + row, capacities + 2 * rows * year
        for lag in (0, 0, 0, -1)[: 3 + (stores and row % 3 > 0)]:
            entries[own, first + random.integers(2 * rows), lag] = value()
        for column in random.integers(max(capacities, 1), size=min(capacities, 3)):
            entries[own, column, 0] = value()
        entries[row % 2, first + row, 0] = value()
    for column in range(capacities):
        entries |= {(row, column, 0): 1.0 for row in random.integers(annual, size=2)}
    timed_row = np.arange(annual + years * rows) >= annual
    timed_column = np.arange(capacities + 2 * years * rows) >= capacities
    sides, bounds = (as_values([0.0] * len(mask)) for mask in (timed_row, timed_column))
    upper = as_values(
        1.0 * (random.random(hours if t else None) > 0.1) for t in timed_column
    )
    return Repeating(
        hours, timed_row, timed_column, *np.array(list(entries)).T,
        as_values(entries.values()), sides, sides, bounds, upper, bounds,
        np.zeros(len(upper), bool),
    )  # fmt: skip


def draw(block, diagonal, side):
    random = np.random.default_rng(getattr(block, "span", block.nodes))
    is_held = np.isin(kinds_of_nodes(block.runs), [FIXED_COLUMN, IDLE_ROW])
    weight = np.where(is_held, HELD, 10 ** random.uniform(-1, 1, block.nodes))
    diagonal[:] = np.where(block.is_column, -weight, weight)
    side[:] = random.normal(size=block.nodes) * ~is_held


def written_out(form, program, vector):
    """Return a vector of the blocks in the order of the program that is written out."""
    found = form.solution(vector, Solution(Status.OPTIMAL), in_memory)
    columns, rows = np.split(np.vstack(found.series), [program.timed_column.sum()])
    return np.concatenate([found.primal, columns.T, found.dual, rows.T], axis=None)


def symmetric(program):
    matrix = program.written_out().matrix
    return sparse.block_array([[None, matrix.T], [matrix, None]]).toarray()


@pytest.mark.parametrize("is_cut", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_solves_as_a_dense_factorisation_does(shape, is_cut, monkeypatch):
    program, answers = hourly_program(**SHAPES[shape]), []
    if is_cut:
        cut_finely(monkeypatch)
    for threads in (1, 3):
        with ThreadTeam(threads) as team:
            form = in_blocks(program, team)
            factor = WholeFactor(form)
            form.ask(draw, BLOCK, DIAGONAL, SIDE)
            form.ask(np.multiply, DIAGONAL, 2, FOUND)
            factor.factorise(FOUND)  # must leave nothing behind
            factor.factorise(DIAGONAL)
            factor.solve(SIDE, FOUND)
            answers.append(written_out(form, program, FOUND))
            diagonal, side = (written_out(form, program, v) for v in (DIAGONAL, SIDE))
    assert (len(form.hourly.spans) > len(form.hourly.years)) == (
        is_cut and program.hours > 1
    )
    expected = np.linalg.solve(symmetric(program) + np.diag(diagonal), side)
    np.testing.assert_allclose(answers[0], expected, atol=1e-9)
    np.testing.assert_array_equal(*answers)


@pytest.mark.parametrize("takes_largest", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_multiplies_as_the_matrix_does(shape, takes_largest, monkeypatch):
    program = hourly_program(**SHAPES[shape])
    cut_finely(monkeypatch)
    with ThreadTeam(2) as team:
        form = in_blocks(program, team)
        form.ask(draw, BLOCK, DIAGONAL, SIDE)
        form.multiply(SIDE, FOUND, SIZES, takes_largest=takes_largest)
        side, totals, sizes = (
            written_out(form, program, v) for v in (SIDE, FOUND, SIZES)
        )
    terms = symmetric(program) * side
    np.testing.assert_allclose(totals, terms.sum(axis=1), atol=1e-11)
    if program.hours > 1:  # or else two entries, an hour apart, are written out as one
        np.testing.assert_allclose(
            sizes, (np.max if takes_largest else np.sum)(abs(terms), 1)
        )


def test_a_large_year_has_blocks_for_64_cores_and_a_small_one_is_not_cut():
    """Europe's year has 3,066 columns and rows in each hour."""
    assert len(cuts_of_year(8760, 3066)) == 65
    assert cuts_of_year(168, 92).tolist() == [0, 168]
