"""What `compare` and `demo` return. Costs are in the dataset's units."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...common.status import Status
from ..validate.result import Validation

REFERENCE = "reference"


@dataclass(frozen=True)
class Comparison:
    """The tables of a study. The manual's page of results has their columns.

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
        return bool((statuses.isna() | (statuses == Status.OK)).all(axis=None))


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
