"""Collect the plugin's keys from wherever a user may have typed them."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from ..common.errors import InputError, as_listed, spelling, suggestion
from .settings import AUTHORS_KEY, AUTHORS_METHODS, METHOD_KEY, PLUGIN_NAME, Settings

PLUGIN_KEYS = (*Settings.model_fields, AUTHORS_KEY)
_NAMES = (PLUGIN_NAME, f"{PLUGIN_NAME}_plugin")


class GatheredSettings:
    """Moves the plugin's keys from the config and the system file into its own block.

    Afterwards `config` has them under `plugins.zen_storage`, and `system` has none. The
    solver is `barrier` unless the config names one.
    """

    def __init__(
        self,
        config: Mapping[str, Any],
        config_name: str,
        system: Mapping[str, Any] | None = None,
        system_name: str = "",
    ) -> None:
        self.config = copy.deepcopy(dict(config))
        self.system = copy.deepcopy(dict(system or {}))
        found: dict[str, list[tuple[Any, str]]] = {}
        for place, content in self._places(config_name, system_name):
            for typed in [
                k for k in content if as_listed(k, PLUGIN_KEYS) in PLUGIN_KEYS
            ]:
                key, value = _parsed(typed, content.pop(typed), place)
                if any(place == other for _, other in found.get(key, ())):
                    raise InputError(f"{place}: {key} is given twice. Remove one.")
                found.setdefault(key, []).append((value, place))
        self.config["plugins"][PLUGIN_NAME] = {
            k: given[0][0] for k, given in found.items()
        }
        self.config["solver"].setdefault("name", "barrier")
        self.origins = [_origin(key, *given) for key, given in found.items()]
        """For the log: each value, and where it came from."""

    def _places(self, name: str, system_name: str) -> Iterator[tuple[str, dict]]:
        """Yield each place where keys may stand, with its name. The first wins."""
        config = self.config
        if isinstance(listed := config.get("plugins"), str | list):
            names = [listed] if isinstance(listed, str) else listed
            if all(isinstance(each, str) for each in names):
                config["plugins"] = {each: {} for each in names}
        plugins, analysis, solver = (
            _section(config, key, name) for key in ("plugins", "analysis", "solver")
        )
        yield from _blocks(plugins, f"{name}, under plugins")
        yield f"{name}, under plugins", plugins
        for other in plugins:
            _section(plugins, other, name)
            if hint := suggestion(other, (*_NAMES[:1], *PLUGIN_KEYS)):
                raise InputError(f"{name}: plugins.{other} is not a plugin.{hint}")
        yield f"{name}, under analysis", analysis
        if "time_series_aggregation" in analysis:
            aggregation = _section(analysis, "time_series_aggregation", name)
            yield f"{name}, under analysis.time_series_aggregation", aggregation
        if "system" in config:
            yield f"{name}, under system", _section(config, "system", name)
        yield from _blocks(config, f"{name}, at the top")
        yield f"{name}, at the top", config
        yield f"{name}, under solver", solver
        yield from _blocks(self.system, system_name)
        yield system_name, self.system


def _section(parent: dict[str, Any], key: str, name: str) -> dict[str, Any]:
    """An empty block is no error."""
    if parent.get(key) is None:
        parent[key] = {}
    if not isinstance(parent[key], dict):
        raise InputError(
            f"{name}: {key}: {parent[key]!r} must be keys and values, each on a line "
            "of its own, indented."
        )
    return parent[key]


def _blocks(parent: dict[str, Any], place: str) -> Iterator[tuple[str, dict]]:
    """Blocks named after the plugin, which may hold nothing but its keys."""
    for key in [k for k in parent if spelling(k) in map(spelling, _NAMES)]:
        block = _section(parent, key, place)
        yield place, block
        del parent[key]
        try:
            Settings.parse(block)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _parsed(typed: str, value: Any, place: str) -> tuple[str, Any]:
    key = as_listed(typed, PLUGIN_KEYS)
    if key in (AUTHORS_KEY, METHOD_KEY):
        key = METHOD_KEY
        value = AUTHORS_METHODS.get(as_listed(str(value), AUTHORS_METHODS), value)
    try:
        return key, getattr(Settings.parse({key: value}), key)
    except InputError as error:
        raise InputError(f"{place}: {str(error).replace(key, typed, 1)}") from None


def _origin(key: str, first: tuple[Any, str], *others: tuple[Any, str]) -> str:
    value, place = first
    return f"zen_storage: {key}: {value}, from {place}." + "".join(
        f" It overrides {other} from {where}."
        for other, where in others
        if other != value
    )
