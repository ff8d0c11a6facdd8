"""Answers whose series lie on disk, against those in memory."""

import os
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.common.stored_series import SeriesFile, StoredSeries
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly import solve as hourly_solve
from zen_storage_plugin.hourly.check import checked
from zen_storage_plugin.hourly.repeating import by_hour
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.options import SolverOptions

from ..support.cases import Store, seeded_case
from ..support.programs import sunny_years
from .test_solve import random_program


def stored_answer(folder, program, free=None, years=None):
    """Return the answer on disk, which must have the bits of the one in memory."""
    solver = Solver(SolverOptions(), years)
    options = SolverOptions(keep=SeriesFile(folder, program.hours).keep)
    expected = solver.solve(program, free)
    found = replace(solver, options=options).solve(program, free)
    assert (found.status, found.check) == ("optimal", expected.check)
    for part in ("primal", "dual"):
        np.testing.assert_array_equal(
            *(by_hour(getattr(each, part), program.hours) for each in (found, expected))
        )
    return found


def test_every_rule_of_presolve_is_undone_on_disk(tmp_path):
    for seed in range(60):
        answer = stored_answer(tmp_path, random_program(seed)[0])
        assert not any(isinstance(v, np.ndarray) and v.ndim for v in answer.dual), seed


@pytest.mark.parametrize("solved_together", [np.inf, 0])
def test_a_pathway_with_a_free_storage_is_settled_on_disk(
    tmp_path, monkeypatch, caplog, solved_together
):
    caplog.set_level("INFO")
    monkeypatch.setattr(hourly_solve, "SOLVED_TOGETHER", solved_together)
    stores = {"battery": Store(60, 60, 1, 1, 0), "free": Store(0, 0, 0.3, 0.3, 0)}
    dataset = seeded_case(hours=48, stores=stores).write(tmp_path, optimized_years=2)
    labelled = HourlyModel(Dataset(dataset, {}), "", {}).labelled()
    answer = stored_answer(
        tmp_path, labelled.program, labelled.free, labelled.year_of_column
    )
    assert "capacities that cost nothing" in caplog.text
    assert "flows that undo each other" in caplog.text
    charges = labelled.columns["flow_storage_charge"].values.ravel()
    assert all(isinstance(value, StoredSeries) for value in answer.primal[charges])


def test_the_check_reads_few_series_at_once_and_sees_a_wrong_hour(tmp_path):
    program = sunny_years(500, years=30)
    answer = stored_answer(tmp_path, program)
    tracemalloc.start()
    assert checked(program, answer)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * program.size / 2
    wrong = answer.primal[-1] + (np.arange(500) == 7)
    answer.primal[-1] = SeriesFile(tmp_path, 500).keep(wrong)
    assert not checked(program, answer)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_is_named_and_dropped_series_make_room(tmp_path):
    import resource

    file, usual = SeriesFile(tmp_path, 1000), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, usual[1]))
    try:
        for value in range(5):
            latest = file.keep(np.full(1000, value))
        assert np.sum(latest) == 4000
        with pytest.raises(InputError, match=r"cannot be kept in .* Make room"):
            [file.keep(np.ones(1000)) for _ in range(2)]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
