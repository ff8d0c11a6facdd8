"""Keep storages, lines and markets from running both ways at once, unless that pays.

Where energy is worth nothing, burning it in losses is as optimal as curtailing it. An
interior point then does some of each. So a small program minimises the opposed flows,
over the columns whose rows all have no price. No cost can move, so its answer is as
optimal as the first, and has the same duals.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...common.arrays import Floats
from ..backends.highs import solve_with_highs
from ..check import AIM, TOLERANCE
from ..program import Program, Solution
from .free_values import FreeValues, sides_around

logger = logging.getLogger(__name__)

# Of a row's mean part in the objective. A higher share only makes the program larger.
_NO_PRICE = 1e-3
_COLUMNS_AT_ONCE = 5_000  # the simplex method's time grows faster than the size
_SIMPLEX = {
    "solver": "simplex",
    "output_flag": False,
    "primal_feasibility_tolerance": AIM,
}


def one_way(program: Program, optimum: Solution, free: FreeValues) -> Solution:
    """Return an optimum with the least opposed flows, all in scaled units.

    If no flows oppose each other, that is `optimum` itself.
    """
    primal, matrix = optimum.primal, program.matrix
    is_both = runs_both_ways(*primal[free.opposed])
    if not is_both.any():
        return optimum
    terms = float(abs(program.cost) @ abs(primal))
    prices = int(np.count_nonzero(optimum.dual))
    is_priced = abs(optimum.dual) > least_price(terms, prices)
    is_opposed, is_flow, movable = np.zeros((3, len(primal)), bool)
    is_opposed[free.opposed[:, is_both]] = is_flow[free.opposed] = True
    movable[free.operation] = True
    movable &= (program.sizes_of_columns(is_priced) == 0) | is_opposed
    if program.integer is not None:
        movable &= ~program.integer

    part = matrix[:, movable]
    rows = np.flatnonzero(np.bincount(part.indices))
    part = part[rows]
    of_movable = part @ primal[movable]
    rest = (matrix @ primal)[rows] - of_movable
    sides = program.row_lower[rows], program.row_upper[rows]
    flows = Program(
        is_flow[movable].astype(float),
        part,
        *sides_around(of_movable, rest, *sides),
        program.lower[movable],
        program.upper[movable],
    )
    primal = primal.copy()
    primal[movable] = least_flows(flows, primal[movable], is_opposed[movable])
    return replace(optimum, primal=primal)


def runs_both_ways(forth: Floats, back: Floats) -> np.ndarray:
    """Mark where two flows, in scaled units, both run beyond rounding."""
    return np.minimum(forth, back) > TOLERANCE


def least_price(terms: float, prices: int) -> float:
    """Return the dual up to which a row is taken to have no price.

    `terms` is the objective without cancelling, and `prices` counts the nonzero duals.
    """
    return _NO_PRICE * terms / max(prices, 1)


def least_flows(flows: Program, present: Floats, is_opposed: np.ndarray) -> Floats:
    """Return the optimum of `flows` in those parts that hold an opposed column.

    The program falls into many parts that share no row. The others stay at `present`.
    """
    matrix, columns = flows.matrix, len(present)
    graph = sparse.block_array([[None, matrix.T], [matrix, None]], format="csr")
    count, part = connected_components(graph, directed=False)
    is_needed = np.bincount(part[:columns], is_opposed, count) > 0
    sizes = np.bincount(part[:columns], minlength=count) * is_needed
    batch = np.where(is_needed, (np.cumsum(sizes) - sizes) // _COLUMNS_AT_ONCE, -1)
    of_columns, of_rows = np.split(batch[part], [columns])
    logger.info(f"Removing flows that undo each other, among {sizes.sum():,} columns.")
    least = present.copy()
    for number in np.unique(batch[is_needed]):
        rows, at = (np.flatnonzero(each == number) for each in (of_rows, of_columns))
        some = replace(
            flows.part(rows, at),
            lower=np.minimum(flows.lower[at], present[at]),
            upper=np.maximum(flows.upper[at], present[at]),
        )
        if (solution := solve_with_highs(some, _SIMPLEX)).solved:
            least[at] = solution.primal.clip(some.lower, some.upper)
        else:
            logger.warning(
                "zen_storage: the answer is optimal, but some flows still undo each "
                f"other, because HiGHS ended with: {solution.status}."
            )
    return least
