"""Find about the fewest steps that meet the tolerance, for `--steps auto`."""

import math
from collections.abc import Callable

import pandas as pd

from ...aggregation.sequence import count_runs
from .rounds import Rounds

_NEAR_ENOUGH = 1.5  # the ratio of the counts between which the answer is known to lie


def search_steps(
    refine_with: Callable[[int], Rounds], first: int, most: int
) -> tuple[Rounds, list[Rounds]]:
    """Return the rounds of the chosen count, and of all counts that were tried.

    The count doubles until it meets the tolerance, or halves until it misses it. If
    none meets it, the count that comes nearest is chosen.
    """
    tried: dict[int, Rounds] = {}
    steps: int | None = min(first, most)
    while steps is not None:
        tried[steps] = refine_with(steps)
        misses = {count: rounds.miss for count, rounds in tried.items()}
        steps = next_count(misses, tried[steps].tolerance, most)
    in_order = [tried[count] for count in sorted(tried)]
    meeting = (rounds for rounds in in_order if rounds.miss <= rounds.tolerance)
    return next(meeting, min(in_order, key=lambda rounds: rounds.miss)), in_order


def next_count(misses: dict[int, float], tolerance: float, most: int) -> int | None:
    """Return the next count to try, given each tried count's miss; None at the end."""
    counts = sorted(misses)
    doubled = min(2 * counts[-1], most) if counts[-1] < most else None
    enough = next((count for count in counts if misses[count] <= tolerance), None)
    if enough is None:
        # If two doublings have brought nothing, the steps are not what is lacking.
        earlier = [misses[count] for count in counts[:-2]]
        is_stuck = earlier and min(earlier) <= min(misses.values())
        return None if is_stuck else doubled
    too_few = max((count for count in counts if count < enough), default=0)
    if enough - too_few > 1 and enough > _NEAR_ENOUGH * too_few:
        return round(math.sqrt(enough * too_few)) or enough // 2
    # One count above the answer shows what more steps would give.
    return doubled if enough == counts[-1] else None


def as_table(tried: list[Rounds]) -> pd.DataFrame:
    """Return what each count of steps costs, and what its kept round gives."""

    def row(rounds: Rounds) -> dict[str, object]:
        kept, design = rounds.kept, rounds.kept.designs[0]
        return {
            "steps": rounds.steps,
            "storage_steps": count_runs(kept.sequence),
            "solve_seconds": design.solve_seconds,
            "hourly_cost": design.hourly_cost,
            "gap": design.gap,
            "miss": rounds.miss if math.isfinite(rounds.miss) else None,
            "meets_tolerance": rounds.miss <= rounds.tolerance,
        }

    return pd.DataFrame(map(row, tried)).astype(
        dict.fromkeys(("hourly_cost", "gap", "miss"), float)
    )
