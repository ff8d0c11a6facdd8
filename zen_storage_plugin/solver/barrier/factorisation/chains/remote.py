"""Eliminate the nodes that touch no hour, with the general factorisation."""

import numpy as np
from scipy import sparse

from .....common.arrays import Floats
from ...kernels.team import ThreadTeam
from ..ldl.factor import Factor
from ..ldl.ordering import elimination_order
from .cutting import Cuts


class RemotePart:
    """Adds to the border as a chain does. `border` has its nodes' places in there."""

    def __init__(
        self,
        coupling: sparse.csr_array,
        cuts: Cuts,
        leading: np.ndarray,
        team: ThreadTeam,
    ) -> None:
        self._nodes, rows = cuts.remote, coupling[cuts.remote]
        inner, links = rows[:, cuts.remote], rows[:, cuts.border]
        self.border = np.unique(links.indices)
        links = links[:, self.border]
        self._count, self._zeros = len(self._nodes), np.zeros(len(self.border))
        order = np.append(
            elimination_order(inner, leading[self._nodes]),
            self._count + np.arange(len(self.border)),
        )
        matrix = sparse.block_array([[inner, links], [links.T, None]], format="csr")
        self._factor = Factor(matrix, order, team, kept=len(self.border))

    def factorise(self, diagonal: Floats) -> Floats:
        """Return what adds to the border's matrix."""
        self._factor.factorise(np.append(diagonal[self._nodes], self._zeros))
        return self._factor.remainder()

    def forward(self, right_side: Floats) -> Floats:
        """Return what adds to the border's right side."""
        return self._factor.forward(np.append(right_side[self._nodes], self._zeros))

    def backward(self, of_border: Floats, solution: Floats) -> None:
        """Write this part of the solution, given the whole border's."""
        found = np.empty(self._count + len(self.border))
        self._factor.backward(of_border[self.border], found)
        solution[self._nodes] = found[: self._count]
