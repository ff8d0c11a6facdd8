"""Check every scenario before ZEN-garden empties the output folder."""

import copy
from typing import Any

from zen_garden import ModelSchema
from zen_garden.config import Config
from zen_garden.input.scenario_dict import ScenarioDict
from zen_garden.input.scenario_utils import ScenarioUtils

from ..errors import InputError, require_known
from ..settings import Settings
from .setup import SequenceFiles, Setup, resolve, split_scenario

_SECTIONS = ("system", "analysis", "solver")


def check_all_scenarios(schema: ModelSchema) -> None:
    """Also keeps the sequence files, which may lie in the folder to be emptied."""
    files: SequenceFiles = {}
    for name, scenario in scenarios_of(schema.config).items():
        try:
            check_scenario(schema.config, scenario, files)
        except InputError as error:
            if not name:
                raise
            raise InputError(f"scenario {name!r}: {error}") from None
    schema.sequence_files = files
    schema.sequence_file_bytes = {path: path.read_bytes() for path, _ in files}


def scenarios_of(config: Config) -> dict[str, dict[str, Any]]:
    names, scenarios = ScenarioUtils.get_scenarios(copy.deepcopy(config), None)
    return dict(zip(names, scenarios, strict=True))


def check_scenario(
    config: Config, scenario: dict[str, Any], files: SequenceFiles
) -> Setup:
    settings, scenario = split_scenario(config, scenario)
    return resolve(config_in_scenario(config, scenario), settings, files)


def config_in_scenario(config: Config, scenario: dict[str, Any]) -> Config:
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
