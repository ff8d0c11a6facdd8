"""Storages that the optimum does not build."""

from dataclasses import replace

import numpy as np
import pytest

from zen_storage_plugin.hourly.proposals import Proposer
from zen_storage_plugin.hourly.repeating import as_values
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.barrier import tuning
from zen_storage_plugin.solver.barrier.vanishing import vanishing_families
from zen_storage_plugin.solver.barrier.zeros import Zeros
from zen_storage_plugin.solver.options import SolverOptions

from ..support.programs import sunny_years


@pytest.mark.parametrize(
    ("plant", "store", "existing", "families"),
    [(1, 1e-3, 0, [4, 7]), (1e-3, 1, 0, []), (1, 1e-3, 5, [])],
)
def test_only_a_storage_whose_limit_tends_to_0_vanishes(
    plant, store, existing, families
):
    """The level is the fifth column, and its limit the third row."""
    program = sunny_years(8, years=1)
    program.row_upper[2] = 1.0 * existing
    hours = Proposer(program, SolverOptions()).for_blocks()[1]
    found = vanishing_families(hours, np.array([plant, store]), np.ones(2))
    assert found.tolist() == families


def test_a_storage_that_only_starts_its_year_empty_does_not_vanish():
    """The first column now also stands in the balance, as a level that is handed on."""
    program = sunny_years(8, years=1)
    added = {"row": 3, "column": 0, "lag": 0, "entry": as_values([np.eye(8)[0]])}
    program = replace(
        program, **{k: np.append(getattr(program, k), v) for k, v in added.items()}
    )
    hours = Proposer(program, SolverOptions()).for_blocks()[1]
    assert not len(vanishing_families(hours, np.array([1e-3, 1]), np.ones(2)))


def test_an_unused_storage_is_far_nearer_0_when_the_solve_may_end(monkeypatch):
    program, traces, settle = sunny_years(6000, years=1), [], Zeros.settle
    program.cost[1], program.row_upper[4] = 1e4, np.inf

    def watched(zeros, candidate, *rest):
        traces.append(zeros._form.timeless.whole[candidate][1])
        return settle(zeros, candidate, *rest)

    def first_trace():
        traces.clear()
        options = SolverOptions.parse("barrier", {"presolve": "off"})
        answer = Solver(options).solve(program)
        assert (answer.solver, answer.primal[1]) == ("barrier", 0)
        return traces[0]

    monkeypatch.setattr(Zeros, "settle", watched)
    hurried = first_trace()
    monkeypatch.setattr(tuning, "VANISHING_WEIGHT", 1)
    assert hurried < first_trace() / 10
