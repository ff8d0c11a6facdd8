"""Set what an interior point has all but left unused to exactly its bound."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.arrays import Floats, Ints
from ..check import TOLERANCE
from . import tuning
from .blocks.block import BLOCK, Block, Vector
from .blocks.runs import EQUATION, INEQUALITY, kinds_of_nodes
from .form import BarrierForm
from .step import CORRECTOR
from .workspace import DIAGONAL, OF_NODES, RIGHT_SIDE, SIZES, SPARE

_FALLING = 0.7  # from one candidate to the next, which has a tenth of its gap
_LARGE = 1_000_000
"""With more rows and columns, only storages are waited for. A plant's last kilowatts
would take a quarter more time."""
_UNRESOLVED = 1e-9  # in scaled units, the barrier's accuracy
_NOTICED = TOLERANCE / 10

# These vectors are idle between two iterations, if the residuals are measured anew.
_INSIDE, _MARKS, _ALLOWED = CORRECTOR.unknowns, SPARE, RIGHT_SIDE
_TOTALS, _NOTICEABLE = OF_NODES, DIAGONAL


class Zeros:
    """Moves the unused columns of a form's candidates onto their bounds."""

    def __init__(self, form: BarrierForm) -> None:
        self._form = form
        self._last: Floats | None = None

    def settle(self, candidate: Vector, earlier: Vector, answer: Vector) -> bool:
        """Write the answer, and return whether all has settled that must.

        With hours, only the capacities must. `earlier` has the columns' values at a
        larger gap. The vectors of the residuals are overwritten.
        """
        form = self._form
        if any(form.each(_onto_bounds, BLOCK, candidate, earlier, _INSIDE, answer)):
            marking = _mark_lone_terms, (BLOCK, _TOTALS, SIZES, _MARKS)
            form.multiply(answer, _TOTALS, SIZES, then=marking, takes_largest=True)
            form.multiply(
                _MARKS, _TOTALS, SIZES, then=(_drop_traces, (BLOCK, SIZES, answer))
            )
        unsettled = self._keep_what_rows_miss(answer)
        if form.hours is None:
            return not len(unsettled)
        return not self._has_shrinking_capacities(
            unsettled, form.timeless.whole[answer]
        )

    def _keep_what_rows_miss(self, answer: Vector) -> Ints:
        """Put back the columns that a row misses, and return their families.

        A capacity and its flows can vanish together. Where a row does miss a column,
        all of that family stay which a row would miss if they vanished alone.
        """
        form, staying = self._form, np.zeros(0, np.int64)

        def multiply(
            vector: Vector,
            then: Callable[..., Any],
            *given: Vector,
            largest: bool = False,
        ) -> list[Any]:
            step = then, (BLOCK, *given)
            return form.multiply(
                vector, _TOTALS, SIZES, then=step, takes_largest=largest
            )

        multiply(_INSIDE, _allow, _TOTALS, SIZES, _NOTICEABLE, _ALLOWED, _MARKS)
        multiply(_MARKS, _forget_unnoticed, SIZES, answer, _INSIDE, largest=True)
        # One column that stays can call for the next.
        while any(multiply(answer, _alarm, _TOTALS, _NOTICEABLE, _ALLOWED, _MARKS)):
            found = multiply(
                _MARKS, _missed_families, SIZES, answer, _INSIDE, largest=True
            )
            if not len(missed := np.unique(np.concatenate(found))):
                break
            form.ask(_put_back, BLOCK, missed, _INSIDE, answer)
            staying = np.append(staying, missed)
        return staying

    def _has_shrinking_capacities(self, unsettled: Ints, values: Floats) -> bool:
        """Return whether an unsettled column limits the hours, and still falls.

        A small capacity that is needed comes to rest.
        """
        form, hours = self._form, self._form.hours
        assert hours is not None
        links = hours.limits_storage if form.size > _LARGE else hours.is_limit
        capacities = hours.partner[links]
        sizes = abs(values[capacities])
        last, self._last = self._last, sizes
        falls = True if last is None else sizes < _FALLING * last
        return bool(
            (np.isin(form.timeless.families[capacities], unsettled) & falls).any()
        )


def _onto_bounds(
    block: Block, candidate: Floats, earlier: Floats, inside: Floats, moved: Floats
) -> bool:
    """Write the values within and on their bounds. Return whether traces are left.

    A slack times its multiplier falls with the gap. So the slack of a bound that holds
    at the optimum falls too, while any other settles, however small it is. This is
    Tapia's indicator, and needs no unit.
    """
    inside[:] = moved[:] = candidate
    lower, upper, values, before = map(
        block.of_columns, (*block.limits[:2], candidate, earlier)
    )
    bound = np.where(values - lower <= upper - values, lower, upper)
    block.of_columns(inside)[:] = values = values.clip(lower, upper)
    bound = np.where(np.isfinite(bound), bound, values)
    slack = abs(values - bound)
    vanishes = (slack < tuning.SHRINKING * abs(before - bound)) | (slack < _UNRESOLVED)
    block.of_columns(moved)[:] = np.where(vanishes, bound, values) + 0.0
    return bool(_is_trace(block, moved).any())


def _is_trace(block: Block, values: Floats) -> np.ndarray:
    """Mark the free columns that are nearly 0."""
    is_free = block.is_column & np.isinf(block.limits[:2]).all(axis=0)
    return is_free & (values != 0) & (abs(values) < _NOTICED)


def _mark_lone_terms(
    block: Block, totals: Floats, largest: Floats, marks: Floats
) -> None:
    """Mark the equations with a side of 0 that have only one term left."""
    is_balance = (kinds_of_nodes(block.runs) == EQUATION) & (block.limits.lower == 0)
    marks[:] = is_balance & (abs(totals) == largest)


def _drop_traces(block: Block, in_marked_rows: Floats, values: Floats) -> None:
    values[_is_trace(block, values) & (in_marked_rows > 0)] = 0


def _violation(block: Block, values: Floats) -> Floats:
    lower, upper, _ = block.limits
    return np.maximum(lower - values, values - upper).clip(min=0)


def _binds(block: Block) -> np.ndarray:
    kind = kinds_of_nodes(block.runs)
    return (kind == INEQUALITY) | (kind == EQUATION)


def _allow(
    block: Block,
    totals: Floats,
    sizes: Floats,
    noticeable: Floats,
    allowed: Floats,
    marks: Floats,
) -> None:
    """Write what each row notices and may miss. A mark is the inverse of the first."""
    noticeable[:] = _NOTICED * (1 + sizes)
    allowed[:] = np.where(_binds(block), _violation(block, totals) + noticeable, np.inf)
    marks[:] = np.isfinite(allowed) / noticeable


def _is_noticed(in_marked_rows: Floats, moved: Floats, inside: Floats) -> np.ndarray:
    return in_marked_rows * abs(inside - moved) > 1


def _forget_unnoticed(
    block: Block, in_marked_rows: Floats, moved: Floats, inside: Floats
) -> None:
    np.copyto(inside, moved, where=~_is_noticed(in_marked_rows, moved, inside))


def _alarm(
    block: Block, totals: Floats, noticeable: Floats, allowed: Floats, marks: Floats
) -> bool:
    """Mark only the rows that miss too much, and return whether there are any."""
    marks[:] = (_violation(block, totals) > allowed) / noticeable
    return bool(marks.any())


def _missed_families(
    block: Block, in_marked_rows: Floats, moved: Floats, inside: Floats
) -> Ints:
    return np.unique(block.families[_is_noticed(in_marked_rows, moved, inside)])


def _put_back(block: Block, families: Ints, inside: Floats, moved: Floats) -> None:
    np.copyto(moved, inside, where=np.isin(block.families, families, kind="table"))
