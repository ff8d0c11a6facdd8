"""Choose the first iterate. All sizes here are in scaled units."""

import numpy as np

from . import tuning
from .form import BarrierForm
from .iterate import Iterate


def starting_point(form: BarrierForm) -> Iterate:
    """Return a point that is well inside all bounds, though not feasible."""
    is_centred = form.tuning.starts_centred
    start = _centred(form) if is_centred else _with_costs_on_multipliers(form)
    origin = Iterate(*map(np.zeros_like, start))
    return origin.moved(form, start, 1, 1)


def _centred(form: BarrierForm) -> Iterate:
    """Return the centred point at which nothing is built, with a margin to every bound.

    Least squares would put a flow halfway between 0 and its technology's potential,
    which may be thousands of times what is used, or a number that stands for infinity.
    """
    bounds, is_column = form.bounds, form.is_column
    room = -bounds.sign * bounds.bound
    largest_need = max(-room.min(initial=0), abs(form.goal[~is_column]).max(initial=1))
    margin = tuning.START_SHARE_OF_NEED * largest_need
    costs = abs(form.goal[is_column])
    costs = costs[(costs > 0) & (costs < tuning.PENALTY)]
    price = tuning.START_SHARE_OF_COST * (
        np.quantile(costs, tuning.START_COST_QUANTILE) if len(costs) else 1
    )
    product = margin * max(price, tuning.START_LEAST_PRICE * margin)
    if len(form.weights):
        product *= form.weights / form.weights.max()

    slack = room.clip(min=0) + margin
    # A column with a penalty starts as near its bound as that cost would push it.
    push = bounds.sign * form.goal[bounds.node] * (room <= margin)
    multiplier = np.maximum(product / slack, push * (push >= tuning.PENALTY))
    return Iterate(np.zeros(len(form.goal)), product / multiplier, multiplier)


def _with_costs_on_multipliers(form: BarrierForm) -> Iterate:
    """Return the origin, at one margin from each bound, with each cost on its bound.

    Most hours' prices are far below a capacity's cost for the year. Mehrotra's start
    shifts all multipliers to the size of that cost, and takes more iterations.
    """
    bounds = form.bounds
    slack = tuning.START_HOURLY_MARGIN + (-bounds.sign * bounds.bound).clip(min=0)
    push = (bounds.sign * form.goal[bounds.node]).clip(min=0)
    product = tuning.START_HOURLY_MARGIN**2
    multiplier = product / slack + push
    # A penalty's product would dwarf all others, and double the iterations.
    slack = np.minimum(slack, tuning.PENALTY * product / multiplier)
    return Iterate(np.zeros(len(form.goal)), slack, multiplier)
