"""The ways of asking PIQP, in the order in which they are tried."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..aggregation.sequence import Floats
from .check import measure
from .piqp_process import Answer, PiqpProcess, Stalled
from .program import Program
from .reshape import equate_long_rows, name_repeated_sums
from .scaling import by_coefficients, by_solution

logger = logging.getLogger(__name__)

# Stops as soon as the variables' orders of magnitude show.
_SCOUTING = {
    "kkt_solver": "sparse_ldlt_ineq_cond",
    "max_iter": 22,
    "eps_abs": 1e-3,
    "eps_rel": 1e-2,
    "eps_duality_gap_rel": 0.5,
    "reg_lower_limit": 1e-8,
    "reg_finetune_lower_limit": 1e-9,
}
_SOLVING = {
    "kkt_solver": "sparse_ldlt_ineq_cond",
    "max_iter": 300,
    "eps_abs": 3e-12,
    "eps_rel": 1e-10,
    "eps_duality_gap_abs": 1e-11,
    "eps_duality_gap_rel": 1e-8,
}


@dataclass(frozen=True)
class Attempt:
    """`floor` and `cost` are those of `scaling.by_solution`."""

    floor: float
    cost: float
    settings: dict[str, Any] = field(default_factory=dict)
    ceiling: float = math.inf
    """No variable counts as larger than this times the median."""
    may_crawl: bool = False


ATTEMPTS = (
    Attempt(floor=0.03, cost=0.03),
    Attempt(
        floor=0.002,
        cost=0.003,
        # PIQP's gap is relative to an objective without presolve's constant term.
        settings={"kkt_solver": "sparse_ldlt", "eps_duality_gap_rel": 3e-10},
    ),
    Attempt(
        floor=0.03,
        cost=0.03,
        # Few periods make superposition's hourly limits nearly dependent.
        settings={"reg_lower_limit": 1e-8, "reg_finetune_lower_limit": 1e-9},
    ),
    Attempt(
        floor=0.1,
        cost=0.3,
        settings={
            "iterative_refinement_always_enabled": True,
            "iterative_refinement_static_regularization_eps": 1e-11,
            "reg_lower_limit": 1e-12,
            "eps_duality_gap_rel": 1e-9,
        },
    ),
    Attempt(
        floor=0.002,
        cost=0.003,
        # PIQP's residuals are relative to the largest row; the check's, to each row.
        settings={"kkt_solver": "sparse_ldlt", "eps_rel": 1e-13},
    ),
    Attempt(
        floor=0.03,
        cost=0.003,
        # A design that just meets an annual limit makes that limit's price climb for a
        # hundred iterations. Short steps keep clear of the bounds meanwhile.
        settings={
            "kkt_solver": "sparse_ldlt",
            "eps_duality_gap_rel": 3e-10,
            "tau": 0.8,
            "max_iter": 500,
        },
        ceiling=30,
        may_crawl=True,
    ),
)
# A median this far above the typical bound means long chains of levels and little
# else. There the quicker first attempt tends to stall, so the second goes first.
_MOSTLY_LEVELS = 3


def answers(
    process: PiqpProcess, program: Program, user_settings: Mapping[str, Any]
) -> Iterator[Answer]:
    """One unchecked answer to `program` for each attempt."""
    rows, columns = program.matrix.shape
    if not columns:
        yield Answer("solved by presolve", np.zeros(0), np.zeros(rows))
        return
    reshaped = equate_long_rows(name_repeated_sums(program))
    first = by_coefficients(reshaped)
    rough = process.solve(first.apply(reshaped), _SCOUTING).primal
    rough = np.where(np.isfinite(rough), rough, 1.0)
    attempts = list(ATTEMPTS)
    median = float(np.median(abs(rough)))
    if median > _MOSTLY_LEVELS:
        attempts[:2] = attempts[1::-1]
    stalls = 0
    while attempts:
        attempt = attempts.pop(0)
        size = np.minimum(abs(rough), attempt.ceiling * (median or 1))
        scaling = by_solution(reshaped, first, size, attempt.floor, attempt.cost)
        settings = {**_SOLVING, **attempt.settings, **user_settings}
        try:
            answer = process.solve(scaling.apply(reshaped), settings, attempt.may_crawl)
        except Stalled:
            logger.info("PIQP has stalled far from the optimum.")
            stalls += 1
            if stalls == 2:
                attempts.sort(key=lambda each: not each.may_crawl)
            continue
        primal, dual = scaling.undo(answer.primal, answer.dual)
        unit, dual = scaling.column_unit[:columns], dual[:rows]
        primal = _snapped(program, primal[:columns], dual, unit)
        yield replace(answer, primal=primal, dual=dual)


def _snapped(program: Program, primal: Floats, dual: Floats, unit: Floats) -> Floats:
    """Put values that only the barrier keeps off a bound on it.

    Otherwise a capacity of 1e-9 counts as existing in the next horizon step.
    """
    lower_is_nearer = primal - program.lower <= program.upper - primal
    bound = np.where(lower_is_nearer, program.lower, program.upper)
    size = abs(program.matrix)
    # Tight, because an error in a step recurs in every period that it stands for.
    allowed = np.maximum(_violation(program, primal), 1e-9 * (1 + size @ abs(primal)))
    for share in (1e-5, 1e-7):
        snap = abs(primal - bound) < share * unit
        for _ in range(20):
            snapped = np.where(snap, bound, primal)
            broken = _violation(program, snapped) > allowed
            if not broken.any():
                break
            snap &= size.T @ broken == 0
        errors = measure(program, snapped, dual)
        if errors.acceptable and errors.gap < 2e-7:
            return snapped
    return primal


def _violation(program: Program, primal: Floats) -> Floats:
    value = program.matrix @ primal
    return np.maximum(program.row_lower - value, value - program.row_upper)
