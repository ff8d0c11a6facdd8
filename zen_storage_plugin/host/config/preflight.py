"""Check every scenario before ZEN-garden empties the output folder."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from zen_garden import ModelSchema
from zen_garden.config import Config
from zen_garden.input.scenario_dict import ScenarioDict
from zen_garden.input.scenario_utils import ScenarioUtils

from ...aggregation.plan import Plan
from ...common.errors import InputError, require_known
from ...common.mappings import read_mapping
from ...config.settings import Settings
from ...results.layout import WEATHER_OF, readable_scenarios, weather_entries
from ...results.saving.origin import file_read
from ..overrides.reading import blaming
from .setup import SequenceFiles, Setup, resolve, split_scenario

_SECTIONS = ("system", "analysis", "solver")


def check_scenarios(config: Config) -> SequenceFiles:
    """Check the scenarios that `config` lists, and return their sequence files.

    Afterwards `config` lists them as they are saved: each weather year as a scenario.
    """
    files: SequenceFiles = {}
    saved, has_scenarios = dict[str, Any](), config.system.conduct_scenario_analysis
    for name, scenario in (config.scenarios if has_scenarios else {"": {}}).items():
        try:
            labels = check_scenario(config, copy.deepcopy(scenario), files).weather
        except InputError as error:
            if not name:
                raise
            raise InputError(f"scenario {name!r}: {error}") from None
        entries = weather_entries(name, scenario, labels) or {name: scenario}
        for twice in entries.keys() & saved.keys():
            raise InputError(
                f"A scenario and a weather year would both be saved as {twice!r}. "
                "Rename the scenario, or set conduct_scenario_analysis: false."
            )
        saved |= entries
    if any(WEATHER_OF in entry for entry in saved.values()):
        config.scenarios = readable_scenarios(saved)
    return files


def list_scenarios(
    config: Config, job_index: list[int] | None = None
) -> list[tuple[str, dict[str, Any]]]:
    """Put the dataset's scenarios into `config`, and return those of `job_index`."""
    dataset = Path(config.analysis.dataset)
    if config.system.conduct_scenario_analysis:
        refuse_repeated_keys(dataset, "scenarios")
    with blaming(f"the scenarios of {config.analysis.dataset}"):
        try:
            listed = ScenarioUtils.get_scenarios(config, job_index)
        except KeyError:
            _refuse_bare_mappings(file_read(dataset, Path("scenarios")))
            raise
        except IndexError:
            if job_index is None:
                raise
            count = len(config.scenarios)
            wrong = next(at for at in np.ravel(job_index) if not -count <= at < count)
            raise InputError(
                f"--job_index: {wrong} is not valid. Give 0 to {count - 1}."
            ) from None
    return list(zip(*listed, strict=True))


def _refuse_bare_mappings(path: Path) -> None:
    """Name a setting such as `solver_options` whose mapping is not under `value`."""
    for name, scenario in sorted(read_mapping(path).items()):
        for section in _SECTIONS:
            for key, given in scenario.get(section, {}).items():
                if isinstance(given, dict) and "value" not in given:
                    raise InputError(
                        f"{path}: scenario {name!r} gives {section}.{key} the mapping "
                        f"{given}. Write it as {key}: {{value: {given}}}."
                    ) from None


def refuse_repeated_keys(dataset: Path, name: str) -> None:
    """Read a file in each of its formats, as ZEN-garden takes a repeated key's last."""
    for ending in ("yaml", "yml", "json"):
        if (path := dataset / f"{name}.{ending}").is_file():
            read_mapping(path)


def check_scenario(
    config: Config, scenario: dict[str, Any], files: SequenceFiles
) -> Setup:
    """Return a scenario's setup, or raise `InputError` if it cannot be run."""
    settings, scenario = split_scenario(config, scenario)
    config = config_in_scenario(config, scenario)
    setup = resolve(config, settings, files)
    check_lookahead(config, settings, setup.plan)
    return setup


def config_in_scenario(config: Config, scenario: dict[str, Any]) -> Config:
    """Return a copy of the config with the scenario's changes to its sections."""
    for key in scenario.get("system", {}):
        valid = [*Settings.model_fields, *type(config.system).model_fields]
        require_known("system.", key, valid)
    schema = ModelSchema(copy.deepcopy(config))
    sections = {key: scenario[key] for key in _SECTIONS if key in scenario}
    try:
        ScenarioDict(sections, None, schema)
    except (AssertionError, ValueError) as error:
        raise InputError(str(error)) from None
    return schema.config


def check_lookahead(config: Config, settings: Settings, plan: Plan) -> None:
    """Raise `InputError` for a setting that contradicts `lookahead_steps`."""
    steps, system, solver = settings.lookahead_steps, config.system, config.solver
    if steps is None:
        return
    if steps >= plan.hours:
        raise InputError(
            f"lookahead_steps: {steps} is not below the year's {plan.hours} hours. "
            "Lower it, or remove it to solve all years together."
        )
    if plan.reduces and not settings.sequence_file:
        raise InputError(
            f"lookahead_steps: {steps} solves every hour, and the dataset aggregates "
            f"to {plan.steps} steps. Set conduct_time_series_aggregation: false, or "
            "remove lookahead_steps."
        )
    analysis, clustering = config.analysis, config.analysis.time_series_aggregation
    needs: dict[str, dict[str, tuple[object, object]]] = {
        "it operates each year by itself": {
            "multiyear_periodicity": (system.multiyear_periodicity, False),
        },
        "it gives the carbon budget a price": {
            "objective": (analysis.objective, "total_cost"),
            "sense": (analysis.sense, "min"),
        },
        "the years ahead have reduced_rh on the means of single hours": {
            "storage_representation": (settings.storage_representation, "reduced_rh"),
            "sequence_file": (settings.sequence_file, None),
            "max_storage_steps": (settings.max_storage_steps, None),
            "hoursPerPeriod": (clustering.hoursPerPeriod, 1),
            "representationMethod": (clustering.representationMethod, "mean"),
            "extremePeriodMethod": (plan.keep_extremes, False),
        },
        "ZEN-garden never holds the whole model": {
            "keep_files": (solver.keep_files, False),
            "run_diagnostics": (solver.run_diagnostics, False),
            "save_reduced_costs": (solver.save_reduced_costs, False),
        },
    }
    for reason, values in needs.items():
        for name, (value, needed) in values.items():
            if value != needed:
                shown = getattr(clustering, name, value)
                raise InputError(
                    f"{name}: {shown!r} contradicts lookahead_steps, because {reason}. "
                    "Remove one of the two settings."
                )
    replace(plan, steps=steps).check_clustering()
