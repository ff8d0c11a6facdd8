import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from scipy import sparse
from scipy.optimize import linprog

from zen_storage_plugin import InputError
from zen_storage_plugin.solver import attempts
from zen_storage_plugin.solver.check import measure
from zen_storage_plugin.solver.fixing import without_traces
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.program import Program
from zen_storage_plugin.solver.reshape import (
    equate_long_rows,
    name_repeated_sums,
    pad_long_columns,
)
from zen_storage_plugin.solver.solve import solve

INF = np.inf
# min x + 2y with x + y >= 3 and x <= 2: x = 2, y = 1, and the row is worth 2.
SMALL = Program(
    np.array([1.0, 2]),
    sparse.csc_array([[1.0, 1]]),
    np.array([3.0]),
    np.array([INF]),
    np.zeros(2),
    np.array([2, INF]),
)


def random_program(seed, rows=40, columns=70, density=0.3):
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((rows, columns), density=density, rng=random).tocsc()
    value = matrix @ random.uniform(0, 1, columns)
    upper = np.where(np.arange(rows) % 2, value, value + 1)
    cost = random.normal(size=columns)
    return Program(cost, matrix, value, upper, np.zeros(columns), np.full(columns, 5.0))


def by_scipy(program):
    matrix = sparse.vstack([program.matrix, -program.matrix])
    limits = np.concatenate([program.row_upper, -program.row_lower])
    bounds = np.column_stack([program.lower, program.upper])
    return linprog(program.cost, matrix, limits, bounds=bounds)


@pytest.mark.parametrize("seed", range(4))
def test_piqp_gives_scipys_primal_and_dual(seed):
    program = random_program(seed)
    solution, expected = solve(program, SolverOptions()), by_scipy(program)
    assert solution.solver == "piqp"
    assert program.objective(solution.primal) == pytest.approx(expected.fun, rel=1e-6)
    upper, lower = np.split(expected.ineqlin.marginals, 2)
    np.testing.assert_allclose(solution.dual, upper - lower, atol=1e-3)
    np.testing.assert_allclose(solution.primal, expected.x, atol=1e-4)


@pytest.mark.parametrize(
    ("primal", "dual", "fault"),
    [
        ([2, 1], [2], None),
        ([2, 0.99], [2], "primal"),
        ([1, 2], [2], "gap"),
        ([2, 1], [1.9], "gap"),
        ([2, 1], [2.1], "dual"),
        ([2, np.nan], [2], "primal"),
    ],
)
def test_check_accepts_only_the_optimum(primal, dual, fault):
    errors = measure(SMALL, np.array(primal, float), np.array(dual, float))
    assert errors.acceptable == (fault is None)
    assert fault is None or getattr(errors, fault) > 1e-4


def test_reshaping_keeps_the_optimum():
    chain = sparse.eye_array(12) - 0.9 * sparse.eye_array(12, k=-1)
    flows = sparse.kron(np.tile(np.eye(2), (6, 1)), [[-0.9, 1.2]])
    matrix = sparse.vstack(
        [sparse.hstack([chain, flows]), np.ones((1, 16))], format="csc"
    )
    lower, upper = np.append(np.zeros(12), 1), np.append(np.zeros(12), 20)
    cost = np.random.default_rng(0).normal(size=16)
    program = Program(cost, matrix, lower, upper, np.zeros(16), np.full(16, 4.0))
    reshaped = equate_long_rows(name_repeated_sums(program))
    assert reshaped.matrix.shape == (13 + 2, 16 + 2 + 1)
    assert by_scipy(reshaped).fun == pytest.approx(by_scipy(program).fun)


def test_padding_passes_the_dense_threshold_with_zeros():
    rows = 100_000
    matrix = sparse.csc_array(
        (np.ones(3000), (range(3000), [0] * 3000)), shape=(rows, 2)
    )
    program = replace(
        SMALL, matrix=matrix, row_lower=np.zeros(rows), row_upper=np.ones(rows)
    )
    padded = pad_long_columns(program).matrix
    assert padded.indptr[1] > 10 * np.sqrt(sum(padded.shape))
    assert padded.count_nonzero() == 3000


def test_traces_are_judged_within_their_group():
    values = np.array([100, 1e-5, 0.01, 1e6, 0.01, 1e-9])
    groups = [np.arange(6) < 3, np.isin(np.arange(6), [3, 4])]
    assert without_traces(values, groups).tolist() == [100, 0, 0.01, 1e6, 0, 1e-9]


def test_falls_back_to_highs_and_says_so(caplog):
    program = random_program(0)
    solution = solve(program, SolverOptions.parse("piqp", {"max_iter": 1}))
    assert solution.solver == "highs"
    assert "falling back to HiGHS" in caplog.text
    assert program.objective(solution.primal) == pytest.approx(by_scipy(program).fun)


def test_integer_programs_go_to_highs():
    program = replace(SMALL, row_lower=np.array([2.5]), integer=np.array([False, True]))
    solution = solve(program, SolverOptions())
    assert (solution.solver, solution.primal.tolist()) == ("highs", [1.5, 1])


@pytest.mark.parametrize("presolve", ["on", "off"])
def test_infeasible_is_reported(presolve):
    program = replace(SMALL, upper=np.ones(2))
    options = SolverOptions.parse("piqp", {"presolve": presolve})
    assert solve(program, options).status == "infeasible"


@pytest.mark.parametrize("name", ["piqp", "highs"])
def test_time_limit_reaches_the_solver(name):
    options = SolverOptions.parse(name, {"time_limit": "1e-9"})
    assert solve(random_program(0), options).status == "time_limit"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("piqp", {"Method": 2}, "does not know 'Method'.*eps_abs"),
        ("highs", {"eps_abs": 1e-6}, "does not know 'eps_abs'"),
        ("piqp", {"max_iter": "many"}, "max_iter: 'many'"),
        ("highs", {"solver": "magic"}, "solver: 'magic'"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        SolverOptions.parse(name, options)


LONG_SOLVE = """
import logging, signal, sys
from tests.solver.test_solve import SolverOptions, random_program, solve
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(level="INFO", stream=sys.stdout)
options = {"solver": "simplex"} if sys.argv[1] == "highs" else {"verbose": True}
solve(random_program(0, 2500, 5000, 0.002), SolverOptions.parse(sys.argv[1], options))
print("finished")
"""


@pytest.mark.parametrize(("name", "sign"), [("piqp", "PIQP v"), ("highs", "Iteration")])
def test_long_solve_shows_progress_and_stops_on_ctrl_c(name, sign, pytestconfig):
    command = [sys.executable, "-u", "-c", LONG_SOLVE, name]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with psutil.Popen(command, cwd=pytestconfig.rootpath, **pipes) as process:
        assert any(sign in line or "iteration" in line for line in process.stdout)
        helpers = process.children()
        process.send_signal(signal.SIGINT)
        rest = process.communicate(timeout=60)[0]
    assert "KeyboardInterrupt" in rest
    assert "finished" not in rest
    assert not any(helper.is_running() for helper in helpers)


@pytest.mark.parametrize("attempt", attempts.ATTEMPTS)
def test_each_attempt_alone_gives_scipys_optimum(attempt, monkeypatch):
    monkeypatch.setattr(attempts, "ATTEMPTS", (attempt,))
    program = random_program(0)
    solution = solve(program, SolverOptions())
    assert solution.solver == "piqp"
    assert program.objective(solution.primal) == pytest.approx(by_scipy(program).fun)
