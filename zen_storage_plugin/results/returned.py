"""The classes that the public functions return. Costs are in the dataset's units."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .penalties import Penalties

REFERENCE = "reference"
BASE = "(base)"
"""What tables and figures call the scenario that has no name."""
CLOSE = 0.15
"""Two sizes of a storage count as alike within this share."""
HOLDS = 0.05
"""A design fails if operating it hourly costs more than this share too much."""


@dataclass(frozen=True)
class Run:
    """A finished ZEN-garden run.

    Attributes:
        folder: The result folder, which `validate` and `zen_garden.Results` take.
        dataset: The dataset's folder.
        statuses: By scenario, `optimal` or `suboptimal`, or `not solved` if `no_solve`
            was set. A pathway with `lookahead_steps` is `suboptimal`, as it is not
            proven optimal. The base scenario's name is an empty text.
        is_aggregated: False if every scenario was solved for every hour.
    """

    folder: Path
    dataset: Path
    statuses: dict[str, str]
    is_aggregated: bool = True


@dataclass(frozen=True)
class Comparison:
    """The tables of a study. docs/compare.md describes their columns.

    Attributes:
        results: One row for each run, with its status, objective, error and times.
        recommendations: For each dataset, the fastest run within 1%, 2% and 5%.
        costs: One row for each run, year, and technology or carrier.
        capacities: One row for each run, year, technology and capacity type.
        cycles: One row for each run, year and storage, with its full cycles a year.
        advice: By dataset, the run to start from. A dataset has none if its runs had
            no reference and were not operated hourly.
    """

    results: pd.DataFrame
    recommendations: pd.DataFrame
    costs: pd.DataFrame
    capacities: pd.DataFrame
    cycles: pd.DataFrame
    advice: dict[str, "Advice"] = field(default_factory=dict, repr=False)

    @property
    def complete(self) -> bool:
        """True if every run, and every operation that was asked for, has a result."""
        statuses = self.results.filter(["status", "hourly_status"])
        return bool((statuses.isna() | (statuses == "ok")).all(axis=None))


@dataclass(frozen=True)
class Advice:
    """The run of a study to start from, and what to do next.

    Attributes:
        row: The run's `method`, `steps`, `objective_error` and mean times. The method
            `reference` means that aggregation is best switched off.
        within: The tightest of the tolerances 1%, 2% and 5% that a method met, or None.
        commands: The commands to run next.
        is_luck: True if the same method is further off with more steps.
        validation: The one design that was operated to check the advice, if any.
        is_operated: True if all designs were operated, and ranked by their hourly cost.
        excess: By what share the operated design costs more than the hourly optimum,
            or without that, more than was planned or than the cheapest design.
        failed: The best aggregated run, like `row`, if its design fails the real year.
            Both have a `storage_error`, as in `results`.
    """

    row: dict[str, Any]
    within: float | None
    commands: list[str]
    is_luck: bool = False
    validation: "Validation | None" = None
    is_operated: bool = False
    excess: float | None = None
    failed: dict[str, Any] | None = None

    @property
    def is_usable(self) -> bool:
        """False if the design of `row` is known to fail, and no run is recommended."""
        return self.failed is None or self.row["method"] == REFERENCE


@dataclass
class Profiles:
    """The last year's hourly prices and levels of one dataset, by (method, steps)."""

    name: str
    reference: str
    notes: list[str]
    last_year: int = 0
    objective_unit: str = ""
    limits: dict[str, str] = field(default_factory=dict)
    """By storage, the limits that hold it back in every run."""
    price_units: dict[str, str] = field(default_factory=dict)
    prices: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    levels: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Validation:
    """One scenario's design, operated through every hour.

    Attributes:
        scenario: The scenario's name, or an empty text for the base scenario.
        objective: The net present cost as it was planned.
        hourly_cost: The net present cost when the design is operated hourly.
        gap: `(hourly_cost - objective) / abs(objective)`; None for an objective of 0.
        unserved_energy: By carrier, the demand left unserved in all modelled years.
        unserved_energy_by_node: The same by carrier and node.
        emissions_above_limit: The excess over the annual limits, summed over years.
        emissions_above_budget: The excess over the carbon budget.
        worst_hours: The hours with most unserved demand, up to ten per carrier and
            year. Each has a `year`, an `hour` from 0, a `carrier` and `unserved`.
        units: The units of `cost` and `emissions`, of `power` and `energy` by carrier,
            and of `level` by storage.
        notes: What was assumed, and what looks wrong.
        years: The figures of each year, with its annual costs.
        hourly: One row for each year and hour, with the unserved demand by carrier and
            the level by storage, summed over nodes.
        scenarios: By name, the validations of all scenarios.
        design: Where the design came from: `dataset`, `path`, `method`, `steps`, and
            the run's `sequence_file` or None. The advice rests on `fits_every_hour`,
            `may_look_ahead`, and the `settings_of_steps` that are not the default.
        shedding_prices: By carrier, what unserved demand is valued at, with the unit.
        results: The hourly operation as a ZEN-garden result folder, if it was saved.
        extra_cost: `hourly_cost - objective`, split into `unserved_demand`,
            `emissions` and `other`.
        unserved_share: By carrier, `unserved_energy` as a share of the demand.
        planned_unserved_energy: By carrier, what the plan itself has shed.
        extra_cost_by_carrier: For each carrier that adds to `extra_cost`, its part by
            `unserved_demand` and by `trade`, which is imports less exports.
        penalties: The shares of `objective` that pay for `shedding`, by carrier, and
            for an `overshoot` of emissions.
        storage: For each `year` and built `technology`, the `energy_capacity` in its
            `unit`, the `planned_cycles`, and the `cycles` of the hourly operation.
    """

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
    shedding_prices: dict[str, str] = field(default_factory=dict)
    results: Path | None = None
    extra_cost: dict[str, float] = field(default_factory=dict)
    unserved_share: dict[str, float] = field(default_factory=dict)
    planned_unserved_energy: dict[str, float] = field(default_factory=dict)
    extra_cost_by_carrier: dict[str, dict[str, float]] = field(default_factory=dict)
    penalties: Penalties = field(
        default_factory=lambda: Penalties(shedding={}, overshoot=0)
    )
    storage: list[dict[str, Any]] = field(default_factory=list)
