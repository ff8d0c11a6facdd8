import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import zen_storage_plugin
from zen_storage_plugin.common.status import Status
from zen_storage_plugin.solver.barrier import tuning
from zen_storage_plugin.solver.barrier.blocks.block import Vector
from zen_storage_plugin.solver.barrier.factorisation.ldl.factor import Factor
from zen_storage_plugin.solver.barrier.factorisation.ldl.ordering import (
    elimination_order,
)
from zen_storage_plugin.solver.barrier.factorisation.ldl.tree import column_heights
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.iterate import Point
from zen_storage_plugin.solver.barrier.kernels import compiled
from zen_storage_plugin.solver.barrier.kernels.blas import integer_type
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.method import BarrierSettings, candidates
from zen_storage_plugin.solver.barrier.newton import NewtonSystem
from zen_storage_plugin.solver.barrier.projection import project
from zen_storage_plugin.solver.barrier.residuals import Residuals
from zen_storage_plugin.solver.check import TOLERANCE
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.program import Program
from zen_storage_plugin.solver.solve import solve

from ..support.programs import (
    INF,
    KINDS,
    by_scipy,
    drawn_program,
    filled,
    in_other_units,
    random_program,
)

NO_PRESOLVE = SolverOptions.parse("barrier", {"presolve": "off"})


@pytest.mark.parametrize("presolve", ["on", "off"])
@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_highs_in_any_units(kind, presolve):
    options = SolverOptions.parse("barrier", {"presolve": presolve})
    for seed in range(30):
        plain = random_program(seed, kind)
        expected, program = by_scipy(plain), in_other_units(plain, seed, seed % 2 * 6)
        solution = solve(program, options)
        status = kind if kind in ("infeasible", "unbounded") else "optimal"
        assert (solution.status, solution.solver) == (status, "barrier"), seed
        assert expected.success == solution.solved
        if solution.solved:
            found = program.objective(solution.primal)
            assert found == pytest.approx(expected.fun, rel=1e-6, abs=1e-6), seed


def is_feasible(program, point):
    """Return whether all limits hold but for the rounding of their sums."""
    value, noise = program.matrix @ point, 1e-14 * (abs(program.matrix) @ abs(point))
    rows = (program.row_lower - noise <= value) & (value <= program.row_upper + noise)
    return rows.all() and ((program.lower <= point) & (point <= program.upper)).all()


def test_any_range_of_costs_and_bounds_against_the_simplex_method():
    """`ZEN_STORAGE_PROGRAMS=5000` draws more."""
    count, fell_back = int(os.environ.get("ZEN_STORAGE_PROGRAMS", 200)), []
    for seed in range(count):
        program, features, tame = drawn_program(seed)
        expected, solution = by_scipy(tame), solve(program, SolverOptions())
        status = {0: "optimal", 2: "infeasible", 3: "unbounded"}[expected.status]
        assert solution.status == status, (seed, features)
        if solution.solved:
            found = program.objective(solution.primal)
            # The simplex method can stop early, which a cheaper feasible point shows.
            assert found == pytest.approx(expected.fun, rel=1e-6) or (
                found < expected.fun and is_feasible(program, solution.primal)
            ), (seed, features)
        fell_back += [seed] * (solution.solver != "barrier")
    print(f"{len(fell_back)} of {count} fell back")
    assert len(fell_back) <= count / 100, fell_back


@pytest.mark.parametrize("seed", range(10))
def test_what_the_optimum_does_not_use_is_exactly_zero(seed):
    random = np.random.default_rng(seed)
    matrix = sparse.csc_array(random.uniform(0, 1, (30, 60)) ** 4)
    # Needs that lie far apart, so that no one threshold tells used from unused.
    matrix = sparse.block_diag([matrix, matrix], format="csc")
    need = np.repeat([1e2, 1e-2], 30) * random.uniform(1, 2, 60)
    cost = random.uniform(1, 2, 120)
    program = Program(
        cost, matrix, need, np.full(60, INF), np.zeros(120), np.full(120, INF)
    )
    used = solve(program, SolverOptions()).primal != 0
    np.testing.assert_array_equal(used, by_scipy(program).x != 0)


def test_iterates_after_a_nearly_optimal_one_are_no_ray(monkeypatch):
    """A ray starts the search for a proof, which takes more memory than the solve."""
    suspicion = "zen_storage_plugin.solver.barrier.method.divergence"
    monkeypatch.setattr(suspicion, lambda *_: (Status.INFEASIBLE, False))
    found = candidates(random_program(0), BarrierSettings())
    is_ray = [candidate.solution.is_ray for candidate in found]
    assert is_ray[0]
    assert not any(is_ray[is_ray.index(False) :])


def quasi_definite(seed, rows, columns, density):
    random = np.random.default_rng(seed)
    block = sparse.random_array((rows, columns), density=density, rng=random)
    off_diagonal = sparse.block_array([[None, block.T], [block, None]]).tocsr()
    diagonal = np.repeat([-1, 1], [columns, rows]) * random.uniform(
        1, 9, rows + columns
    )
    return off_diagonal, diagonal, random.normal(size=rows + columns)


def factorised(off_diagonal, diagonal, side, threads):
    leading = (diagonal < 0) & (np.diff(off_diagonal.indptr) < 4)
    with ThreadTeam(threads) as team:
        factor = Factor(off_diagonal, elimination_order(off_diagonal, leading), team)
        factor.factorise(2 * diagonal)  # must leave nothing behind
        factor.factorise(diagonal)
        factor.solve(side, solution := np.empty_like(side))
        return solution


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (30, 50, 0.02), (200, 90, 0.3), (1500, 2000, 0.004)]
)
@pytest.mark.parametrize("has_metis", [True, False])
def test_factorisation_equals_a_dense_one(shape, has_metis, monkeypatch):
    if not has_metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    off_diagonal, diagonal, side = system = quasi_definite(0, *shape)
    expected = np.linalg.solve(off_diagonal.toarray() + np.diag(diagonal), side)
    alone = factorised(*system, threads=1)
    np.testing.assert_allclose(alone, expected, atol=1e-11)
    np.testing.assert_array_equal(factorised(*system, threads=3), alone)


def test_long_chains_beside_a_dense_core_are_solved_alike_by_any_threads():
    """Levels that each meet a step and a capacity, enough of them for several tasks."""
    levels, hubs, random = 45_000, 60, np.random.default_rng(0)
    balances = sparse.eye_array(levels) - 0.9 * sparse.eye_array(levels, k=1)
    steps = np.arange(levels), random.integers(hubs, size=levels)
    uses = sparse.csr_array((random.uniform(1, 2, levels), steps))
    block = sparse.hstack([balances, uses])
    off_diagonal = sparse.block_array([[None, block.T], [block, None]], format="csr")
    signs = np.repeat([-1, 1], [levels + hubs, levels])
    diagonal, expected = signs * random.uniform(1, 9, (2, len(signs)))
    system = off_diagonal, diagonal, off_diagonal @ expected + diagonal * expected
    alone = factorised(*system, threads=1)
    np.testing.assert_allclose(alone, expected, atol=1e-9)
    np.testing.assert_array_equal(factorised(*system, threads=3), alone)


def test_years_are_ordered_as_years():
    """Each year's steps form a ring, and meet other years only through capacities."""
    years, steps, capacities = 8, 600, 40
    random = np.random.default_rng(0)
    ring = sum(sparse.eye_array(steps, k=k) for k in range(1, 10))
    uses = sparse.random_array((capacities, steps), density=0.2, rng=random)
    lives_on = sparse.eye_array(years * capacities, k=capacities)
    each = sparse.eye_array(years)
    upper = sparse.block_array(
        [[sparse.kron(each, ring), None], [sparse.kron(each, uses), lives_on]]
    )
    graph = (upper + upper.T).tocsr()
    order = elimination_order(graph, np.zeros(graph.shape[0], bool))
    assert sorted(order) == list(range(graph.shape[0]))
    # No block needs more than three years' capacities, of the eight.
    assert column_heights(graph, order).max() <= 3 * capacities


def test_the_projection_finds_the_zeros_of_the_simplex_method():
    random = np.random.default_rng(0)
    matrix = sparse.csc_array(random.uniform(0, 1, (150, 400)) ** 8)
    need, cost = random.uniform(1, 2, 150), random.uniform(1, 2, 400)
    program = Program(
        cost, matrix, need, np.full(150, INF), np.zeros(400), np.full(400, INF)
    )
    vertex = by_scipy(program).x
    # In this mode, no value is set to its bound afterwards.
    first = next(candidates(program, BarrierSettings(is_elastic=True)))
    face, unused = first.solution.primal, vertex == 0
    assert 0 < abs(face[unused]).max() < 1e-11
    np.testing.assert_allclose(face, vertex, atol=1e-7)


def test_the_projection_repairs_a_wrong_guess(monkeypatch):
    """A tiny need looks like none, so that its only supplies all seem to vanish."""
    cost, need = np.array([1.0, 2, 1, 1]), np.array([1, 2e-5])
    matrix = sparse.csc_array([[1.0, 1, 0, 0], [0, 0, 1, -1]])
    program = Program(cost, matrix, need, need, np.zeros(4), np.full(4, INF))
    with ThreadTeam(1) as team:
        form = BarrierForm(program, team)
        x, z = np.array([1, 1e-4, 1.2e-4, 1e-4]), np.array([1e-4, 1, 1, 1])
        unknowns = np.append(x - [1e-4, 0, 0, 0], [1, 0])
        point, system = (
            filled(form, Point.named("point"), unknowns, x, z),
            NewtonSystem(form),
        )

        def projected():
            residuals, found = Residuals.at(form, point), Vector("found")
            project(system, point, Point.named("step"), residuals, found)
            return form.timeless.whole[found][:4].copy()

        face = projected()
        # The rounds alone keep the bounds, and leave it to the mending to hold the row.
        monkeypatch.setattr(tuning, "MENDING_SOLVES", 0)
        assert projected().min() > -TOLERANCE
        monkeypatch.setattr(tuning, "PROJECTION_ROUNDS", 1)
        assert projected().min() < -TOLERANCE
    np.testing.assert_allclose(face, [1, 0, 2e-5, 0], atol=TOLERANCE)


def test_the_answer_has_the_same_bits_on_any_number_of_threads():
    program = random_program(0, rows=900, columns=1500, density=0.01)
    answers = [
        solve(program, SolverOptions.parse("barrier", {"threads": threads}))
        for threads in (1, 2)
    ]
    assert answers[0].solver == "barrier"
    np.testing.assert_array_equal(answers[0].primal, answers[1].primal)
    np.testing.assert_array_equal(answers[0].dual, answers[1].dual)


def test_each_kernel_is_compiled_once():
    """With two signatures, workers that start together could mix up the cache."""
    for program in (random_program(0), random_program(0, "plain", 900, 1500, 0.01)):
        solve(program, NO_PRESOLVE)
    kernels = [
        value
        for name, module in list(sys.modules.items())
        if name.startswith("zen_storage_plugin.solver.barrier")
        for value in vars(module).values()
        if isinstance(value, Dispatcher)
    ]
    assert len(kernels) > 15
    assert [kernel for kernel in kernels if len(kernel.signatures) > 1] == []


LEFT_TO_COMPILE = """
import sys
from numba.core.dispatcher import Dispatcher
from zen_storage_plugin.solver.barrier import warming
warming.warm_up()
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("zen_storage") else ():
        if isinstance(kernel, Dispatcher) and not kernel.signatures:
            print(kernel.__name__)
"""


def test_warming_up_leaves_no_kernel_to_compile_in_a_timed_solve():
    """Those that only other kernels call are part of them, and are not loaded."""
    words = [sys.executable, "-c", LEFT_TO_COMPILE]
    left = set(subprocess.check_output(words, text=True).split())
    called = "factorise_fronts _unweighted _add_and_recentre _bend _sum_subtrees "
    called += "_sum_by_hour _steepest _expand_all write_remainder add_product"
    assert not left & set(called.split())


COUNT_COMPILED = """
import numpy as np
from zen_storage_plugin.solver.barrier.factorisation.ldl import tree
chain = np.array([1, -1])
tree._postorder(chain), tree._amalgamate(chain, chain + 1)
kernel = tree._postorder
print(len(kernel.stats.cache_misses), kernel.stats.cache_path)
"""


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's cache folder")
def test_workers_share_a_cache_although_the_install_is_read_only(tmp_path):
    package = tmp_path / "site" / "zen_storage_plugin"
    source = Path(zen_storage_plugin.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the folder's place stops root too, which permissions do not.
    for folder in [package, *package.glob("**/")]:
        (folder / "__pycache__").touch()
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", COUNT_COMPILED],
            cwd=package.parent,
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
        )

    together = [worker.communicate()[0] for worker in [start(), start()]]
    assert any(line.startswith("1 ") for line in together)
    assert all(str(tmp_path / "cache") in line for line in together)
    assert start().communicate()[0].startswith("0 ")

    # An emptied index is compiled anew. So is one that cannot be written.
    indexes = [*tmp_path.glob("cache/**/tree._postorder*.nbi")]
    indexes += tmp_path.glob("cache/**/tree._amalgamate*.nbi")
    indexes[0].write_bytes(b"")
    indexes[1].unlink()
    indexes[1].mkdir()
    assert start().communicate()[0].startswith("1 ")


def test_a_kernel_is_compiled_anew_when_another_file_changes(tmp_path):
    """An upgrade by pip leaves the cache behind, and kernels take in constants."""
    package = tmp_path / "kernels"
    package.mkdir()
    shutil.copy(compiled.__file__, package)
    (package / "own.py").write_text(
        "from .compiled import kernel\nfrom .other import SIZE\n"
        "@kernel\ndef size():\n    return SIZE\n"
    )
    call = [sys.executable, "-Bc", "from kernels.own import size; print(size())"]
    for size in (1, 2):
        (package / "other.py").write_text(f"SIZE = {size}\n")
        assert int(subprocess.check_output(call, cwd=tmp_path)) == size
    assert list(package.rglob("*.nbi"))


def test_blas_gets_integers_of_the_size_that_scipy_declares():
    assert integer_type("void (char *, char *, int *, int *, d *)") is np.int32
    assert integer_type("void (char *, char *, int64_t *, int64_t *, d *)") is np.int64


def test_blas_starts_no_threads_in_any_thread_of_a_team():
    """With an OpenMP build of BLAS, each thread has a limit of its own."""

    def blas_threads(*_):
        libraries = threadpool_info()
        return {each["num_threads"] for each in libraries if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        with ThreadTeam(2) as team:
            assert team.each(blas_threads, [(), (), ()]) == [{1}] * 3
        assert blas_threads() == {2}
