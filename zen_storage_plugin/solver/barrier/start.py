"""Choose the first iterate. All sizes here are in scaled units."""

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .blocks.block import BLOCK, Block
from .blocks.runs import EQUATION, FIXED_COLUMN, INEQUALITY, kinds_of_nodes, list_bounds
from .form import BarrierForm
from .iterate import Iterate, Point


def write_start(form: BarrierForm, point: Point) -> None:
    """Write a point that is well inside all bounds, though not feasible."""
    if not form.tuning.starts_centred:
        form.with_fixed_values(_with_costs_on_multipliers, BLOCK, point)
        return
    found = form.with_fixed_values(_largest_need, BLOCK, form.weights.vector)
    largest_need, heaviest = np.max([(1, 0), *found], axis=0)
    margin = tuning.START_SHARE_OF_NEED * largest_need
    costs = abs(form.timeless.program.cost)
    costs = costs[(costs > 0) & (costs < tuning.PENALTY)]
    price = tuning.START_SHARE_OF_COST * (
        np.quantile(costs, tuning.START_COST_QUANTILE) if len(costs) else 1
    )
    product = margin * max(price, tuning.START_LEAST_PRICE * margin) / (heaviest or 1)
    form.with_fixed_values(_centred, BLOCK, point, form.weights.vector, margin, product)


def _room(block: Block, values: Floats) -> tuple[Floats, Floats]:
    """Return each bound's distance from the origin, and the cost that pushes to it."""
    node, sign, bound = block.listed_bounds()
    value = np.where(block.is_column, 0, values)[node]
    return sign * (value - bound), sign * block.limits.cost[node]


def _largest_need(
    block: Block, weights: Floats, values: Floats, _: Floats
) -> tuple[float, float]:
    """Return by how much the origin misses a bound, and the largest of the weights."""
    is_equation = kinds_of_nodes(block.runs) == EQUATION
    of_equations = abs(block.limits.lower - values).max(initial=0, where=is_equation)
    of_bounds = -_room(block, values)[0].min(initial=0)
    return max(of_equations, of_bounds), weights.max(initial=0)


def _centred(
    block: Block,
    point: Iterate,
    weights: Floats,
    margin: float,
    most: float,
    values: Floats,
    _: Floats,
) -> None:
    """Write the centred point at which nothing is built, with a margin to every bound.

    Least squares would put a flow halfway between 0 and its technology's potential,
    which may be thousands of times what is used, or a number that stands for infinity.
    """
    (room, push), product = (
        _room(block, values),
        most * (weights if len(weights) else 1),
    )
    # A column with a penalty starts as near its bound as that cost would push it.
    push *= (room <= margin) & (push >= tuning.PENALTY)
    point.multiplier[:] = np.maximum(product / (room.clip(min=0) + margin), push)
    point.slack[:] = product / point.multiplier
    _write_unknowns(block, point)


def _with_costs_on_multipliers(
    block: Block, point: Iterate, values: Floats, _: Floats
) -> None:
    """Write the origin, at one margin from each bound, with each cost on its bound.

    Most hours' prices are far below a capacity's cost for the year. Mehrotra's start
    shifts all multipliers to the size of that cost, and takes more iterations.
    """
    (room, push), product = _room(block, values), tuning.START_HOURLY_MARGIN**2
    slack = tuning.START_HOURLY_MARGIN + room.clip(min=0)
    point.multiplier[:] = product / slack + push.clip(min=0)
    # A penalty's product would dwarf all others, and double the iterations.
    point.slack[:] = np.minimum(slack, tuning.PENALTY * product / point.multiplier)
    _write_unknowns(block, point)


def _write_unknowns(block: Block, point: Iterate) -> None:
    """Write the fixed columns' values, the inequalities' prices, and otherwise 0."""
    kind, (node, sign) = kinds_of_nodes(block.runs), list_bounds(block.runs)
    prices = np.bincount(node, sign * point.multiplier, block.nodes)
    chosen = [kind == FIXED_COLUMN, kind == INEQUALITY]
    point.unknowns[:] = np.select(chosen, [block.limits.lower, prices])
