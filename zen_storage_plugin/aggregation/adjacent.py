"""Ward's clustering restricted to neighbours in time (Pineda and Morales 2018)."""

import heapq
from collections.abc import Collection

import numpy as np

from ..common.arrays import Floats, Ints


def merge_adjacent(points: Floats, segments: int, alone: Collection[int] = ()) -> Ints:
    """Merge neighbours, cheapest first, until `segments` are left.

    Points in `alone` stay segments of their own. Returns each point's segment.
    """
    count = len(points)
    # A segment is known by its first point.
    sums, size = points.copy(), [1] * count
    before = list(range(-1, count - 1))
    age = list(range(count))
    opens_segment = np.ones(count, dtype=bool)
    offers: list[tuple[float, int, int, int, int]] = []

    def offer(left: int) -> None:
        if left < 0 or (right := left + size[left]) >= count:
            return
        if left in alone or right in alone:
            return
        shift = sums[left] / size[left] - sums[right] / size[right]
        # A running sum and ties broken by age round and choose as tsam does.
        distance = np.add.accumulate(shift * shift)[-1]
        cost = size[left] * size[right] / (size[left] + size[right]) * distance
        older, newer = sorted((age[left], age[right]))
        heapq.heappush(offers, (cost, newer, older, left, right))

    for left in range(count - 1):
        offer(left)
    merges = 0
    while count - merges > segments:
        _, newer, older, left, right = heapq.heappop(offers)
        if {age[left], age[right]} != {newer, older}:
            continue
        sums[left] += sums[right]
        size[left] += size[right]
        age[left], age[right] = count + merges, -1
        opens_segment[right] = False
        if left + size[left] < count:
            before[left + size[left]] = left
        offer(before[left])
        offer(left)
        merges += 1
    return np.cumsum(opens_segment) - 1


def fewest_segments(count: int, alone: list[int]) -> int:
    """Return how many segments `count` neighbours need if some stay `alone`."""
    is_alone = np.isin(np.arange(count), alone)
    return 1 + int(np.count_nonzero(is_alone[1:] | is_alone[:-1]))
