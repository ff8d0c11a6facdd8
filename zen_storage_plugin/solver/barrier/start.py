"""Choose the first iterate. Mehrotra's least squares, shifted inside, set its scale."""

from dataclasses import replace

import numpy as np

from .form import Form
from .iterate import Iterate
from .newton import NewtonSystem
from .residuals import Residuals

_LEAST_SHIFT = 1e-3
# Least squares fits the mean hour. With more room, the first steps are not blocked by
# the few hours that set the capacities, which saves a tenth of the iterations.
_ROOM_FOR_PEAKS = 30
# Multipliers that start far below the optimal ones jam the steps. In a pathway, least
# squares spreads each cost over so many rows that it finds far less than those.
_LEAST_MULTIPLIER = 0.05  # of a typical slack; both are in the program's own units
# A start that is exactly centred needs only these shares of Mehrotra's margins.
_SHARE_OF_SLACK, _SHARE_OF_MULTIPLIER = 0.3, 0.1


def starting_point(system: NewtonSystem) -> Iterate:
    """Return a point that is well inside all bounds, though not feasible."""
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
    if len(slack):
        half = slack @ multiplier / 2
        slack, multiplier = (
            slack + half / multiplier.sum(),
            multiplier + half / slack.sum(),
        )
    if form.hours is None and len(slack):
        start = _near_origin(form, np.median(slack), np.median(multiplier))
    else:
        unknowns = np.where(form.is_column, primal.unknowns, dual.unknowns)
        start = Iterate(unknowns, _ROOM_FOR_PEAKS * slack, multiplier)
    return origin.moved(form, start, 1, 1)


def _near_origin(form: Form, typical_slack: float, typical_price: float) -> Iterate:
    """Return the point at which nothing is built, with a margin to every bound.

    Least squares puts a flow halfway between 0 and its technology's potential, which
    is thousands of times what is used. It takes a pathway ten iterations to come back.
    """
    margin = _SHARE_OF_SLACK * typical_slack
    price = _SHARE_OF_MULTIPLIER * max(typical_price, _LEAST_MULTIPLIER * typical_slack)
    slack = (-form.bounds.sign * form.bounds.level).clip(min=0) + margin
    multiplier = price * margin / slack * form.weights / form.weights.max()
    return Iterate(np.zeros(len(form.goal)), slack, multiplier)
