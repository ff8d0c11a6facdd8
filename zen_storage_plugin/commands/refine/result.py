"""What `refine` returns, and the same as `refinement.json`."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...aggregation.sequence import count_steps
from ...common.arrays import Floats, Ints, excess_over
from ...common.text import near
from ..validate.result import HOLDS, Validation

ROUNDS_RAN_OUT = "--rounds allowed no more"
_LITTLE_LONGER = 2  # times a run with the steps


@dataclass(frozen=True)
class Refinement:
    """The steps that `refine` found, and how one scenario's design fares with them.

    Attributes:
        sequence: The step of each hour.
        rounds: One row for each round, with the base scenario's objective, hourly cost
            and gap, and the worst scenario's gap. The kept round also has the larger
            gap of two designs for other investment costs, if its own design holds.
        best_round: The number of the round that was kept, from 1.
        validation: The hourly operation of a real ZEN-garden run with the sequence.
        notes: What the rounds assumed.
        lower_bound: A proven lower bound on the hourly optimum, or None.
        bound_source: What the bound is, or why there is none.
        tolerance: The tolerance that was asked for.
        weights: By node, what each hour counts for in a step's mean. It is empty for
            plain means.
        stopped_because: Why there were no more rounds.
        scenarios: By name, the same for every scenario that was checked. The base
            scenario's name is an empty text.
        failed: By name, why a scenario could not be run or operated with the steps.
        learnt_from: Whether the steps were fitted to this scenario.
        bound_is_optimum: Whether `lower_bound` is the hourly optimum itself.
        capacities: The design's `capacity` by year and technology, summed over nodes.
            The column `optimum` has the hourly optimum's, where that is known.
        results: The design's ZEN-garden result folder.
        run_seconds: How long that run took.
        hourly_run_seconds: How long a run of every hour takes, or None.
        step_counts: With `steps="auto"`, one row for each count that was tried.
    """

    sequence: Ints
    rounds: pd.DataFrame
    best_round: int
    validation: Validation
    notes: list[str]
    lower_bound: float | None = None
    bound_source: str = ""
    tolerance: float = 0.0
    weights: dict[str, Floats] = field(default_factory=dict, repr=False)
    stopped_because: str = ""
    scenarios: dict[str, "Refinement"] = field(default_factory=dict, repr=False)
    failed: dict[str, str] = field(default_factory=dict)
    learnt_from: bool = True
    bound_is_optimum: bool = False
    capacities: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    results: Path | None = None
    run_seconds: float | None = None
    hourly_run_seconds: float | None = None
    step_counts: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def most_excess(self) -> float | None:
        """The largest share by which the design can cost more than the optimum."""
        cost, bound = self.validation.hourly_cost, self.lower_bound
        # Between a loss and a profit, the optimum may be as near 0 as it likes.
        if bound is None or bound < 0 <= cost:
            return None
        return excess_over(cost, bound)

    @property
    def excess(self) -> float | None:
        """The share by which the design costs more than the optimum, if known."""
        return self.most_excess if self.bound_is_optimum else None

    @property
    def within_tolerance(self) -> bool:
        """True if the gaps' sizes and the known excesses are at most `tolerance`.

        That takes in this scenario, and all in `scenarios` that were learnt from.
        """
        return all(
            each.validation.gap is not None
            and miss(each.validation.gap, each.excess) <= self.tolerance
            for each in self._judged()
        )

    @property
    def fails(self) -> bool:
        """True if one of the same scenarios has a gap above both 5% and `tolerance`."""
        allowed = max(HOLDS, self.tolerance)
        return any((each.validation.gap or 0) > allowed for each in self._judged())

    @property
    def needs_no_steps(self) -> bool:
        """True if a run of every hour takes at most twice as long as the design's."""
        hourly, aggregated = self.hourly_run_seconds, self.run_seconds
        return bool(hourly and aggregated and hourly <= _LITTLE_LONGER * aggregated)

    def _judged(self) -> list["Refinement"]:
        return [self, *(each for each in self.scenarios.values() if each.learnt_from)]


def miss(gap: float | None, excess: float | None) -> float:
    """Return what a tolerance bounds: the size of a design's gap, and its excess."""
    return max(abs(gap or 0), excess or 0)


def as_json(result: Refinement) -> dict[str, Any]:
    """Return the content of `refinement.json`."""
    shared = ("tolerance", "stopped_because", "best_round", "needs_no_steps", "failed")
    return {
        "steps": count_steps(result.sequence),
        "weighted": bool(result.weights),
        **_of_scenario(result),
        **{name: getattr(result, name) for name in shared},
        "notes": result.notes + result.validation.notes,
        "scenarios": {
            name: _of_scenario(scenario) for name, scenario in result.scenarios.items()
        },
        "rounds": _records(result.rounds),
        "step_counts": _records(result.step_counts),
    }


def _of_scenario(result: Refinement) -> dict[str, Any]:
    of_design = ("objective", "hourly_cost", "gap", "unserved_energy", "notes")
    of_result = (
        *("learnt_from", "within_tolerance", "fails", "lower_bound", "bound_source"),
        *("most_excess", "excess", "run_seconds", "hourly_run_seconds"),
    )
    return {
        **{name: getattr(result.validation, name) for name in of_design},
        **{name: getattr(result, name) for name in of_result},
        "results": result.results and near(result.results),
        "capacities": _records(result.capacities),
    }


def _records(table: pd.DataFrame | None) -> list[Any]:
    return [] if table is None else table.replace(math.nan, None).to_dict("records")
