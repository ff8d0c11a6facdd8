"""Choose the first iterate. All sizes here are in the program's own units."""

from dataclasses import replace

import numpy as np

from .form import Form
from .iterate import Iterate
from .newton import NewtonSystem
from .residuals import Residuals

_SHARE_OF_NEED = 0.7
_SHARE_OF_COST = 0.15
_HIGH = 0.99  # the quantile of the costs that the prices start from
_PENALTY = 1e3  # a cost above this says nothing about the prices at the optimum
# Multipliers that start far below the optimal ones jam the steps.
_LEAST_PRICE = 0.02  # times the margin
_LEAST_SHIFT = 1e-3
# Least squares fits the mean hour. With more room, the first steps are not blocked by
# the few hours that set the capacities, which saves a tenth of the iterations.
_ROOM_FOR_PEAKS = 30


def starting_point(system: NewtonSystem) -> Iterate:
    """Return a point that is well inside all bounds, though not feasible."""
    form = system.form
    fits = form.tuning.starts_by_least_squares and len(form.bounds.node)
    start = _by_least_squares(system) if fits else _near_origin(form)
    origin = Iterate(*map(np.zeros_like, start))
    return origin.moved(form, start, 1, 1)


def _near_origin(form: Form) -> Iterate:
    """Return the centred point at which nothing is built, with a margin to every bound.

    Least squares would put a flow halfway between 0 and its technology's potential,
    which may be thousands of times what is used, or a number that stands for infinity.
    """
    bounds, is_column = form.bounds, form.is_column
    room = -bounds.sign * bounds.bound
    largest_need = max(-room.min(initial=0), abs(form.goal[~is_column]).max(initial=1))
    margin = _SHARE_OF_NEED * largest_need
    costs = abs(form.goal[is_column])
    costs = costs[(costs > 0) & (costs < _PENALTY)]
    price = _SHARE_OF_COST * (np.quantile(costs, _HIGH) if len(costs) else 1)
    product = margin * max(price, _LEAST_PRICE * margin)
    if len(form.weights):
        product *= form.weights / form.weights.max()

    slack = room.clip(min=0) + margin
    # A column with a penalty starts as near its bound as that cost would push it.
    push = bounds.sign * form.goal[bounds.node] * (room <= margin)
    multiplier = np.maximum(product / slack, push * (push >= _PENALTY))
    return Iterate(np.zeros(len(form.goal)), product / multiplier, multiplier)


def _by_least_squares(system: NewtonSystem) -> Iterate:
    """Return Mehrotra's start: the least-squares solution, shifted inside."""
    form = system.form
    zeros, ones = np.zeros(len(form.bounds.node)), np.ones(len(form.bounds.node))
    origin = Iterate(np.zeros(len(form.goal)), zeros, zeros)
    missing = Residuals.at(form, origin)
    # With all weights 1, Newton's step from the origin is a least-squares solution.
    system.factorise(Iterate(origin.unknowns, ones, ones), missing)
    sides, costs = missing.of_nodes * ~form.is_column, missing.of_nodes * form.is_column
    primal = system.direction("direction", zeros, replace(missing, of_nodes=sides))
    only_costs = replace(missing, of_nodes=costs, of_bounds=zeros)
    dual = system.direction("corrector", zeros, only_costs)

    slack, multiplier = (
        part + max(-1.5 * part.min(initial=0), _LEAST_SHIFT)
        for part in (primal.slack, dual.multiplier)
    )
    half = slack @ multiplier / 2
    return Iterate(
        np.where(form.is_column, primal.unknowns, dual.unknowns),
        _ROOM_FOR_PEAKS * (slack + half / multiplier.sum()),
        multiplier + half / slack.sum(),
    )
