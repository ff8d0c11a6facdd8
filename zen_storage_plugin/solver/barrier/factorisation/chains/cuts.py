"""Join neighbouring chains in pairs, and eliminate the cut between them.

Each span of chains leaves a dense matrix over the year's timeless border, the cut after
it and its first cut. Two halves share a cut, which goes when they are joined. Last, the
year closes on its own first cut, and only the timeless border is left.

This tree follows from the number of chains alone. A process eliminates the cuts for
which it has both halves, so the result does not depend on who holds which chain.
"""

import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .....common.arrays import Floats
from ...kernels.blas import add_product, room_for_arguments
from ...kernels.compiled import kernel
from ...kernels.team import ThreadTeam
from ..pivots import safe_pivot

_ROWS_AT_ONCE = 128


class Span(NamedTuple):
    """Some consecutive stretches, which are numbered through all years."""

    first: int
    stop: int
    is_closed: bool = False
    """Whether it is a whole year, and its first cut has gone too."""

    @property
    def parts(self) -> tuple["Span", ...]:
        """The spans that are joined to give this one. A single stretch has none."""
        if self.is_closed:
            return (Span(self.first, self.stop),)
        middle = (self.first + self.stop) // 2
        return (Span(self.first, middle), Span(middle, self.stop)) * (
            middle > self.first
        )

    def lies_in(self, numbers: range) -> bool:
        """Return whether all its stretches have such numbers."""
        return numbers.start <= self.first and self.stop <= numbers.stop

    def overlap(self, numbers: range) -> range:
        """Return those of the numbers that its stretches have."""
        return range(max(self.first, numbers.start), min(self.stop, numbers.stop))


class Remainder(NamedTuple):
    """What a span adds to the matrix of its border, next cut and first cut."""

    matrix: Floats
    """Only its lower triangle counts."""
    diagonal: Floats
    """The first cut's own, before anything was eliminated."""


class Cut:
    """Eliminates the rows that the parts of a span share, and solves for them."""

    def __init__(self, span: Span, linked: int) -> None:
        self.span, self._linked = span, linked

    def factorise(
        self, left: Remainder, right: Remainder | None = None
    ) -> Remainder | Floats:
        """Return the span's remainder, or of a closed year its lower triangle."""
        matrix, other = left.matrix, (right or left).matrix
        border, first, following = self._places(len(matrix))
        # Only lower triangles are kept, and the cut's own rows need the upper one.
        own = (matrix[following, following] + other[first, first]).T
        to_border = matrix[following, border] + other[first, border]
        onward, back = other[first, following], matrix[first, following].T
        if right is None:
            self._eliminate([own + onward + back, to_border], left.diagonal, matrix)
            return matrix[border, border][np.tri(border.stop, dtype=bool)]
        rows = [own, to_border, onward, back.copy()]
        for top, stop in _panels(border.stop):
            matrix[top:stop, :stop] += other[top:stop, :stop]
        matrix[following], matrix[first, following] = other[following], 0
        self._eliminate(rows, right.diagonal, matrix)
        return left

    def forward(self, left: Floats, right: Floats | None = None) -> Floats:
        """Return the span's right side, given those of its parts."""
        border, first, following = self._places(len(left))
        if right is None:
            parts = [left[following] + left[first], left[border]]
        else:
            parts = [left[following] + right[first], left[border] + right[border]]
            parts += [right[following], left[first]]
        self._halfway = np.concatenate(parts)
        _forward(self._rows, self._halfway)
        return self._halfway[self._linked :]

    def backward(self, known: Floats) -> list[Floats]:
        """Return the solution around each part, given that around the span."""
        solution = np.append(self._halfway[: self._linked], known)
        _backward(self._rows, solution)
        own = solution[: self._linked]
        if self.span.is_closed:
            return [np.concatenate([known, own, own])]
        border, first, following = (known[part] for part in self._places(len(known)))
        halves = (border, own, first), (border, following, own)
        return [np.concatenate(half) for half in halves]

    def _places(self, size: int) -> tuple[slice, slice, slice]:
        """Return where the border, the first cut and the next cut lie."""
        following, first = size - 2 * self._linked, size - self._linked
        return slice(following), slice(first, size), slice(following, first)

    def _eliminate(self, parts: list[Floats], diagonal: Floats, matrix: Floats) -> None:
        """Factorise the cut's rows, and subtract their product from `matrix`."""
        self._rows = rows = np.ascontiguousarray(np.hstack(parts))
        count, width = rows.shape
        _factorise(rows, diagonal)
        scaled, room = rows * rows.diagonal()[:, None], room_for_arguments()
        for top, stop in _panels(width - count) if count else ():
            # BLAS reads these arrays as their transposes.
            factors = (
                (rows.ravel()[count:], width),
                (scaled.ravel()[count + top :], width),
            )
            target = matrix[top:].ravel(), len(matrix)
            add_product(-1.0, (stop, stop - top, count), *factors, target, room)


def _panels(size: int) -> Iterator[tuple[int, int]]:
    """Return ranges of rows, by which a lower triangle is worked on."""
    return pairwise([*range(0, size, _ROWS_AT_ONCE), size])


class Cuts:
    """Holds the cuts that one process eliminates."""

    def __init__(self) -> None:
        self._cuts: list[Cut] = []  # each before those of its parts
        self._above: dict[Span, Cut] = {}

    def add(self, span: Span, linked: int, is_own: Callable[[Span], bool]) -> None:
        """Take on those of a span's cuts that are this process's own."""
        if span.parts and is_own(span):
            self._cuts.append(Cut(span, linked))
            self._above |= dict.fromkeys(span.parts, self._cuts[-1])
        for part in span.parts:
            self.add(part, linked, is_own)

    def gather(
        self,
        team: ThreadTeam,
        spans: list[Span],
        part_of: Callable[[Span], Any],
        join: Callable[..., Any],
    ) -> dict[Span, Any]:
        """Join the spans' parts as far as possible, and return those that are left.

        The thread that finishes a cut's second part joins both, so few wait in memory.
        """
        waiting, lock = dict[Span, Any](), threading.Lock()

        def climb(span: Span) -> None:
            part = part_of(span)
            while True:
                cut = self._above.get(span)
                with lock:
                    waiting[span] = part
                    if cut is None or not waiting.keys() >= set(cut.span.parts):
                        return
                    parts = [waiting.pop(each) for each in cut.span.parts]
                with np.errstate(all="ignore"):  # shows in the next residuals
                    span, part = cut.span, join(cut, *parts)
                del parts

        team.each(climb, [(span,) for span in spans])
        return waiting

    def spread(self, known: dict[Span, Floats]) -> dict[Span, Floats]:
        """Return the solutions around the smallest spans that these cuts can give."""
        known = dict(known)
        for cut in self._cuts:
            if cut.span in known:
                parts = cut.backward(known.pop(cut.span))
                known |= zip(cut.span.parts, parts, strict=True)
        return known


@kernel
def _factorise(rows: Floats, diagonal: Floats) -> None:
    """Eliminate each row from those below it. Its diagonal becomes its inverse."""
    for pivot in range(len(rows)):
        inverse = 1 / safe_pivot(rows[pivot, pivot], diagonal[pivot])
        rows[pivot, pivot] = inverse
        for row in range(pivot + 1, len(rows)):
            factor = rows[pivot, row] * inverse
            source, target = rows[pivot, row:], rows[row, row:]
            for at in range(len(target)):
                target[at] -= factor * source[at]


@kernel
def _forward(rows: Floats, vector: Floats) -> None:
    for pivot in range(len(rows)):
        value = vector[pivot] * rows[pivot, pivot]
        source, rest = rows[pivot, pivot + 1 :], vector[pivot + 1 :]
        for at in range(len(rest)):
            rest[at] -= value * source[at]


@kernel
def _backward(rows: Floats, vector: Floats) -> None:
    for pivot in range(len(rows) - 1, -1, -1):
        source, rest, total = rows[pivot, pivot + 1 :], vector[pivot + 1 :], 0.0
        for at in range(len(rest)):
            total += source[at] * rest[at]
        vector[pivot] = (vector[pivot] - total) * rows[pivot, pivot]
