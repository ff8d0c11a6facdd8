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
from .blocks.block import BLOCK, Block, Vector, copy_columns
from .hard_bounds import WEIGHTS
from .iterate import Iterate, Point
from .kernels.compiled import kernel
from .newton import Equations, NewtonSystem, expand, write_right_side
from .residuals import Residuals
from .step import CORRECTOR, predict
from .workspace import OF_NODES, SIZES

_FIRMNESS = CORRECTOR.multiplier


def project(
    system: NewtonSystem, point: Point, step: Point, residuals: Residuals, best: Vector
) -> None:
    """Write into `best` the point on the face that the iterates are heading for.

    If no round finds that face, it is not feasible, and fails the caller's check. The
    vectors of `step` are overwritten, and so are those of the residuals.
    """
    form = system.form
    system.factorise(point, residuals)
    predict(system, step)
    form.ask(_guess, point, step, _FIRMNESS)
    form.ask(_only_of_rows, BLOCK, OF_NODES)
    firm = replace(point, multiplier=WEIGHTS)
    face = replace(CORRECTOR, multiplier=point.multiplier)

    def close(of_firm_bounds: bool, removes_residuals: bool) -> None:
        """Move `face` so that some slacks, and perhaps the residuals, go to 0."""
        form.ask(_aim, face, firm, _FIRMNESS, of_firm_bounds, step)
        equations = system.equations(step, removes_residuals)
        form.ask(_write_right_sides, equations)
        system.solve(step, removes_residuals)
        form.ask(_expand_all, equations)
        form.ask(_move, BLOCK, face, step)

    def largest_miss() -> float:
        return float(np.max(form.each(_largest_miss, BLOCK, face, SIZES)))

    for _ in range(tuning.PROJECTION_ROUNDS):
        form.ask(_begin_round, point, _FIRMNESS, firm, face)
        system.factorise(firm, residuals, enough=tuning.BROKEN_SLACK)
        # The weights are finite, so each solve leaves a small share for the next.
        for solve in range(tuning.PROJECTION_SOLVES):
            close(of_firm_bounds=True, removes_residuals=not solve)
        if not largest_miss() > tuning.BEARABLE_MISS:
            break
        form.ask(_guess_again, BLOCK, point, face, SIZES, _FIRMNESS)

    # Taking back what rows have yielded to firm bounds can break other bounds. So it
    # goes on only while the largest miss falls.
    form.ask(np.copyto, best, face.unknowns)
    least = np.inf
    for solves_left in reversed(range(tuning.MENDING_SOLVES + 1)):
        if not (miss := max(Residuals.at(form, face).primal, largest_miss())) < least:
            break
        form.ask(copy_columns, BLOCK, face.unknowns, best)
        if (least := miss) > tuning.MENDED_ERROR and solves_left:
            form.ask(_only_of_rows, BLOCK, OF_NODES)
            close(of_firm_bounds=False, removes_residuals=True)
        else:
            break


def _guess(point: Iterate, step: Iterate, firmness: Floats) -> None:
    """Write how firmly each bound is held."""
    holds = step.slack / point.slack < step.multiplier / point.multiplier
    firmness[:] = np.where(holds, tuning.PROJECTION_WEIGHT, 1)


def _room(block: Block, face: Iterate, sizes: Floats) -> Floats:
    """Return each slack, relative to what a miss of its bound is judged against."""
    node, _, bound = block.listed_bounds()
    return face.slack / (1 + np.where(block.is_column[node], abs(bound), sizes[node]))


def _guess_again(
    block: Block, point: Iterate, face: Iterate, sizes: Floats, firmness: Floats
) -> None:
    room = _room(block, face, sizes)
    is_open = face.slack > tuning.OPEN_SHARE * point.slack
    firmness[is_open & (room > tuning.BROKEN_SLACK)] = 1
    firmness[room < -tuning.BROKEN_SLACK] *= tuning.PROJECTION_WEIGHT


def _only_of_rows(block: Block, residuals: Floats) -> None:
    block.of_columns(residuals)[:] = 0


def _begin_round(
    point: Iterate, firmness: Floats, firm: Iterate, face: Iterate
) -> None:
    np.multiply(point.multiplier, firmness, out=firm.multiplier)
    face.unknowns[:], face.slack[:] = point.unknowns, point.slack


def _aim(
    face: Iterate, firm: Iterate, firmness: Floats, of_firm_bounds: bool, step: Iterate
) -> None:
    """Ask for the slacks of the firm bounds, or else of the broken ones, to vanish."""
    chosen = firmness > 1 if of_firm_bounds else face.slack < 0
    step.multiplier[:] = -firm.multiplier * face.slack * chosen


def _move(block: Block, face: Iterate, step: Iterate) -> None:
    block.of_columns(face.unknowns)[:] += block.of_columns(step.unknowns)
    face.slack[:] += step.slack


def _largest_miss(block: Block, face: Iterate, sizes: Floats) -> float:
    return float(-_room(block, face, sizes).min(initial=0))


@kernel
def _write_right_sides(equations: Equations) -> None:
    for run in range(len(equations.runs)):
        write_right_side(equations.runs[run], equations)


@kernel
def _expand_all(equations: Equations) -> None:
    for run in range(len(equations.runs)):
        expand(equations.runs[run], equations)
