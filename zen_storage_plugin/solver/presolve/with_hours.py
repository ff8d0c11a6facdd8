"""Presolve the timeless part of a program, and leave its links to the hours."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..hours import Hours
from ..program import Program, Solution
from . import Presolved


class PresolvedBesideHours:
    """`program` has the rows that hold hours first, and then the smaller rest.

    Its first columns are the *linked* ones: those in such rows, or in the hours' own.
    """

    def __init__(self, whole: Program, hours: Hours) -> None:
        rows, columns = whole.matrix.shape
        self._is_annual = np.isin(np.arange(rows), hours.partner[~hours.is_limit])
        annual = whole.matrix[self._is_annual]
        is_linked = np.diff(annual.indptr) > 0
        is_linked[hours.partner[hours.is_limit]] = True
        self._links = annual[:, is_linked]
        self._order = np.argsort(~is_linked, kind="stable")
        rest = whole.part(~self._is_annual, self._order)
        self._rest = Presolved(rest, linked=int(is_linked.sum()))
        rest, links = self._rest.program, self._links.copy()
        links.resize((annual.shape[0], len(rest.cost)))
        self.program = replace(
            rest,
            matrix=sparse.vstack([links, rest.matrix], format="csc"),
            row_lower=np.append(whole.row_lower[self._is_annual], rest.row_lower),
            row_upper=np.append(whole.row_upper[self._is_annual], rest.row_upper),
        )
        place = np.append(np.cumsum(is_linked), np.cumsum(self._is_annual)) - 1
        self.hours = replace(hours, partner=place[hours.partner_nodes(columns)])

    def restore(self, solution: Solution) -> Solution:
        """Return the whole program's solution, or its ray if `solution` is one."""
        rows, linked = self._links.shape
        of_annual, of_rest = np.split(solution.dual, [rows])
        paid = self._links.T @ of_annual + self.hours.paid_for(linked, solution.series)
        rest = self._rest.restore(replace(solution, dual=of_rest), paid)
        primal, dual = np.empty(len(self._order)), np.empty(len(self._is_annual))
        primal[self._order] = rest.primal
        dual[self._is_annual], dual[~self._is_annual] = of_annual, rest.dual
        return replace(solution, primal=primal, dual=dual)
