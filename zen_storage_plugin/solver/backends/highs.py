"""Solve a program with HiGHS."""

import logging
import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ...common.errors import InputError
from ...common.status import Status
from ..program import Program, Solution

logger = logging.getLogger(__name__)

_CONDITIONS = {
    "kOptimal": Status.OPTIMAL,
    "kModelEmpty": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnboundedOrInfeasible": Status.INFEASIBLE_OR_UNBOUNDED,
    "kUnbounded": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.ITERATION_LIMIT,
    "kSolutionLimit": Status.TERMINATED_BY_LIMIT,
    "kObjectiveBound": Status.TERMINATED_BY_LIMIT,
    "kObjectiveTarget": Status.TERMINATED_BY_LIMIT,
}

_SMALLEST_ENTRY = 1e-12  # HiGHS drops smaller ones, whatever its options
_LARGEST_NUMBER = 1e15


def takes_as_it_is(program: Program) -> bool:
    """Return whether HiGHS would read every number, and take none for infinite."""
    entries = abs(program.matrix.data)
    others = abs(np.concatenate([*program.all_bounds, program.cost]))
    largest = max(entries.max(initial=0), others[np.isfinite(others)].max(initial=0))
    return entries.min(initial=1) > _SMALLEST_ENTRY and largest < _LARGEST_NUMBER


def solve_with_highs(program: Program, options: Mapping[str, Any]) -> Solution:
    """Return the solution that HiGHS finds with these options, unchecked."""
    highs = _load(
        program, {"output_flag": logger.isEnabledFor(logging.INFO), **options}
    )
    _run_interruptibly(highs)
    status = _CONDITIONS.get(highs.getModelStatus().name, Status.UNKNOWN)
    values = highs.getSolution()
    primal, dual = np.array(values.col_value), np.array(values.row_dual)
    return Solution(status, "highs", primal, dual, highs)


def _load(program: Program, options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    # Some options decide how the model is read. The log starts with the solve.
    options = {"small_matrix_value": _SMALLEST_ENTRY, **options}
    highs.setOptionValue("output_flag", False)
    for key, value in options.items():
        if key != "output_flag":
            highs.setOptionValue(key, value)
    rows, columns = program.matrix.shape
    integer = np.zeros(columns) if program.integer is None else program.integer
    status = highs.passModel(
        columns,
        rows,
        program.matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.matrix.indptr,
        program.matrix.indices,
        program.matrix.data,
        integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "HiGHS refused the model: it holds undefined values, or ones more than "
            "1e15 apart. Check the dataset for missing and for huge values."
        )
    if options["output_flag"] and not program.is_integer:
        # Or HiGHS warns that the list of integer variables marks none.
        continuous = highs.getLp()
        continuous.integrality_ = []
        highs.passModel(continuous)
    highs.setOptionValue("output_flag", options["output_flag"])
    return highs


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Run HiGHS in a thread, so that this one still hears Ctrl-C."""
    done = threading.Event()
    errors: list[Exception] = []

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            errors.append(error)
        finally:
            # Otherwise this run's `threads` option would bind the next one.
            highspy.Highs.resetGlobalScheduler(False)
            done.set()

    highs.HandleUserInterrupt = True
    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.1):
            pass
    except KeyboardInterrupt:
        highs.cancelSolve()
        done.wait(0.5)
        raise
    highs.HandleUserInterrupt = False
    if errors:
        raise errors[0]
