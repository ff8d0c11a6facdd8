"""Run passes over all stretches, in this process or on a cluster's workers."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise, zip_longest
from typing import Any, Protocol

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.machine import gigabytes_in_use
from ....common.memory import OFFER_OF_CLUSTER, require_memory
from ....common.stored_series import Keep
from ...hours import Hours
from ..factorisation.chains.cuts import Cuts, Span
from ..kernels.team import ThreadTeam
from .block import BLOCK, Step, Vector
from .share import ForEach, Joining, Share, changed
from .stretch import Outside, Stretch
from .years import Year


class Hosts(Protocol):
    """The processes that hold the shares."""

    def share_out(self, gigabytes: Floats, of_thread: float) -> list[range]:
        """Make a share in each, given the memory of each stretch and of each thread."""

    def call(self, method: Callable[..., Any], given: dict[int, Any]) -> list[Any]:
        """Return `method(share, *arguments)` for each share that has arguments."""


class ThisProcess:
    """The `Hosts` of a solve without a cluster."""

    def __init__(self, team: ThreadTeam) -> None:
        self._team = team

    def share_out(self, gigabytes: Floats, of_thread: float) -> list[range]:
        threads = min(self._team.threads, len(gigabytes))
        require_memory(
            gigabytes_in_use() + gigabytes.sum() + threads * of_thread,
            f"The barrier, with {len(gigabytes):,} blocks of hours,",
            f"{OFFER_OF_CLUSTER} Use fewer years, nodes or threads.",
        )
        self._share = Share(range(len(gigabytes)), self._team)
        return [range(len(gigabytes))]

    def call(self, method: Callable[..., Any], given: dict[int, Any]) -> list[Any]:
        return [method(self._share, *given[0])]


class HourlyBlocks:
    """Collects steps, and has all stretches run them when a result is needed.

    So several steps share one pass through memory, and one exchange with each worker.
    """

    def __init__(
        self, hours: Hours, years: list[Year], hosts: Hosts, team: ThreadTeam
    ) -> None:
        self.years, self._hours, self._hosts, self._team = years, hours, hosts, team
        ends = [0, *accumulate(len(year.cuts) - 1 for year in years)]
        self.wholes = [Span(first, stop, True) for first, stop in pairwise(ends)]
        self.spans = [Span(number, number + 1) for number in range(ends[-1])]
        self.border: Ints = np.unique(np.concatenate([year.border for year in years]))
        self._waiting: list[tuple[Step, list[Any]]] = []
        self._shares = hosts.share_out(
            np.concatenate([year.bytes_of_stretches for year in years]) / 1e9,
            max(year.plan.bytes_of_thread for year in years) / 1e9,
        )
        self._cuts = Cuts()
        for year, whole in zip(years, self.wholes, strict=True):
            self._hand_out(year, whole)

    def _hand_out(self, year: Year, whole: Span) -> None:
        def is_between_shares(span: Span) -> bool:
            return not any(map(span.lies_in, self._shares))

        given = {}
        for at, numbers in enumerate(self._shares):
            if own := whole.overlap(numbers):
                hours = year.cuts[[own.start - whole.first, own.stop - whole.first]]
                given[at] = year, whole, year.table(self._hours.series, *hours)
        self._hosts.call(Share.add, given)
        self._cuts.add(whole, len(year.linked), is_between_shares)

    def ask(self, step: Step) -> Callable[[], list[Any]]:
        """Note a step, and return a function that gives its result in each stretch."""
        results: list[Any] = []
        self._waiting.append((step, results))

        def found() -> list[Any]:
            if not results:
                self._run(None)
            return results

        return found

    def joined(self, step: Step, join: Callable[..., Any]) -> list[Any]:
        """Run a step, and return for each year its results joined at all cuts."""
        self.ask(step)
        return self._run((-1, join))

    def from_borders(self, of_years: Sequence[Floats]) -> ForEach:
        """Return the solution around each stretch, given that of each year's border."""
        return ForEach(self._cuts.spread(dict(zip(self.wholes, of_years, strict=True))))

    def in_turn(
        self, span: Span, steps_of: Callable[[int], list[Step]]
    ) -> Iterator[tuple[int, list[Any]]]:
        """Yield the number and the results of each stretch in a span, in any order.

        This is for steps that carry whole vectors, so each share runs one stretch at a
        time. They run before any steps that are waiting.
        """
        for turn in zip_longest(*map(span.overlap, self._shares)):
            numbers = {at: one for at, one in enumerate(turn) if one is not None}
            given = {
                at: (self.spans[number], steps_of(number))
                for at, number in numbers.items()
            }
            results = self._hosts.call(Share.run_in, given)
            yield from zip(numbers.values(), results, strict=True)

    def keep_only(self, kept: Collection[Vector]) -> None:
        """Run the steps that are waiting, and give back all other vectors' memory."""
        self._run(None)
        self._hosts.call(
            Share.keep_only, dict.fromkeys(range(len(self._shares)), (kept,))
        )

    def multiply(
        self,
        vectors: tuple[Vector, Vector, Vector | Floats],
        takes_largest: bool,
        timeless: Floats,
        then: Step,
    ) -> tuple[list[Any], Floats]:
        """Do this part of `BarrierForm.multiply`. Return the `border`'s sums too."""
        edges, outside = self.ask((Stretch.edges, (BLOCK, vectors[0])))(), {}
        for year, whole in zip(self.years, self.wholes, strict=True):
            of_year, border = edges[whole.first : whole.stop], timeless[year.border]
            for at, span in enumerate(self.spans[whole.first : whole.stop]):
                after = of_year[(at + 1) % len(of_year)][1]
                outside[span] = Outside(of_year[at - 1][0], after, border)
        self.ask((Stretch.multiply, (BLOCK, ForEach(outside), takes_largest, *vectors)))
        results, join = self.ask(then), partial(_added, takes_largest)
        sums = np.zeros((len(self.border), 2))
        for year, part in zip(self.years, self._run((-2, join)), strict=True):
            places = np.searchsorted(self.border, year.border)
            sums[places] = join(None, sums[places], part)
        return results(), sums

    def series(self, vector: Vector, keep: Keep) -> np.ndarray:
        """Return each family's series in a vector. One year is fetched at a time."""
        self._run(None)
        series = np.empty(len(self._hours.is_column), object)
        for year, whole in zip(self.years, self.wholes, strict=True):
            found = self.in_turn(whole, lambda _: [(Stretch.by_hour, (BLOCK, vector))])
            parts = [part for _, [part] in sorted(found)]
            series[year.families] = np.fromiter(map(keep, np.hstack(parts)), object)
        return series

    def _run(self, joining: Joining | None) -> list[Any]:
        """Run the steps that are waiting, and return any joined result of each year."""
        waiting, self._waiting = self._waiting, []
        steps, parts = [step for step, _ in waiting], dict[Span, Any]()
        given = {
            at: (changed(steps, partial(ForEach.within, numbers=numbers)), joining)
            for at, numbers in enumerate(self._shares)
        }
        for of_stretches, joined in self._hosts.call(Share.run, given):
            parts |= joined
            for at, (_, results) in enumerate(waiting):
                results += [found[at] for found in of_stretches]
        if joining is None:
            return []
        parts = self._cuts.gather(self._team, list(parts), parts.pop, joining[1])
        return [parts[whole] for whole in self.wholes]


def _added(takes_largest: bool, _: object, *parts: Floats) -> Floats:
    """Return the totals and sizes of several parts of the same rows together."""
    sums = np.sum(parts, axis=0)
    if takes_largest:
        sums[:, 1] = np.max(parts, axis=0)[:, 1]
    return sums
