"""Estimate the memory of an aggregated run, and refuse it if it cannot fit.

A *place* is one technology at one node or on one edge. The constants are fitted to
measured peaks, and docs/speed.md sets them beside the peaks of other runs.
"""

from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from zen_garden.elements import ConversionTechnology

from ..aggregation.plan import Plan
from ..machine import available_gigabytes, require_memory
from .memory import System, count_nodes, count_places, years_at_once

_BASE_BYTES = 0.4e9
_BYTES_PER_PLACE_AND_HOUR = 100  # the hourly series, as ZEN-garden loads them
_BYTES_PER_PLACE_AND_STEP = 3_600
# Measured peaks grow nearly twice as fast up to this many places times steps.
_EARLY_COUNT, _EXTRA_BYTES_WHILE_EARLY = 1_000_000, 2_600
_BYTES_PER_LEVEL_CONSTRAINT, _BYTES_PER_LEVEL_VARIABLE = 300, 720
_BYTES_PER_PADDED_ENTRY = 90


def require_room(
    workflow: Any, plan: Plan, sizes: dict[str, int] | None = None
) -> None:
    """Refuse a run that cannot fit. `sizes` are known once the hours are clustered."""
    config = workflow.config
    size = AggregatedSize.of(
        Path(config.analysis.dataset), config.system.model_dump(), plan.steps
    )
    why_whole = workflow.state.builder.why_whole_model
    if sizes is not None:
        size = replace(
            size,
            steps=sizes["representative_steps"],
            level_constraints=sizes["storage_constraints"],
            level_variables=sizes["storage_variables"],
            padded_entries=_padded_entries(workflow) if why_whole else 0,
        )
    size.require_room(plan.steps_per_period, why_whole)


def _padded_entries(workflow: Any) -> int:
    """Return the conversion rule's size, which spans the carriers twice, per step."""
    converters = workflow.element_registry.all_elements_of_type(ConversionTechnology)
    inputs = {carrier for each in converters for carrier in each.input_carrier}
    outputs = {carrier for each in converters for carrier in each.output_carrier}
    of_a_converter = len(inputs | outputs) * (len(inputs) + len(outputs))
    return len(converters) * of_a_converter * len(workflow.config.system.set_nodes)


@dataclass(frozen=True)
class AggregatedSize:
    """What the memory of an aggregated run depends on."""

    places: int
    storages: int
    """The places that store."""
    hours: int
    steps: int
    years: int
    """Those that are optimised together."""
    level_constraints: int = 0
    level_variables: int = 0
    """Of one storage in one year. They are known only after the clustering."""
    padded_entries: int = 0
    """Of the largest array in one step, if the whole linopy model is built."""

    @classmethod
    def of(cls, dataset: Path, system: System, steps: int) -> Self:
        """Return the size as far as it is known before any series is read."""
        storages = len(system["set_storage_technologies"])
        return cls(
            count_places(dataset, system),
            storages * count_nodes(dataset, system),
            system["unaggregated_time_steps_per_year"],
            steps,
            years_at_once(system),
        )

    @property
    def gigabytes(self) -> float:
        """The estimated peak of the whole run."""
        per_step = (
            _BYTES_PER_PLACE_AND_STEP * self.places
            + _BYTES_PER_PADDED_ENTRY * self.padded_entries
        )
        of_levels = self.storages * (
            _BYTES_PER_LEVEL_CONSTRAINT * self.level_constraints
            + _BYTES_PER_LEVEL_VARIABLE * self.level_variables
        )
        loaded = _BYTES_PER_PLACE_AND_HOUR * self.places * self.hours
        # The hourly series are freed before the model is built.
        model = self.years * (self.steps * per_step + of_levels)
        early = min(self.places * self.steps * self.years, _EARLY_COUNT)
        model += _EXTRA_BYTES_WHILE_EARLY * early
        return (_BASE_BYTES + max(loaded, model)) / 1e9

    def require_room(self, steps_per_period: int, why_whole: str = "") -> None:
        """Raise `InputError` unless the run fits, and say what would."""
        available = available_gigabytes()
        if self.gigabytes <= available:
            return

        def most(field: str, counts: range) -> int:
            fitting = bisect_right(
                counts, available, key=lambda n: replace(self, **{field: n}).gigabytes
            )
            return counts[fitting - 1] if fitting else 0

        steps = most("steps", range(steps_per_period, self.steps, steps_per_period))
        years = most("years", range(1, self.years))
        fits = [
            *[f"aggregated_time_steps_per_year: {steps}"] * bool(steps),
            *[f"optimized_years or years_in_rolling_horizon: {years}"] * bool(years),
        ]
        way_out = (
            f"It would fit with about {'; or with '.join(fits)}."
            if fits
            else "Neither fewer steps nor fewer years alone would fit: use fewer nodes."
        )
        if why_whole:
            way_out += f" It takes less without {why_whole}."
        require_memory(
            self.gigabytes,
            f"The model with {self.steps} steps in {self.years} year"
            + "s" * (self.years > 1),
            way_out,
        )
