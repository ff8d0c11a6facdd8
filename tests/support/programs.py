"""Seeded random linear programs, and SciPy's HiGHS as their truth."""

import logging
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from zen_storage_plugin.hourly.proposals import as_hours
from zen_storage_plugin.hourly.repeating import Repeating, as_values
from zen_storage_plugin.solver.barrier import tuning
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.program import Program
from zen_storage_plugin.solver.scaling import Scaling

INF = np.inf
KINDS = ["plain", "degenerate", "rank_deficient", "infeasible", "unbounded"]


def random_program(seed, kind="plain", rows=40, columns=70, density=0.15):
    """All kinds of bound, around a point and prices that are known to be feasible."""
    random = np.random.default_rng(seed)
    matrix = sparse.random_array(
        (rows, columns), density=density, rng=random, data_sampler=random.normal
    ).tocsr()
    if kind == "degenerate":
        matrix.data = np.sign(matrix.data)
    if kind == "rank_deficient":
        matrix = sparse.vstack([matrix, 2 * matrix[:5] - matrix[5:10], matrix[:3]])
        matrix = sparse.hstack([matrix, matrix.tocsc()[:, :4]])
    tight = 0.8 if kind == "degenerate" else 0.2

    def around(value):
        room = random.uniform(0, 2, (2, len(value))) * (
            random.random((2, len(value))) > tight
        )
        room[random.random(room.shape) < [[0.3], [0.6]]] = INF
        price = random.normal(size=len(value)) * (random.random(len(value)) > tight)
        price[np.isinf(np.where(price > 0, *room))] = 0
        return value - room[0], value + room[1], price

    point = random.integers(0, 3, matrix.shape[1]).astype(float)
    lower, upper, reduced = around(point)
    row_lower, row_upper, dual = around(matrix @ point)
    equal = np.arange(matrix.shape[0]) % 2 == 0
    row_lower[equal] = row_upper[equal] = (matrix @ point)[equal]
    cost = matrix.T @ dual + reduced
    program = Program(cost, matrix.tocsc(), row_lower, row_upper, lower, upper)
    if kind == "infeasible":
        # A combination of the equations, with another right side.
        weights = random.normal(size=rows) * equal
        side = weights @ (matrix @ point) + 1
        return replace(
            program,
            matrix=sparse.vstack([matrix, (weights @ matrix)[None]], format="csc"),
            row_lower=np.append(row_lower, side),
            row_upper=np.append(row_upper, INF),
        )
    if kind == "unbounded":
        # Two columns that undo each other, at a profit.
        column = random.normal(size=(rows, 1))
        return replace(
            program,
            cost=np.append(cost, [1, -2]),
            matrix=sparse.hstack([matrix, column, -column], format="csc"),
            lower=np.append(lower, [0, 0]),
            upper=np.append(upper, [INF, INF]),
        )
    return program


def in_other_units(program, seed, decades):
    random = np.random.default_rng(seed)
    row, column = (
        10 ** random.uniform(-decades, decades, n) for n in program.matrix.shape
    )
    matrix = sparse.diags_array(row) @ program.matrix @ sparse.diags_array(column)
    return Program(
        program.cost * column,
        matrix.tocsc(),
        program.row_lower * row,
        program.row_upper * row,
        program.lower / column,
        program.upper / column,
    )


def by_scipy(program):
    return milp(
        program.cost,
        bounds=Bounds(program.lower, program.upper),
        constraints=LinearConstraint(
            program.matrix, program.row_lower, program.row_upper
        ),
    )


def with_penalties(program, seed, price):
    """Let the rows be missed at a price. In some programs, some prices are ordinary."""
    random = np.random.default_rng(seed)
    each = sparse.eye_array(len(program.row_lower))
    count = 2 * each.shape[0]
    is_high = random.random(count) < random.choice([0.7, 1])
    return replace(
        program,
        cost=np.append(program.cost, np.where(is_high, price, 100)),
        matrix=sparse.hstack([program.matrix, each, -each], format="csc"),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, INF)),
    )


def with_huge_bounds(program, size):
    """Write a huge number in place of every infinite bound."""
    names = ("lower", "upper", "row_lower", "row_upper")
    finite = {name: getattr(program, name).clip(-size, size) for name in names}
    return replace(program, **finite)


def drawn_program(seed):
    """Return a program of a drawn kind, its features, and a tame one of equal optimum.

    The simplex method loses digits at a corner with huge values. So the tame program
    has huge bounds only if the optimum lies at one.
    """
    random = np.random.default_rng([seed, 1])
    features = [kind := str(random.choice(KINDS))]
    tame = program = random_program(seed, kind)
    if random.random() < 0.4:
        features.append(f"penalty {(price := 10.0 ** random.integers(3, 10)):g}")
        tame = program = with_penalties(program, seed, price)
    if random.random() < 0.4:
        features.append(f"bounds {(size := 10.0 ** random.integers(6, 13)):g}")
        program = with_huge_bounds(program, size)
        tame = program if kind == "unbounded" else tame
    features.append(f"{(decades := random.choice([0, 3, 6]))} decades")
    return in_other_units(program, seed, decades), features, tame


def sunny_years(hours, years=2, seed=0):
    """Years of random sun and demand that share a plant and a store.

    In each, supply - charge + discharge + fuel = demand, and the fuel is limited.
    """
    random, entries, sides = np.random.default_rng(seed), [], []
    for year in range(years):
        supply, charge, discharge, fuel, level = 2 + 5 * year + np.arange(5)
        demand, sun = random.uniform(1, 2, hours), random.uniform(-1, 1, hours).clip(0)
        rows = [
            ({supply: 1, charge: -1, discharge: 1, fuel: 1}, demand, demand),
            ({supply: 1, 0: -sun}, -INF, 0.0),
            ({level: 1, 1: -1}, -INF, 0.0),
            ({level: 1, -level: -0.99, charge: -0.9, discharge: 1}, 0.0, 0.0),
            ({fuel: 1}, -INF, 0.2 * hours),
        ]
        for terms, *limits in rows:
            for column, entry in terms.items():
                entries.append((len(sides), abs(column), -int(column < 0), 1.0 * entry))
            sides.append(limits)
    *places, values = zip(*entries, strict=True)
    columns = 2 + 5 * years
    return Repeating(
        hours,
        np.arange(5 * years) % 5 < 4,
        np.arange(columns) >= 2,
        *map(np.array, places),
        *map(as_values, (values, *zip(*sides, strict=True))),
        as_values([0.0] * columns),
        as_values([INF] * columns),
        as_values([0.3 * hours, 0.1 * hours] + [0.0, 0.01, 0.0, 1.0, 0.0] * years),
        np.zeros(columns, bool),
    )


def in_blocks(program, team):
    """Return the barrier's form of a repeating program, in the program's own units."""
    units = Scaling(np.ones(len(program.cost)), np.ones(len(program.timed_row)), 1.0)
    timeless = program.part(~program.timed_row, ~program.timed_column).written_out()
    return BarrierForm(timeless, team, as_hours(program, units))


def filled(form, point, *parts):
    """Write the vectors of a small plain program's point, and return the point."""
    for vector, part in zip(point.vectors, parts, strict=True):
        form.timeless.whole[vector][:] = part
    return point


def cut_finely(monkeypatch):
    """Have small programs cut into years and stretches, as large ones are."""
    monkeypatch.setattr(tuning, "FEWEST_FAMILIES", 1)
    monkeypatch.setattr(tuning, "FEWEST_NODES_OF_STRETCH", 1)
    monkeypatch.setattr(tuning, "FEWEST_HOURS_OF_STRETCH", 8)


@contextmanager
def at_iteration(number, action):
    """Act when the barrier logs that iteration, as a user who watches it would."""

    def watch(record):
        if record.getMessage().startswith(f"barrier iteration {number:3}"):
            action()
        return True

    logger = logging.getLogger("zen_storage_plugin.solver.barrier.progress")
    logger.addFilter(watch)
    try:
        yield
    finally:
        logger.removeFilter(watch)
