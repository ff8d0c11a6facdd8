"""Warn where shedding or an overshoot is a notable part of a planned cost."""

from collections.abc import Iterable
from typing import TypedDict

_NOTABLE = 0.01  # of the planned cost


class Penalties(TypedDict):
    """The shares of a planned cost that pay for shedding and for overshoots."""

    shedding: dict[str, float]
    overshoot: float


def penalty_warning(of_runs: Iterable[Penalties]) -> str:
    """Return a warning if penalties are above 1% of any of these runs' costs."""
    runs, parts = list(of_runs), []
    up_to = "up to " * (len(runs) > 1)
    most = max((run["shedding"] for run in runs), key=_sum, default={})
    if (shed := _sum(most)) > _NOTABLE:
        named = [name for name, share in most.items() if share >= _NOTABLE * shed]
        names = ", ".join(sorted(named, key=lambda name: -most[name]))
        parts.append(f"{up_to}{shed:.1%} is for shed demand ({names})")
    if (overshoot := max((run["overshoot"] for run in runs), default=0)) > _NOTABLE:
        parts.append(f"{up_to}{overshoot:.1%} is for emissions above a limit or budget")
    return bool(parts) * (
        f"Of the planned cost, {', and '.join(parts)}. Such a penalty is no cost of "
        "supply, and it makes every percentage of the total look smaller."
    )


def _sum(shares: dict[str, float]) -> float:
    return sum(shares.values())
