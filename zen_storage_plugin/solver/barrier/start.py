"""Mehrotra's starting point: least squares, shifted into the interior."""

from dataclasses import replace

import numpy as np

from .iterate import Iterate
from .newton import NewtonSystem
from .residuals import Residuals

_LEAST_SHIFT = 1e-3
# Least squares fits the mean hour. With more room, the first steps are not blocked by
# the few hours that set the capacities, which saves a tenth of the iterations.
_ROOM_FOR_PEAKS = 30
# The method needs multipliers near the optimal ones, or its steps jam. In a pathway,
# least squares spreads each cost over so many rows that it finds far less.
_LEAST_MULTIPLIER = 0.05  # of a typical slack; both are in the program's own units
# A start that is perfectly centred needs less of a margin, and is nearer the optimum.
_CENTRED_SHARE = 0.1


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
    if form.hours is not None:
        slack *= _ROOM_FOR_PEAKS
    elif len(slack):
        typical = np.median(slack)
        price = _CENTRED_SHARE * max(np.median(multiplier), _LEAST_MULTIPLIER * typical)
        slack = primal.slack.clip(min=0) + typical
        multiplier = price * typical / slack * form.weights
    unknowns = np.where(form.is_column, primal.unknowns, dual.unknowns)
    return origin.moved(form, Iterate(unknowns, slack, multiplier), 1, 1)
