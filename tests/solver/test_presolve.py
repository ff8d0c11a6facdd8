"""Presolve must keep the optimum, and restore prices that prove it."""

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.common.status import Status
from zen_storage_plugin.solver.backends.highs import solve_with_highs
from zen_storage_plugin.solver.check import measure
from zen_storage_plugin.solver.presolve import Presolved, RedundantLimits
from zen_storage_plugin.solver.presolve.point import Point
from zen_storage_plugin.solver.presolve.substitution import substitute_columns
from zen_storage_plugin.solver.presolve.sums import name_repeated_sums
from zen_storage_plugin.solver.program import Program, Solution

from ..support.programs import INF, by_scipy


def sparse_program(seed, rows=30, columns=40):
    """Rows of one to three entries, tight at a known point, so that all rules apply."""
    random = np.random.default_rng(seed)
    matrix = np.zeros((rows, columns))
    for row in matrix:
        at = random.choice(columns, random.integers(1, 4), replace=False)
        row[at] = random.choice([-2, -1, 0.5, 1, 3], len(at))
    point = random.integers(0, 3, columns).astype(float)

    def around(values, widths):
        below, above = random.choice(widths, (2, len(values)))
        return values - below, values + above

    lower, upper = around(point, [0, 1, 4, INF])
    row_lower, row_upper = around(matrix @ point, [0, 0, 0, 1, INF])

    # Costs that some prices of the right signs pay for, so that there is an optimum.
    def prices(lower, upper):
        signs = np.isfinite([lower, upper]) * np.array([[1], [-1]])
        return (signs * random.integers(0, 3, signs.shape)).sum(axis=0)

    cost = matrix.T @ prices(row_lower, row_upper) + prices(lower, upper)
    return Program(cost, sparse.csc_array(matrix), row_lower, row_upper, lower, upper)


def through_presolve(program, redundant=None):
    presolved = Presolved(program, redundant)
    rows, columns = presolved.program.matrix.shape
    solution = Solution(Status.OPTIMAL, "", np.zeros(columns), np.zeros(rows))
    if columns:
        solution = solve_with_highs(presolved.program, {"output_flag": False})
    whole = presolved.restore(solution)
    assert measure(program, whole.primal, whole.dual).acceptable
    best = pytest.approx(by_scipy(program).fun, abs=1e-8)
    assert program.objective(whole.primal) == best
    assert presolved.program.objective(solution.primal) == best
    return rows, columns


def test_random_programs_shrink_and_keep_their_optimum():
    sizes = [sum(through_presolve(sparse_program(seed))) for seed in range(150)]
    assert 0 < np.mean(sizes) < 25


def test_charge_and_discharge_become_one_net_flow():
    chain = sparse.eye_array(12) - 0.9 * sparse.eye_array(12, k=-1)
    flows = sparse.kron(np.tile(np.eye(2), (6, 1)), [[-0.9, 1.2]])
    matrix = sparse.vstack(
        [sparse.hstack([chain, flows]), np.ones((1, 16))], format="csc"
    )
    lower, upper = np.append(np.zeros(12), 1), np.append(np.zeros(12), 20)
    cost = np.random.default_rng(0).normal(size=16)
    program = Program(cost, matrix, lower, upper, np.zeros(16), np.full(16, 4.0))
    assert name_repeated_sums(program)[0].matrix.shape == (13 + 2, 16 + 2)
    through_presolve(program)


@pytest.mark.parametrize("lifetime", [5, 9, 30])
def test_a_capacity_follows_from_the_last_years(lifetime):
    # capacity[y] = existing[y] + the additions of the last years, in any units.
    years, random = 20, np.random.default_rng(lifetime)
    age = np.subtract.outer(np.arange(years), np.arange(years))
    matrix = np.hstack([np.eye(years), -1.0 * ((age >= 0) & (age < lifetime))])
    row_unit, unit = random.uniform(0.1, 9, years), random.uniform(0.1, 9, 2 * years)
    existing = row_unit * np.linspace(5, 0, years)
    program = Program(
        random.uniform(1, 2, 2 * years),
        sparse.csc_array(row_unit[:, None] * matrix * unit),
        existing,
        existing,
        np.append(random.uniform(6, 20, years), np.zeros(years)) / unit,
        np.full(2 * years, 1000.0),
    )
    through_presolve(program)
    assert np.diff(Presolved(program).program.matrix.tocsr().indptr).max() <= 4


def test_twins_become_one_row_for_each_group_and_each_column():
    # x[d] + y[h] <= 10 + h for 5 x and 4 y, each row in a unit of its own.
    day, hour = np.divmod(np.arange(20), 4)
    unit = np.random.default_rng(0).uniform(0.1, 9, 20)
    matrix = np.zeros((20, 9))
    matrix[np.arange(20), day] = unit * (1 + day)
    matrix[np.arange(20), 5 + hour] = unit
    program = Program(
        -np.arange(1.0, 10),
        sparse.csc_array(matrix),
        np.full(20, -INF),
        unit * (10 + hour),
        np.zeros(9),
        np.full(9, 8.0),
    )
    twins = RedundantLimits(
        twin_rows=np.arange(20),
        twin_columns=day,
        twin_groups=hour,
        twin_families=0 * hour,
    )
    assert through_presolve(program, twins) == (4 + 5, 9 + 1)


def test_the_error_of_an_annual_sum_stays_out_of_a_steps_equation():
    """`fuel + 3 others = 3000`, and `fuel = 2 output`. Only the fuel is free."""
    matrix = [[1, 0, 1, 1, 1], [1, -2, 0, 0, 0], [0, 1, 1, 0, 0], [0, 1, 0, 1, 1]]
    program = Program(
        np.zeros(5),
        sparse.csc_array(matrix, dtype=float),
        np.array([3000, 0, -INF, -INF]),
        np.array([3000, 0, 1e4, 1e4]),
        np.array([-INF, 0, 0, 0, 0]),
        np.array([INF, 1, 1e3, 1e3, 1e3]),
    )
    smaller, undo = substitute_columns(program)
    assert smaller.matrix.shape[1] == 4
    nearly = np.array([1e-3, 1000, 1000, 1000 - 2e-3 + 1e-4])
    restored = undo(Point(nearly, np.zeros(4), np.zeros(4), 1)).primal
    assert restored[0] == pytest.approx(2e-3, rel=1e-9)
