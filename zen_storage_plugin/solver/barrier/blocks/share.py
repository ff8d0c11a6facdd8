"""The stretches that one process holds, and its passes over them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.arrays import Floats
from ..factorisation.chains.cuts import Cuts, Span
from ..kernels.scratch import Scratchpad
from ..kernels.team import ThreadTeam
from .block import Block, Handle, Memory, Step, Vector
from .stretch import Stretch
from .years import Year

Joining = tuple[int, Callable[..., Any]]
"""Which step's results are joined at the cuts, and how: `join(cut, *parts)`."""


@dataclass(frozen=True)
class ForEach(Handle):
    """Gives each stretch a value of its own, and a timeless block the `default`.

    A solution may be given for a span of several, and is then solved for at their cuts.
    """

    values: dict[Span, Any]
    default: Any = None

    def of(self, block: Block) -> Any:
        return self.values[block.span] if isinstance(block, Stretch) else self.default

    def within(self, numbers: range) -> "ForEach":
        """Return the values for the stretches with these numbers."""
        return ForEach({s: v for s, v in self.values.items() if s.lies_in(numbers)})


def changed(steps: Sequence[Step], change: Callable[[ForEach], ForEach]) -> list[Step]:
    """Return the steps, with each `ForEach` among their arguments changed."""
    return [
        (work, tuple(change(one) if isinstance(one, ForEach) else one for one in given))
        for work, given in steps
    ]


class Share:
    """Holds the stretches with these `numbers`, and the cuts among them."""

    def __init__(self, numbers: range, team: ThreadTeam) -> None:
        self._numbers, self._team, self._room = numbers, team, Scratchpad()
        self._stretches: dict[Span, Stretch] = {}
        self._cuts, self._memory = Cuts(), Memory()

    def add(self, year: Year, whole: Span, table: Floats) -> None:
        """Make this share's stretches of a year. `table` begins at their first hour."""
        own = whole.overlap(self._numbers)
        cuts = year.cuts[own.start - whole.first : own.stop - whole.first + 1]
        for number, part in zip(
            own, np.hsplit(table, cuts[1:-1] - cuts[0]), strict=True
        ):
            span = Span(number, number + 1)
            self._stretches[span] = Stretch(year, span, part, self._memory, self._room)
        self._cuts.add(
            whole, len(year.linked), lambda span: span.lies_in(self._numbers)
        )

    def run(
        self, steps: list[Step], joining: Joining | None
    ) -> tuple[list[list[Any]], dict[Span, Any]]:
        """Return each stretch's results of the steps, and the parts that were joined.

        A stretch takes all steps in turn, while its vectors are in the cache.
        """
        steps = changed(steps, lambda given: ForEach(self._cuts.spread(given.values)))
        spans, results = list(self._stretches), dict[Span, list[Any]]()

        def part_of(span: Span) -> Any:
            results[span] = found = self._stretches[span].run(steps)
            if joining is None:
                return None
            part, found[joining[0]] = found[joining[0]], None
            return part

        parts = {}
        if joining is None:
            self._team.each(part_of, [(span,) for span in spans])
        else:
            parts = self._cuts.gather(self._team, spans, part_of, joining[1])
        return [results[span] for span in spans], parts

    def run_in(self, span: Span, steps: list[Step]) -> list[Any]:
        """Return the results of the steps in one stretch."""
        return self._stretches[span].run(steps)

    def keep_only(self, kept: Collection[Vector]) -> None:
        """Give the memory of all other vectors back."""
        self._memory.keep_only(kept)
