"""HiGHS's interior-point method HiPO, for programs too dense for PIQP.

PIQP factorises entry by entry. HiPO costs several times as much per entry of the
program, but factorises dense blocks with matrix products.
"""

import math
import pickle
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from .highs import solve_with_highs
from .program import Program, Solution
from .reshape import name_repeated_sums
from .scaling import by_coefficients

# Operations per factorisation and entry of the program, where the two take equally
# long. docs/speed.md has programs on both sides.
_TOO_DENSE_FOR_PIQP = 6000
# Counting the operations takes seconds, and is worth it only for this many entries
# and steps.
_MANY_ENTRIES, _MANY_STEPS = 1_000_000, 300
_LONG_COLUMN = 48
_SECONDS_TO_COUNT = 300
_SETTINGS = {
    "solver": "hipo",
    "presolve": "off",
    "run_crossover": "off",
    # Left to choose, HiPO analyses every combination first.
    "hipo_system": "augmented",
    "hipo_ordering": "amd",
    "ipm_optimality_tolerance": 1e-9,
    "ipm_iteration_limit": 400,
}


def suits_hipo(program: Program, deadline: float) -> bool:
    if program.matrix.nnz < _MANY_ENTRIES:
        return False
    reshaped = name_repeated_sums(program)
    if reshaped is program:
        return False  # No step recurs, so the level chains are only bands.
    # Most long columns are capacities, with one entry for each step.
    length = np.diff(reshaped.matrix.indptr)[: len(program.cost)]
    long = length[length > _LONG_COLUMN]
    if not len(long) or np.median(long) < _MANY_STEPS:
        return False
    return operations(reshaped, deadline) > _TOO_DENSE_FOR_PIQP * program.matrix.nnz


def operations(program: Program, deadline: float = math.inf) -> float:
    """Of one factorisation; 0 if that is not known in time.

    HiPO only prints this number, so it is asked in a process of its own.
    """
    try:
        log = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as m; m._analyse()"],
            input=pickle.dumps(program),
            capture_output=True,
            timeout=min(deadline - time.monotonic(), _SECONDS_TO_COUNT),
        ).stdout
    except subprocess.TimeoutExpired:
        return 0.0
    found = re.search(rb"Flops:\s*([\d.e+]+)", log)
    return float(found[1]) if found else 0.0


def _analyse() -> None:
    options = {**_SETTINGS, "ipm_iteration_limit": 0, "output_flag": True}
    solve_with_highs(pickle.load(sys.stdin.buffer), options)


def solve_with_hipo(
    program: Program, options: Mapping[str, Any], deadline: float
) -> Solution:
    """An unchecked answer."""
    rows, columns = program.matrix.shape
    reshaped = name_repeated_sums(program)
    scaling = by_coefficients(reshaped)
    remaining = max(deadline - time.monotonic(), 0)
    found = solve_with_highs(
        scaling.apply(reshaped), {**options, **_SETTINGS, "time_limit": remaining}
    )
    if not found.optimal:
        return found
    primal, dual = scaling.undo(found.primal, found.dual)
    return Solution(found.status, found.solver, primal[:columns], dual[:rows])
