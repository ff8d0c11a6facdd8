"""Presolve, the check, linked years and the relaxation, against plain HiGHS."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from zen_storage_plugin import InputError
from zen_storage_plugin.common.status import Status
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly import solve as hourly_solve
from zen_storage_plugin.hourly.check import checked, measure
from zen_storage_plugin.hourly.design import fixed
from zen_storage_plugin.hourly.pathway.years_apart import (
    solve_year_by_year,
    years_apart,
)
from zen_storage_plugin.hourly.proposals import Beside, Proposer
from zen_storage_plugin.hourly.repeating import Repeating, as_values, by_hour
from zen_storage_plugin.hourly.solve import Solver, problem_among_optima
from zen_storage_plugin.hourly.steps.relaxation import relax
from zen_storage_plugin.solver.barrier import method
from zen_storage_plugin.solver.check import proves_infeasible
from zen_storage_plugin.solver.driver import first_accepted
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.postsolve.free_values import TieBreak
from zen_storage_plugin.solver.program import Program, Solution
from zen_storage_plugin.solver.solve import solve

from ..support.cases import by_year, objective, run, seeded_case, table, variables
from ..support.programs import by_scipy, cut_finely, sunny_years
from ..support.pyomo_model import optimum

HOURS = 4


def by_highs(cost, matrix, row_lower, row_upper, lower, upper):
    rows = LinearConstraint(matrix, row_lower, row_upper)
    return milp(cost, constraints=rows, bounds=Bounds(lower, upper)).fun


def random_program(seed):
    """Feasible and bounded, with short rows; also written out by plain loops."""
    random = np.random.default_rng(seed)
    timed_row, timed_column = random.random(9) < 0.7, random.random(12) < 0.7

    def value(timed, *choices):
        varies = timed and random.random() < 0.3
        return random.choice(choices, HOURS if varies else None) * 1.0

    def written(values, timed):
        return np.hstack(
            [np.broadcast_to(v, HOURS**t) for v, t in zip(values, timed, strict=True)]
        )

    rows, columns = (np.cumsum([0, *HOURS**t]) for t in (timed_row, timed_column))
    matrix, entries = np.zeros((rows[-1], columns[-1])), []
    for i, row_timed in enumerate(timed_row):
        for j in random.choice(12, random.integers(1, 5), replace=False):
            timed = row_timed or timed_column[j]
            lag = -int(row_timed and timed_column[j] and random.random() < 0.15)
            entries.append((i, j, lag, entry := value(timed, -2, -1, 1, 3)))
            for hour, each in enumerate(np.broadcast_to(entry, HOURS**timed)):
                at = columns[j] + (hour + lag) % HOURS * timed_column[j]
                matrix[rows[i] + hour * row_timed, at] += each
    point = [value(timed, 0, 0, 1, 2) for timed in timed_column]
    level = np.split(matrix @ written(point, timed_column), rows[1:-1])
    level = [
        v if timed else v.item() for v, timed in zip(level, timed_row, strict=True)
    ]
    sides = [
        [v + sign * random.choice([0, 0, 1, np.inf]) for v in level] for sign in (-1, 1)
    ]
    bounds = [[v + sign * random.choice([0, 1, 99]) for v in point] for sign in (-1, 1)]
    cost = [value(timed, -1, 0, 0, 2) for timed in timed_column]
    *places, values = zip(*entries, strict=True)
    program = Repeating(
        HOURS,
        timed_row,
        timed_column,
        *map(np.array, places),
        *map(as_values, (values, *sides, *bounds, cost)),
        np.zeros(12, dtype=bool),
    )
    best = by_highs(
        written(cost, timed_column),
        matrix,
        *(written(side, timed_row) for side in sides),
        *(written(bound, timed_column) for bound in bounds),
    )
    return program, best


@pytest.mark.parametrize("first_seed", range(0, 300, 100))
def test_presolved_programs_keep_their_optimum_and_its_proof(first_seed):
    solver = Solver(SolverOptions(), np.zeros(12, dtype=int))
    for seed in range(first_seed, first_seed + 100):
        program, best = random_program(seed)
        answer = solver.solve(program)
        assert answer.status == "optimal", seed
        found = program.objective(answer.primal)
        assert found == pytest.approx(best, rel=1e-7, abs=1e-6), seed


def test_presolving_beside_the_hours_keeps_the_optimum_and_its_proof():
    """Beside each program stands one more column, which saves 1 and limits nothing."""
    one = np.ones(1)
    other = Program(-one, sparse.csc_array([one]), -one, one, 0 * one, 2 * one)
    beside = Beside(other, sparse.csc_array((1, 12)))
    for seed in range(100):
        program, best = random_program(seed)
        proposals = Proposer(
            program, SolverOptions().begun(), beside=beside
        ).proposals()
        answer = first_accepted(proposals, partial(checked, program))
        assert (answer.status, answer.solver) == ("optimal", "barrier"), seed
        assert program.objective(answer.primal) == pytest.approx(best, abs=1e-6), seed
        assert answer.beside == pytest.approx([-1])


def test_an_optimum_does_not_depend_on_how_the_hours_are_cut(monkeypatch):
    program = sunny_years(133)
    best = by_scipy(program.written_out()).fun
    cut_finely(monkeypatch)
    answer = Solver(SolverOptions()).solve(program)
    assert answer.solver == "barrier"
    assert program.objective(answer.primal) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("lag", [1, -2])
def test_hours_that_are_linked_otherwise_are_written_out(lag):
    program = sunny_years(24, years=1)
    program = replace(program, lag=-lag * program.lag)
    answer = Solver(SolverOptions()).solve(program)
    best = by_scipy(program.written_out()).fun
    assert program.objective(answer.primal) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("iterates_prove_it", [True, False])
def test_the_blocks_prove_that_a_program_is_infeasible(monkeypatch, iterates_prove_it):
    """The plant is too small for the fuel that is allowed."""
    program = sunny_years(40)
    program.upper[0] = 1.0
    cut_finely(monkeypatch)
    if not iterates_prove_it:
        monkeypatch.setattr(method, "divergence", lambda *_: (Status.INFEASIBLE, False))
    answer = Solver(SolverOptions.parse("barrier", {"presolve": "off"})).solve(program)
    assert (answer.status, answer.solver) == ("infeasible", "barrier")
    timed = program.timed_row
    ray = np.append(
        answer.dual[~timed].astype(float), by_hour(answer.dual[timed], 40).T
    )
    assert proves_infeasible(program.written_out(), ray)


def test_the_blocks_prove_that_a_program_is_unbounded(monkeypatch):
    """Charging is paid for, and its losses can burn all that the sun supplies."""
    program = sunny_years(40)
    program.cost[3] = -100.0
    cut_finely(monkeypatch)
    answer = Solver(SolverOptions()).solve(program)
    assert (answer.status, answer.solver) == ("unbounded", "barrier")
    assert program.objective(answer.primal) < 0


def test_highs_takes_over_from_the_blocks_only_if_it_fits(monkeypatch, caplog):
    program = sunny_years(24)
    solver = Solver(SolverOptions.parse("barrier", {"max_iter": 1}))
    assert solver.solve(program).solver == "highs"
    monkeypatch.setattr(
        "zen_storage_plugin.hourly.proposals.HIGHS_BYTES_PER_ENTRY", 1e12
    )
    assert solver.solve(program).status == "unknown"
    assert "would not fit in memory" in caplog.text


def test_ties_are_broken_in_the_programs_units_and_not_in_those_of_its_traces():
    """A free store is used, and two others have only the traces of an optimum."""
    program, *_ = short_of_supply(500, [1.9] * 3)
    cost = program.cost.copy()
    cost[[3, 7, 11]] = 0.0
    program = replace(program, cost=cost)
    traces = np.random.default_rng(0).uniform(0, 1e-9, 500)
    optimum = as_values([0.0, program.row_lower[0], traces, 1e6] * 3)
    level = np.cumsum(2 - program.row_lower[0])
    optimum[:3] = as_values([1.9, 0.1, level - level.min() + 1e3])
    ties = TieBreak("stores", np.array([3, 7, 11]), np.array([2, 3, 6, 7, 10, 11]))
    options = SolverOptions(barrier={"max_iter": 30, "verbose": False})
    problem = problem_among_optima(
        program, Solution(Status.OPTIMAL, "", optimum), ties, options
    )
    least = next(problem.proposals())
    assert least.solver == "barrier"
    assert least.primal[1] == pytest.approx(np.ptp(level), rel=1e-6)


def test_an_hourly_solve_heeds_presolve_off(caplog):
    caplog.set_level("INFO")
    program, best = random_program(1)
    options = SolverOptions.parse("barrier", {"presolve": "off"})
    answer = Solver(options, np.zeros(12, dtype=int)).solve(program)
    assert program.objective(answer.primal) == pytest.approx(best, abs=1e-6)
    assert f"leaves {program.size} of {program.size}" in caplog.text


def test_the_check_sees_one_wrong_hour():
    program, _ = random_program(1)
    answer = Solver(SolverOptions(), np.zeros(12, dtype=int)).solve(program)
    column, primal = np.flatnonzero(program.timed_column)[0], answer.primal.copy()
    primal[column] = np.where(
        np.arange(HOURS) == 2, program.upper[column] + 0.01, primal[column]
    )
    assert not measure(program, replace(answer, primal=primal)).acceptable
    assert not measure(program, replace(answer, dual=answer.dual + 0.1)).acceptable


def short_of_supply(hours, supplies):
    """A year for each supply, which meets too little of a seasonal demand."""
    demand, inf = 2 + np.sin(np.arange(hours) * 2 * np.pi / hours), np.inf
    years, year = len(supplies), np.arange(len(supplies))[:, None]
    program = Repeating(
        hours=hours,
        timed_row=np.tile([True, True], years),  # the balance, and level - size <= 0
        timed_column=np.tile([True] * 3 + [False], years),  # supply, shed, level, size
        row=np.ravel(2 * year + [0, 0, 0, 0, 1, 1]),
        column=np.ravel(4 * year + [0, 1, 2, 2, 2, 3]),
        lag=np.tile([0, 0, 0, -1, 0, 0], years),
        entry=as_values([1.0, 1.0, -1.0, 1.0, 1.0, -1.0] * years),
        row_lower=as_values([demand, -inf] * years),
        row_upper=as_values([demand, 0.0] * years),
        lower=as_values([0.0] * 4 * years),
        upper=as_values(v for supply in supplies for v in (supply, inf, inf, inf)),
        cost=as_values([1.0, 1e4, 0.0, 0.01] * years),
        integer=np.zeros(4 * years, dtype=bool),
    )
    sizes = [(supply - demand).clip(0).sum() for supply in supplies]
    cost = sum(hours * (supply + 1e4 * (2 - supply)) for supply in supplies)
    return program, sizes, cost + 0.01 * sum(sizes)


def test_a_cheap_storage_of_dear_energy_gets_the_size_that_it_needs():
    """Its levels' proximal terms add up over the year, and can outweigh its cost."""
    program, sizes, _ = short_of_supply(8760, [1.9])
    answer = Solver(SolverOptions(), np.zeros(4, dtype=int)).solve(program)
    assert answer.solver == "barrier"
    assert answer.primal[3] == pytest.approx(sizes[0], rel=1e-5)


def test_a_huge_penalty_that_is_never_paid_takes_few_more_iterations():
    """Without it they are 11, and from a start that lets it outweigh all else, 26."""
    program, _, _ = short_of_supply(1000, [2.2])
    program = replace(program, cost=as_values([1.0, 1e12, 0.0, 0.01]))
    options = SolverOptions.parse("barrier", {"max_iter": 20})
    answer = Solver(options, np.zeros(4, dtype=int)).solve(program)
    assert answer.solver == "barrier"
    shortage = (program.row_lower[0] - 2.2).clip(0).sum()
    assert answer.primal[3] == pytest.approx(shortage, rel=1e-5)


@pytest.mark.parametrize("supply", [1.9, 1.65])
def test_the_barrier_sizes_that_storage_without_knowing_of_hours(supply):
    """So it gets an aggregated model. The offset lets the storage's cost matter.

    Creeping towards the optimum takes over 200 iterations, if it gets there at all.
    """
    program, _, cost = short_of_supply(8760, [supply])
    plain = replace(program.written_out(), offset=-0.999 * cost)
    solution = solve(plain, SolverOptions.parse("barrier", {"max_iter": 100}))
    assert solution.solver == "barrier"
    assert plain.objective(solution.primal) == pytest.approx(0.001 * cost, rel=1e-6)


@pytest.mark.parametrize("hours", [200, 3000])
def test_years_that_are_solved_apart_pass_the_check_together(hours):
    """Traces that are set to 0 can be worth much, where a shortage is dear."""
    program, _, cost = short_of_supply(hours, [1.9, 1.97])
    answer = solve_year_by_year(program, np.repeat([0, 1], 4), SolverOptions())
    assert measure(program, answer).acceptable
    assert program.objective(answer.primal) == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(("most_together", "solves"), [(10**6, 1), (100, 2)])
def test_a_large_program_is_solved_year_by_year(
    monkeypatch, caplog, most_together, solves
):
    caplog.set_level("INFO")
    monkeypatch.setattr(hourly_solve, "SOLVED_TOGETHER", most_together)
    program, sizes, cost = short_of_supply(200, [1.9, 1.97])
    answer = Solver(SolverOptions(), np.repeat([0, 1], 4)).solve(program)
    assert caplog.text.count("barrier iteration   0") == solves
    assert program.objective(answer.primal) == pytest.approx(cost, rel=1e-6)
    assert answer.primal[[3, 7]].tolist() == pytest.approx(sizes, rel=1e-2)


def years_of(dataset):
    model = HourlyModel(Dataset(dataset, {}), "", {})
    return model.labelled()


@pytest.mark.thorough
@pytest.mark.parametrize("overshoot", ["inf", 900])
def test_years_that_share_a_budget_are_solved_one_by_one(tmp_path, overshoot):
    case = seeded_case(hours=48, fuel_price=5)
    growth = {"demand_yearly_variation": by_year([2030, 2032], A=[1, 2])}
    budget = {
        "carbon_emissions_budget": 60,
        "price_carbon_emissions_budget_overshoot": overshoot,
    }
    writer = case.writer(tmp_path / "model", carrier=growth, **budget)
    dataset = writer.finish(**case.system(optimized_years=3))
    results, years = run(dataset, tmp_path / "out", None), years_of(dataset)
    program = fixed(years, variables(results))
    presolved = Solver(SolverOptions(), years.year_of_column).presolve(program)
    year = years.year_of_column[presolved.has_column]
    assert years_apart(presolved.program, year)
    answer = presolved.restore(
        solve_year_by_year(presolved.program, year, SolverOptions())
    )
    assert measure(program, answer).acceptable
    assert program.objective(answer.primal) == pytest.approx(objective(results), 1e-6)


@pytest.mark.thorough
def test_no_grouping_lifts_the_relaxation_above_the_optimum(tmp_path):
    case = seeded_case(hours=48)
    case.stores["cavern"].inflow = np.linspace(0, 1, 48).round(3)
    plain = years_of(case.write(tmp_path))
    prices = {"availability_import": 3, "price_import": table(np.arange(48) % 7 * 9.0)}
    varying = case.writer(tmp_path / "varying", carrier=prices).finish(**case.system())
    random = np.random.default_rng(0)
    for years, best in (
        (plain, optimum(case, range(48))),
        (years_of(varying), objective(run(varying, tmp_path / "out", None))),
    ):

        def bound(step, periods, years=years):
            p = relax(years.program, years.levels, step, periods)
            return by_highs(
                p.cost, p.matrix, p.row_lower, p.row_upper, p.lower, p.upper
            )

        assert bound(np.arange(48), 48) == pytest.approx(best, rel=1e-7)
        for periods in (1, 2, 5, 12, 30):
            for steps in (1, 4, 40):
                assert 0 < bound(random.integers(steps, size=48), periods) <= best


def test_years_that_cannot_meet_their_shared_row_come_with_a_proof():
    """Each year must supply or shed 2 an hour, and together they may have only 3."""
    program, *_ = short_of_supply(4, [3.0, 3.0])
    linked = replace(
        program,
        timed_row=np.append(program.timed_row, False),
        timed_column=np.append(program.timed_column, False),
        row=np.append(program.row, [4] * 5),
        column=np.append(program.column, [0, 1, 4, 5, 8]),
        lag=np.append(program.lag, [0] * 5),
        entry=as_values([*program.entry, 1.0, 1.0, 1.0, 1.0, -1.0]),
        row_lower=as_values([*program.row_lower, 0.0]),
        row_upper=as_values([*program.row_upper, 0.0]),
        lower=as_values([*program.lower, 0.0]),
        upper=as_values([*program.upper, 3.0 * 4]),
        cost=as_values([*program.cost, 0.0]),
        integer=np.zeros(9, bool),
    )
    year = np.array([0] * 4 + [1] * 4 + [-1])
    answer = solve_year_by_year(linked, year, SolverOptions("highs"))
    assert (answer.status, answer.is_ray) == ("infeasible", True)
    ray = np.append(answer.dual[4], by_hour(answer.dual[:4], 4).T)
    assert proves_infeasible(linked.written_out(), ray)


def test_the_blocks_must_fit_in_memory_and_a_cluster_is_offered(monkeypatch):
    monkeypatch.setenv("ZEN_STORAGE_MEMORY_LIMIT", "1e-9")
    with pytest.raises(InputError, match=r"1 blocks of hours.*Dask cluster"):
        next(Proposer(sunny_years(4), SolverOptions().begun()).proposals())
