"""Turn a scenario's ZEN-garden config and plugin settings into one checked setup."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from zen_garden.config import Config

from ...aggregation.plan import KEEP_ORDER, Plan
from ...aggregation.sequence import (
    count_runs,
    count_steps,
    first_hour_out_of_order,
    first_hour_outside_periods,
)
from ...aggregation.sequence_file import Sequences, read_sequences
from ...common.errors import InputError, as_listed, require_choice
from ...common.memory import ModelSize
from ...config.settings import PLUGIN_NAME, Settings
from ...representations import REPRESENTATIONS
from ...solver.options import CHECKED_SOLVERS, SolverOptions
from ..weather.files import weather_labels

_DAY = 24
# ZEN-garden's rules on capacities grow with the square of the years.
_MOST = {"optimized_years": 200, "unaggregated_time_steps_per_year": 1_000_000}
_EXTREME_METHODS = ("None", "append", "new_cluster", "replace")

SequenceFiles = dict[tuple[Path, int], Sequences]


@dataclass(frozen=True)
class Setup:
    """A scenario's checked settings, with its plan for clustering and its solver."""

    settings: Settings
    plan: Plan
    given: Sequences | None
    """The content of `sequence_file`, if there is one."""
    solver_options: SolverOptions
    weather: Sequence[str] = ()
    """The labels of the weather years. `plan` is for the hours of all of them."""


def split_scenario(
    config: Config, scenario: dict[str, Any]
) -> tuple[Settings, dict[str, Any]]:
    """Return the plugin's settings in a scenario, and the scenario without them."""
    system = dict(scenario.get("system", {}))
    keys = {typed: as_listed(typed, Settings.model_fields) for typed in system}
    of_plugin = {
        k: system.pop(typed) for typed, k in keys.items() if k in Settings.model_fields
    }
    settings = Settings.parse({**config.plugins[PLUGIN_NAME], **of_plugin})
    return settings, {**scenario, "system": system} if of_plugin else scenario


def calendar_years(config: Config) -> list[int]:
    """Return the years that are modelled, such as 2030 and 2040."""
    system = config.system
    return [
        system.reference_year + year * system.interval_between_years
        for year in range(system.optimized_years)
    ]


def resolve(
    config: Config, settings: Settings, files: SequenceFiles, is_one_year: bool = False
) -> Setup:
    """Raise `InputError` for anything that cannot be run as it is written.

    `files` holds the sequence files that were read so far. With `is_one_year`, the
    setup is that of a single weather year's model.
    """
    _require_size(config)
    _check_features(config, settings)
    weather = (
        [] if is_one_year else weather_labels(config, settings, calendar_years(config))
    )
    plan, given = _plan(config, settings, len(weather) or 1), None
    if settings.sequence_file is None:
        plan.check_clustering()
    else:
        path = Path(config.analysis.dataset) / Path(settings.sequence_file).expanduser()
        if (path, plan.hours) not in files:
            files[path, plan.hours] = read_sequences(path, plan.hours)
        given = files[path, plan.hours]
        _check_sequences(given, path, plan, settings)
        plan = replace(plan, steps=min(map(count_steps, given.columns().values())))
    plan.check_representation()
    solver = config.solver
    if solver.name not in CHECKED_SOLVERS:
        installed = dict.fromkeys([*CHECKED_SOLVERS, *linopy.available_solvers])
        require_choice(
            "solver.name, among the installed solvers", solver.name, installed
        )
    options = SolverOptions.parse(solver.name, solver.solver_options)
    return Setup(settings, plan, given, options, weather)


def _require_size(config: Config) -> None:
    """Refuse more years or hours than any machine could build a model of."""
    for key, most in _MOST.items():
        _require_positive(key, value := getattr(config.system, key))
        if value > most:
            raise InputError(f"{key}: {value} is not valid. Give at most {most:,}.")


def _methods_with(trait: str) -> str:
    return " or ".join(n for n, r in REPRESENTATIONS.items() if getattr(r, trait))


def _check_features(config: Config, settings: Settings) -> None:
    system, method = config.system, settings.storage_representation
    representation = settings.representation
    if settings.max_storage_steps and not representation.caps_storage_steps:
        raise InputError(
            f"max_storage_steps: {settings.max_storage_steps} has no meaning for "
            f"{method}. Remove it, or use {_methods_with('caps_storage_steps')}."
        )
    if settings.period_cyclic_storages and not representation.needs_periods:
        raise InputError(
            f"period_cyclic_storages: {settings.period_cyclic_storages} has no meaning "
            f"for {method}. Remove it, or use {_methods_with('needs_periods')}."
        )
    if settings.segments_per_period and representation.needs_order:
        raise InputError(
            f"segments_per_period: {settings.segments_per_period} has no meaning for "
            f"{method}, which has no periods. Remove it, or use "
            f"{_methods_with('needs_periods')}."
        )
    for name in settings.period_cyclic_storages:
        require_choice("period_cyclic_storages", name, system.set_storage_technologies)
    if system.multiyear_periodicity and system.interval_between_years != 1:
        raise InputError(
            "multiyear_periodicity links consecutive years and contradicts "
            f"interval_between_years: {system.interval_between_years}. Change one."
        )
    rolling = system.use_rolling_horizon and system.optimized_years > 1
    if system.multiyear_periodicity and rolling:
        raise InputError(
            "multiyear_periodicity links the last year to the first, which "
            "use_rolling_horizon optimises apart. Switch one of them off."
        )


def _plan(config: Config, settings: Settings, weather_years: int) -> Plan:
    system, options = config.system, config.analysis.time_series_aggregation
    representation, method = settings.representation, settings.storage_representation
    hours = steps = weather_years * system.unaggregated_time_steps_per_year
    if system.conduct_time_series_aggregation:
        steps = system.aggregated_time_steps_per_year
        _require_positive("aggregated_time_steps_per_year", steps)
    _require_positive("hoursPerPeriod", options.hoursPerPeriod)
    if options.resolution != 1:
        raise InputError(
            f"resolution: {options.resolution!r} is not supported, because ZEN-garden "
            "counts each row of a series as one hour. Set it to 1."
        )
    extremes = str(options.extremePeriodMethod)
    extremes = "None" if extremes.lower() == "none" else extremes
    require_choice("extremePeriodMethod", extremes, _EXTREME_METHODS)

    cluster_method = options.clusterMethod
    if representation.needs_order:
        require_choice(
            f"clusterMethod for {method}, which merges adjacent hours only",
            cluster_method,
            ("hierarchical", *KEEP_ORDER),
        )
        if cluster_method == "hierarchical":
            cluster_method = "contiguous"
        if options.hoursPerPeriod != 1:
            raise InputError(
                f"hoursPerPeriod: {options.hoursPerPeriod} contradicts {method}, which "
                "merges single hours. Set it to 1, or use "
                f"{_methods_with('needs_periods')}."
            )
    period_hours = options.hoursPerPeriod
    if period_hours == 1 and (
        representation.needs_periods or settings.segments_per_period
    ):
        period_hours = _DAY
    if weather_years > 1 and steps < hours and hours // weather_years % period_hours:
        raise InputError(
            f"weather_years: a year of {hours // weather_years} hours is not whole "
            f"periods of {period_hours}. Choose an hoursPerPeriod that divides it."
        )
    most_storage_steps = settings.max_storage_steps
    return Plan(
        hours=hours,
        steps=min(steps, hours),
        period_hours=period_hours,
        cluster_method=cluster_method,
        representation_method=options.representationMethod,
        rescale=options.rescaleClusterPeriods,
        keep_extremes=extremes != "None",
        max_storage_steps=most_storage_steps and weather_years * most_storage_steps,
        medoid_solver=options.solver,
        segments=settings.segments_per_period,
    )


def _require_positive(setting: str, value: object) -> None:
    if type(value) is not int or value < 1:
        raise InputError(f"{setting}: {value!r} is not valid. Give 1 or more.")


def _check_sequences(
    given: Sequences, path: Path, plan: Plan, settings: Settings
) -> None:
    representation, method = settings.representation, settings.storage_representation
    if given.weights and plan.representation_method != "mean":
        raise InputError(
            f"representationMethod: {plan.representation_method!r} contradicts the "
            f"weights in the sequence_file {path}, which are for means. Set it to "
            "mean, or remove the weight_at columns."
        )
    lines = np.arange(plan.hours) + 2 if given.lines is None else given.lines
    for column, sequence in given.columns().items():
        hour, way_out = None, "use reduced_rh, which takes any sequence"
        if plan.segments:
            hour = first_hour_outside_periods(
                sequence, plan.period_hours, plan.segments
            )
            fault = (
                f"segments_per_period: {plan.segments} needs whole periods of "
                f"{plan.period_hours} hours, each with at most {plan.segments} steps "
                "of its own in one order, and this step breaks that"
            )
            way_out = "remove that setting"
        elif representation.needs_periods:
            hour = first_hour_outside_periods(sequence, *[plan.period_hours] * 2)
            fault = (
                f"{method} needs whole periods of {plan.period_hours} hours, each with "
                "steps of its own in one order, and this step breaks that"
            )
        elif representation.needs_order:
            hour = first_hour_out_of_order(sequence)
            fault = f"{method} needs a chronological sequence, and this step had ended"
        if hour is not None:
            raise InputError(
                f"sequence_file {path}: line {lines[hour]}, column {column}: {fault}. "
                f"Correct the file, or {way_out}."
            )
        if plan.max_storage_steps and count_runs(sequence) > plan.max_storage_steps:
            raise InputError(
                f"sequence_file {path}: column {column} has {count_runs(sequence)} "
                f"storage steps, more than max_storage_steps: "
                f"{plan.max_storage_steps}. Remove one of the two settings."
            )


def size_of(config: Config) -> ModelSize:
    """Return what the memory of a scenario with this config depends on."""
    return ModelSize.of(config.analysis.dataset, config.system.model_dump())
