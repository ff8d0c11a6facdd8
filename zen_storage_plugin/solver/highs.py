"""HiGHS, as a solver and as the barrier's presolver."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Floats
from .program import Program, Solution

logger = logging.getLogger(__name__)

_CONDITIONS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kUnbounded": "unbounded",
    "kTimeLimit": "time_limit",
    "kIterationLimit": "iteration_limit",
    "kSolutionLimit": "terminated_by_limit",
    "kObjectiveBound": "terminated_by_limit",
    "kObjectiveTarget": "terminated_by_limit",
}


# Dependent equations (10) and sparsifying (14) take a third of the time and remove next
# to nothing. Parallel rows and columns (13) are restored wrongly without a basis.
_UNWANTED_RULES = 1 << 10 | 1 << 13 | 1 << 14
_SUBSTITUTION = 1 << 12
_SMALLEST_ENTRY = 1e-12  # HiGHS drops smaller ones, whatever its options
_LARGEST_NUMBER = 1e15


def takes_as_it_is(program: Program) -> bool:
    """Whether HiGHS would read every number, and take none for infinite."""
    entries = abs(program.matrix.data)
    others = abs(np.concatenate([*program.all_bounds, program.cost]))
    largest = max(entries.max(initial=0), others[np.isfinite(others)].max(initial=0))
    return entries.min(initial=1) > _SMALLEST_ENTRY and largest < _LARGEST_NUMBER


def solve_with_highs(program: Program, options: Mapping[str, Any]) -> Solution:
    highs = _load(
        program, {"output_flag": logger.isEnabledFor(logging.INFO), **options}
    )
    _interruptibly(highs, highs.run)
    status = _CONDITIONS.get(highs.getModelStatus().name, "unknown")
    values = highs.getSolution()
    primal, dual = np.array(values.col_value), np.array(values.row_dual)
    return Solution(status, "highs", primal, dual, highs)


class Presolved:
    """A smaller `program` with the same optimum, or the given one."""

    def __init__(
        self,
        program: Program,
        options: Mapping[str, Any],
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        self._presolve(program, options, _UNWANTED_RULES, meanwhile)
        # Substituting along a level that decays multiplies entries, and so every
        # error, by the year's loss. Elsewhere it saves a tenth of the solve.
        if _largest_entry(self.program) > _largest_entry(program):
            self._presolve(program, options, _UNWANTED_RULES | _SUBSTITUTION)

    def _presolve(
        self,
        program: Program,
        options: Mapping[str, Any],
        rules_off: int,
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        # Postsolve rounds duals within this tolerance to 0, and an interior point has
        # very many small ones.
        own = {
            "dual_feasibility_tolerance": 1e-10,
            "primal_feasibility_tolerance": 1e-10,
            "presolve_rule_off": rules_off,
        }
        self._highs = _load(program, {**own, **options, "output_flag": False})
        _interruptibly(self._highs, self._highs.presolve, meanwhile)
        status = self._highs.getModelPresolveStatus().name
        # Where presolve finds no optimum it gives no proof, so that is left to find.
        self.program = program
        self._reduced = status in ("kReduced", "kReducedToEmpty")
        if self._reduced:
            self.program = _as_program(self._highs.getPresolvedLp())

    def restore(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        """The original program's primal and dual values."""
        if not self._reduced:
            return primal, dual
        values = highspy.HighsSolution()
        values.col_value, values.row_dual = primal, dual
        values.row_value = self.program.matrix @ primal
        values.col_dual = self.program.cost - self.program.matrix.T @ dual
        values.value_valid = values.dual_valid = True
        _interruptibly(self._highs, lambda: self._highs.postsolve(values))
        restored = self._highs.getSolution()
        return np.array(restored.col_value), np.array(restored.row_dual)


def _largest_entry(program: Program) -> float:
    return float(abs(program.matrix.data).max(initial=0))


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
        raise ValueError(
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


def _as_program(lp: Any) -> Program:
    entries = lp.a_matrix_
    matrix = sparse.csc_array(
        (np.array(entries.value_, float), entries.index_, entries.start_),
        shape=(lp.num_row_, lp.num_col_),
    )
    bounds = (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    row_lower, row_upper, lower, upper = (np.array(bound, float) for bound in bounds)
    cost = np.array(lp.col_cost_, float)
    return Program(cost, matrix, row_lower, row_upper, lower, upper, offset=lp.offset_)


def _interruptibly(
    highs: highspy.Highs,
    action: Callable[[], object],
    meanwhile: Callable[[], object] | None = None,
) -> None:
    """Run HiGHS in a thread, so that this one still hears Ctrl-C."""
    done = threading.Event()
    errors: list[Exception] = []

    def work() -> None:
        try:
            action()
        except Exception as error:
            errors.append(error)
        finally:
            # Otherwise this run's `threads` option would bind the next one.
            highspy.Highs.resetGlobalScheduler(False)
            done.set()

    highs.HandleUserInterrupt = True
    threading.Thread(target=work, daemon=True).start()
    try:
        if meanwhile is not None:
            meanwhile()
        while not done.wait(0.1):
            pass
    except KeyboardInterrupt:
        highs.cancelSolve()
        done.wait(0.5)
        raise
    highs.HandleUserInterrupt = False
    if errors:
        raise errors[0]
