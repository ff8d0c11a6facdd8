"""Load or compile all kernels, so that no timed solve has to."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import sparse

from ..hours import Hours, Numbers
from ..program import Program
from .form import BarrierForm
from .kernels.team import ThreadTeam
from .long_steps import lengthened
from .method import BarrierSettings, iterates
from .newton import NewtonSystem
from .projection import project
from .refinement import Refinement
from .step import warm_up_correctors
from .workspace import RIGHT_SIDE


@cache
def warm_up() -> None:
    """Take steps on a tiny program, with all that only large ones need."""
    one = np.ones(1)
    capacity = Program(one, sparse.csc_array([one]), one, 2 * one, 0 * one, 3 * one)
    with ThreadTeam(1) as team:
        form = BarrierForm(capacity, team, _storage())
        form.tuning = replace(form.tuning, favours_hard_bounds=True)
        system = cache(partial(NewtonSystem, form))
        *_, (state, residuals) = iterates(
            form, system, BarrierSettings(iterations=1), None
        )
        point, direction = state.point, state.next_point
        refinement = Refinement(form, system().factor, point.unknowns, 1.0, enough=-1.0)
        refinement.refine(direction.unknowns, RIGHT_SIDE)
        lengthened(form, point, direction, np.full(2, 0.5), residuals, form.weights)
        project(system(), point, direction, residuals, direction.unknowns)
        warm_up_correctors(system(), direction)


def _storage() -> Hours:
    """Return a level, its balance with an inflow, and its limit, in two hours."""

    def numbers(*factors: float) -> Numbers:
        return Numbers(np.array(factors, float), np.zeros(len(factors), np.int64))

    return Hours(
        [np.ones(2)],
        np.array([True, False, False]),
        numbers(0, 1, -np.inf),
        numbers(np.inf, 1, 0),
        numbers(1, 0, 0),
        np.array([1, 1, 2]),
        np.array([0, 0, 0]),
        np.array([False, True, False]),
        numbers(1, -0.5, 1),
        np.array([2]),
        np.array([0]),
        numbers(-1),
    )
