"""The factorisation by chains as the barrier sees it: `factorise`, then `solve`."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .....common.arrays import Floats
from ...kernels.team import ThreadTeam
from ..ldl.factor import Factor
from ..ldl.ordering import elimination_order
from .chain import HourChain
from .cutting import Cuts
from .pattern import plan

_BORDER_COPIES = 3  # the dense matrix, its factors, and what a chain adds


class ChainFactor:
    """Factorises `off_diagonal` plus a changing diagonal, by chains of hours."""

    def __init__(
        self,
        off_diagonal: sparse.csr_array,
        cuts: Cuts,
        leading: np.ndarray,
        team: ThreadTeam,
    ) -> None:
        self._team, self._border = team, cuts.border
        self._within_border = off_diagonal[self._border][:, self._border]
        self._chains: list[HourChain] = []
        self.operations = 2 / 3 * len(self._border) ** 3
        self.entries = border_entries(cuts)
        self.general_operations = self.general_entries = 0.0
        for stretch in cuts.stretches():
            found, hours = plan(stretch, leading), len(stretch.node)
            chain = HourChain(
                stretch, found, np.searchsorted(self._border, stretch.border)
            )
            self._chains.append(chain)
            self.operations += 2 * hours * found.work
            self.entries += chain.numbers.values.size + chain.numbers.panels.size
            self.general_operations += 2 * hours * found.general_work
            self.general_entries += hours * found.general_entries
        self._each = [(chain,) for chain in self._chains]
        self._remote, self.idle = None, np.zeros(0)
        if len(cuts.remote):
            self._remote = RemotePart(off_diagonal, cuts, leading, team)

    def factorise(self, diagonal: Floats) -> None:
        """Factorise with a `diagonal` that has opposite signs at neighbours."""
        parts = self._team.each(HourChain.factorise, self._each, diagonal)
        schur = self._within_border.toarray()
        schur[np.diag_indices_from(schur)] = diagonal[self._border]
        for chain, (sums, products) in zip(self._chains, parts, strict=True):
            first, second = chain.border[chain.plan.summed]
            schur[first, second] += sums
            schur[second, first] += sums * (first != second)
            coupled = chain.border[chain.plan.coupled]
            schur[np.ix_(coupled, coupled)] += products
        if remote := self._remote:
            schur[np.ix_(remote.border, remote.border)] += remote.factorise(diagonal)
        # Pivoting compares sizes, so the nodes must be in like units.
        least = abs(diagonal[self._border])
        self._scale = 1 / np.sqrt(np.maximum(abs(schur.diagonal()), least))
        schur *= self._scale
        schur *= self._scale[:, None]
        if len(schur):
            self._factors = lapack.dgetrf(schur.T, overwrite_a=True)[:2]

    def solve(self, right_side: Floats, solution: Floats) -> None:
        """Write the solution for the last factorised matrix into `solution`."""
        of_border = right_side[self._border]
        parts = self._team.each(HourChain.forward, self._each, right_side)
        for chain, part in zip(self._chains, parts, strict=True):
            of_border[chain.border] += part
        if remote := self._remote:
            of_border[remote.border] += remote.forward(right_side)
        if len(of_border):
            scaled = lapack.dgetrs(*self._factors, self._scale * of_border)[0]
            of_border = self._scale * scaled
        solution[self._border] = of_border
        self._team.each(HourChain.backward, self._each, of_border, solution)
        if remote:
            remote.backward(of_border, solution)


def border_entries(cuts: Cuts) -> int:
    """Return the numbers that the dense border takes in memory."""
    return _BORDER_COPIES * len(cuts.border) ** 2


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
