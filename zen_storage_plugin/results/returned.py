"""What the commands return. The docs list the fields."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..arrays import Floats, Ints
from .ratios import excess_over

REFERENCE = "reference"
ROUNDS_RAN_OUT = "--rounds allowed no more"


@dataclass(frozen=True)
class Run:
    """`folder` is what `validate` and `zen_garden.Results` take."""

    folder: Path
    dataset: Path
    statuses: dict[str, str]
    """By scenario: optimal, suboptimal, or with `no_solve`, not solved."""
    is_aggregated: bool = True
    """False if every scenario was solved for every hour."""


@dataclass(frozen=True)
class Comparison:
    """The tables of a study."""

    results: pd.DataFrame
    recommendations: pd.DataFrame
    costs: pd.DataFrame
    capacities: pd.DataFrame
    cycles: pd.DataFrame
    advice: dict[str, "Advice"] = field(default_factory=dict, repr=False)
    """By dataset, where it has a reference."""

    @property
    def complete(self) -> bool:
        statuses = self.results.filter(["status", "hourly_status"])
        return bool((statuses.isna() | (statuses == "ok")).all(axis=None))


@dataclass(frozen=True)
class Advice:
    """The run to start from, and what to do next."""

    row: dict[str, Any]
    within: float | None
    """The tightest tolerance that any run met."""
    commands: list[str]
    is_luck: bool = False
    """Whether the same method errs by more with more steps."""
    validation: "Validation | None" = None


@dataclass
class Profiles:
    """The last year's hourly tables of one dataset, by (method, steps)."""

    name: str
    reference: str
    notes: list[str]
    last_year: int = 0
    objective_unit: str = ""
    price_units: dict[str, str] = field(default_factory=dict)
    prices: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    levels: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Validation:
    """One scenario's design, operated hourly."""

    scenario: str
    objective: float
    hourly_cost: float
    gap: float | None
    unserved_energy: dict[str, float]
    unserved_energy_by_node: dict[str, dict[str, float]]
    emissions_above_limit: float
    emissions_above_budget: float
    worst_hours: list[dict[str, Any]]
    units: dict[str, Any]
    notes: list[str]
    years: list[dict[str, Any]]
    hourly: pd.DataFrame = field(repr=False)
    scenarios: dict[str, "Validation"] = field(default_factory=dict, repr=False)
    design: dict[str, Any] = field(default_factory=dict)
    """The `dataset` with its `path`, the `method` and the `steps` that it came from."""
    shedding_prices: dict[str, str] = field(default_factory=dict)
    """By carrier, with the unit."""
    results: Path | None = None
    """The hourly operation as a ZEN-garden result folder, if it was saved."""


@dataclass(frozen=True)
class Refinement:
    sequence: Ints
    rounds: pd.DataFrame
    best_round: int
    validation: Validation
    """Of a real ZEN-garden run with the sequence."""
    notes: list[str]
    lower_bound: float | None = None
    bound_source: str = ""
    """What the bound is, or why there is none."""
    tolerance: float = 0.0
    weights: dict[str, Floats] = field(default_factory=dict, repr=False)
    """By node, what each hour counts for in a step's mean; empty for plain means."""
    stopped_because: str = ""

    @property
    def most_excess(self) -> float | None:
        """The most by which the design can cost more than the best possible."""
        cost, bound = self.validation.hourly_cost, self.lower_bound
        # Between a loss and a profit, the optimum may be as near 0 as it likes.
        if bound is None or bound < 0 <= cost:
            return None
        return excess_over(cost, bound)

    @property
    def within_tolerance(self) -> bool:
        gap = self.validation.gap
        return gap is not None and abs(gap) <= self.tolerance
