import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from zen_storage_plugin.solver import hipo
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.program import Program
from zen_storage_plugin.solver.solve import solve


def one_store(steps=60, hours=600, seed=0):
    """Columns: capacity, then charge, discharge and supply by step, then levels."""
    random = np.random.default_rng(seed)
    step_of_hour = sparse.eye_array(steps).tocsr()[random.integers(steps, size=hours)]
    each, hourly = sparse.eye_array(steps), sparse.eye_array(hours)
    change = hourly - hourly.tocsr()[np.roll(np.arange(hours), 1)]
    matrix = sparse.block_array(
        [
            [None, -each, each, each, None],
            [None, -0.9 * step_of_hour, step_of_hour / 0.9, None, change],
            [-np.ones((hours, 1)), None, None, None, hourly],
        ],
        format="csc",
    )
    demand, zeros = random.uniform(1, 2, steps), np.zeros(hours)
    prices = random.uniform(1, 9, steps)
    cost = np.concatenate([[2], np.zeros(2 * steps), prices, zeros])
    return Program(
        cost,
        matrix,
        np.concatenate([demand, zeros, zeros - np.inf]),
        np.concatenate([demand, zeros, zeros]),
        np.zeros(len(cost)),
        np.full(len(cost), 50.0),
    )


@pytest.fixture
def small_counts_as_dense(monkeypatch):
    """A program at the real thresholds takes a quarter of an hour."""
    for threshold in ("_MANY_ENTRIES", "_TOO_DENSE_FOR_PIQP"):
        monkeypatch.setattr(hipo, threshold, 1)


@pytest.mark.parametrize("seed", range(3))
def test_hipo_gives_scipys_optimum(seed, small_counts_as_dense, caplog):
    program = one_store(seed=seed)
    equal = program.row_lower == program.row_upper
    matrix, limit = program.matrix.tocsr(), program.row_upper
    expected = linprog(
        program.cost,
        matrix[~equal],
        limit[~equal],
        matrix[equal],
        limit[equal],
        (0, 50),
    )
    with caplog.at_level(logging.INFO):
        solution = solve(program, SolverOptions())
    assert "HiPO's answer passed the check" in caplog.text
    assert (solution.solver, solution.has_traces) == ("highs", True)
    assert program.objective(solution.primal) == pytest.approx(expected.fun, rel=1e-6)


def test_small_programs_stay_with_piqp():
    assert solve(one_store(), SolverOptions()).solver == "piqp"


def test_piqps_own_settings_keep_a_program_with_piqp(small_counts_as_dense):
    options = SolverOptions.parse("piqp", {"max_iter": 200})
    assert solve(one_store(), options).solver == "piqp"


def test_an_answer_that_fails_the_check_is_not_kept(small_counts_as_dense, monkeypatch):
    monkeypatch.setitem(hipo._SETTINGS, "ipm_optimality_tolerance", 1e-2)
    assert solve(one_store(), SolverOptions()).solver == "piqp"


def test_the_time_limit_holds(small_counts_as_dense):
    options = SolverOptions.parse("piqp", {"time_limit": 1e-4})
    assert solve(one_store(), options).status == "time_limit"


def test_an_infeasible_program_is_reported_as_such(small_counts_as_dense):
    program = one_store()
    no_supply = np.where(program.cost > 0, 0.9, program.upper)
    assert (
        solve(replace(program, upper=no_supply), SolverOptions()).status == "infeasible"
    )


def test_the_operations_of_a_dense_factorisation_are_counted():
    size = 300
    matrix = sparse.csc_array(np.random.default_rng(0).uniform(1, 2, (size, size)))
    ones = np.ones(size)
    program = Program(ones, matrix, ones, ones, 0 * ones, ones)
    # Between eliminating the columns first, and one dense block of rows and columns.
    assert 4 / 3 <= hipo.operations(program) / size**3 <= 8 / 3 * 1.01
