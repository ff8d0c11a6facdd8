"""Set what an interior point has all but left unused to exactly its bound."""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints
from ..check import TOLERANCE
from ..program import TIMELESS, Program

_SHRINKING = 0.2
_FALLING = 0.7  # from one candidate to the next, which has a tenth of its gap
_LARGE = 1_000_000
"""With more rows and columns, only storages are waited for. A plant's last kilowatts
would take a quarter more time."""
_UNRESOLVED = 1e-9  # in scaled units, the barrier's accuracy
_NOTICED = TOLERANCE / 10


def onto_bounds(
    program: Program, primal: Floats, earlier: Floats
) -> tuple[Floats, Ints]:
    """Return the values, and the columns left unsettled. `earlier` had a larger gap.

    A slack times its multiplier falls with the gap. So the slack of a bound that holds
    at the optimum falls too, while any other settles, however small it is. This is
    Tapia's indicator, and needs no unit.
    """
    bound = np.where(
        primal - program.lower <= program.upper - primal, program.lower, program.upper
    )
    inside = primal.clip(program.lower, program.upper)
    bound = np.where(np.isfinite(bound), bound, inside)
    slack = abs(inside - bound)
    vanishes = (slack < _SHRINKING * abs(earlier - bound)) | (slack < _UNRESOLVED)
    values = _without_lone_traces(program, np.where(vanishes, bound, inside) + 0.0)
    stay = _missed(program, inside, values, primal)
    values[stay] = inside[stay]
    return values, stay


def shrinking_capacities(
    program: Program, unsettled: Ints, primal: Floats, last: Floats | None
) -> Ints:
    """Return the unsettled columns that limit the hours, and that still fall.

    A small capacity that is needed comes to rest. `last` is the candidate before.
    """
    assert program.hours is not None
    is_timed, timed_row = np.split(program.hours.place != TIMELESS, [len(primal)])
    timeless = unsettled[~is_timed[unsettled]]
    capacities = timeless[abs(program.matrix[:, timeless]).T @ timed_row > 0]
    if last is not None:
        falls = abs(primal[capacities]) < _FALLING * abs(last[capacities])
        capacities = capacities[falls]
    if len(capacities) and sum(program.matrix.shape) > _LARGE:
        return capacities[_limits_a_storage(program)[capacities]]
    return capacities


def _limits_a_storage(program: Program) -> np.ndarray:
    """Mark the columns that share an hour's row with a storage's level or flow."""
    assert program.hours is not None
    pattern, place = program.matrix.astype(bool), program.hours.place
    hour = place // program.hours.families
    is_timed, timed_row = np.split(place != TIMELESS, [pattern.shape[1]])
    is_even, even_row = np.split(hour % 2 == 0, [pattern.shape[1]])
    # Only a storage's balance holds a column of the hour before.
    has_odd, has_even = (pattern @ (is_timed & kind) for kind in (~is_even, is_even))
    is_balance = timed_row & np.where(even_row, has_odd, has_even)
    of_storage = is_timed & (pattern.T @ is_balance)
    return pattern.T @ (timed_row & (pattern @ of_storage))


def _missed(program: Program, inside: Floats, moved: Floats, primal: Floats) -> Ints:
    """Return the columns that must stay `inside`, as a row misses them once `moved`.

    A capacity and its flows can vanish together. Where a row does miss a column, all of
    that family stay which a row would miss if they vanished alone.
    """
    matrix = program.matrix
    noticeable = _NOTICED * (1 + program.sizes_of_rows(primal))
    allowed = _violation(program, matrix @ inside) + noticeable
    value = matrix @ moved
    if not (_violation(program, value) > allowed).any():
        return np.zeros(0, np.int64)

    # One column that stays can call for the next, in hundreds of rounds. So the rounds
    # look only at the columns that some row notices, and at their rows.
    columns = np.flatnonzero(inside != moved)
    change = matrix[:, columns] @ sparse.diags_array((inside - moved)[columns])
    change = change.tocoo()
    is_noticed = abs(change.data) > noticeable[change.row]
    rows, noticed = (
        np.flatnonzero(np.bincount(at[is_noticed])) for at in change.coords
    )
    change = change.tocsc()[:, noticed][rows]
    notices = (abs(change) / noticeable[rows, None] > 1).T.tocsr()
    family = np.unique(_families(program)[columns[noticed]], return_inverse=True)[1]
    stays, value, allowed = np.zeros(len(noticed), bool), value[rows], allowed[rows]
    lower, upper = program.row_lower[rows] - allowed, program.row_upper[rows] + allowed
    while True:
        now = value + change @ stays
        missed = ~stays & (notices @ ((now < lower) | (now > upper)))
        if not missed.any():
            return columns[noticed[stays]]
        stays |= np.bincount(family, missed)[family] > 0


def _without_lone_traces(program: Program, values: Floats) -> Floats:
    """Set a free column to 0 if it is all that is left of an equation with side 0."""
    is_trace = np.isinf(program.lower) & np.isinf(program.upper)
    is_trace &= (values != 0) & (abs(values) < _NOTICED)
    if not is_trace.any():
        return values
    pattern = program.matrix.astype(bool)
    is_lone = pattern @ (values != 0).astype(float) == 1
    is_lone &= (program.row_lower == 0) & (program.row_upper == 0)
    return np.where(is_trace & (pattern.T @ is_lone), 0, values)


def _families(program: Program) -> Ints:
    """Return each column's family. Without hours, all columns are one."""
    columns = len(program.cost)
    if program.hours is None:
        return np.zeros(columns, np.int64)
    place = program.hours.place[:columns]
    alone = -1 - np.arange(columns)
    return np.where(place == TIMELESS, alone, place % program.hours.families)


def _violation(program: Program, value: Floats) -> Floats:
    return np.maximum(program.row_lower - value, value - program.row_upper).clip(min=0)
