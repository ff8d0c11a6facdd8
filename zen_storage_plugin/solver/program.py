"""A linear program as plain arrays, and its solution."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..aggregation.sequence import Floats


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: np.ndarray | None = None
    offset: float = 0.0

    @property
    def is_integer(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    def objective(self, primal: Floats) -> float:
        return float(self.cost @ primal + self.offset)


@dataclass(frozen=True)
class Solution:
    """`dual[r]` is the objective's change per unit of row r's right-hand side."""

    status: str
    """A termination condition as linopy names them, such as optimal or infeasible."""
    solver: str
    primal: Floats
    dual: Floats
    highs: object = None

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"

    @property
    def has_traces(self) -> bool:
        """Whether it is the plugin's interior point, and not HiGHS's own answer."""
        return self.highs is None
