"""Finish early, by projecting an iterate onto the face of the optimal solutions.

Near the end, each iteration only shrinks the slacks that are 0 at the optimum by a
small factor. Newton's step shows which those are, and a few more solves take them to 0
while all rows keep holding (Mehrotra and Ye 1993, Mathematical Programming 62).

Among millions of bounds, some guesses are always wrong. Bounds that cannot hold
together share the miss, so that some are broken and the others keep a slack. The next
round holds the broken ones more firmly, and lets the others go.
"""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .form import BarrierForm
from .iterate import Iterate, Residuals
from .newton import NewtonSystem


def projected(system: NewtonSystem, point: Iterate, residuals: Residuals) -> Floats:
    """Return the columns' values on the face that the iterates are heading for.

    If no round finds that face, they are not feasible, and fail the caller's check.
    """
    form = system.form
    system.factorise(point, residuals)
    step = system.direction("direction", -point.slack * point.multiplier, residuals)
    holds = step.slack / point.slack < step.multiplier / point.multiplier
    firmness = np.where(holds, tuning.PROJECTION_WEIGHT, 1).astype(np.float32)
    firm = point._replace(multiplier=form.for_bounds("weights"))
    face = Iterate.in_workspace(form, "corrector")._replace(multiplier=point.multiplier)
    sizes = _sizes_of_bounds(form, residuals)
    for _ in range(tuning.PROJECTION_ROUNDS):
        np.multiply(point.multiplier, firmness, out=firm.multiplier)
        system.factorise(firm, residuals, enough=tuning.BROKEN_SLACK)
        face.unknowns[:], face.slack[:] = point.unknowns, point.slack
        # The weights are finite, so each solve leaves a small share for the next.
        for solve in range(tuning.PROJECTION_SOLVES):
            left = None if solve else _of_rows(form, residuals)
            _close(system, face, firm, firmness > 1, left)
        room = face.slack / sizes
        if not room.min() < -tuning.BEARABLE_MISS:
            break
        is_open = face.slack > tuning.OPEN_SHARE * point.slack
        firmness[is_open & (room > tuning.BROKEN_SLACK)] = 1
        firmness[room < -tuning.BROKEN_SLACK] *= tuning.PROJECTION_WEIGHT
    values = _with_mended_rows(system, face, firm, sizes)
    Residuals.at(form, point)  # to give `residuals` its vectors back
    return values


def _sizes_of_bounds(form: BarrierForm, residuals: Residuals) -> np.ndarray:
    """Return what the check will judge a miss of each bound against."""
    node = form.bounds.node
    sizes = np.where(node < form.columns, abs(form.bounds.bound), residuals.size[node])
    return 1 + sizes.astype(np.float32)


def _with_mended_rows(
    system: NewtonSystem, face: Iterate, firm: Iterate, sizes: np.ndarray
) -> Floats:
    """Take back what rows have yielded to firm bounds, and return the columns' values.

    That can break other bounds, so it goes on only while the largest miss falls.
    """
    form, least = system.form, np.inf
    best = face.unknowns[: form.columns].copy()
    for solves in range(tuning.MENDING_SOLVES + 1):
        left = Residuals.at(form, face)
        miss = max(left.primal, -(face.slack / sizes).min())
        if not miss < least:
            break
        best[:], least = face.unknowns[: form.columns], miss
        if miss <= tuning.MENDED_ERROR or solves == tuning.MENDING_SOLVES:
            break
        _close(system, face, firm, face.slack < 0, _of_rows(form, left))
    return best


def _close(
    system: NewtonSystem,
    face: Iterate,
    firm: Iterate,
    chosen: np.ndarray,
    residuals: Residuals | None,
) -> None:
    """Move `face` so that the chosen slacks and any residuals go to 0."""
    columns, products = system.form.columns, system.form.for_bounds("products")
    np.multiply(firm.multiplier, face.slack, out=products)
    products *= -chosen.astype(np.int8)
    step = system.direction("direction", products, residuals)
    face.unknowns[:columns] += step.unknowns[:columns]
    face.slack[:] += step.slack


def _of_rows(form: BarrierForm, residuals: Residuals) -> Residuals:
    return replace(residuals, of_nodes=residuals.of_nodes * ~form.is_column)
