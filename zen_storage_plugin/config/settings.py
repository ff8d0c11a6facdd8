"""The keys under `plugins.zen_storage`."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..common.errors import InputError, as_listed, require_choice, spelling
from ..representations import REPRESENTATIONS, Representation

PLUGIN_NAME = "zen_storage"
METHOD_KEY = "storage_representation"
WEATHER_KEYS = ("weather_years", "weather_storage", "weather_limits")
# As in the fork of ZEN-garden that Mannhardt, Kunz and Sansavini published.
AUTHORS_KEY = "storageRepresentationMethod"
AUTHORS_METHODS = {
    "ZEN-garden": "reduced_rh",
    "gabrielli": "full_resolution",
    "kotzur": "superposition",
}


class Settings(BaseModel):
    """Each field's description is what the error for a bad value asks for."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    storage_representation: str = Field(
        default="reduced_rh", description="one of " + ", ".join(REPRESENTATIONS)
    )
    max_storage_steps: int | None = Field(
        default=None, ge=1, description="a positive whole number, or null"
    )
    sequence_file: str | None = Field(
        default=None, min_length=1, description="the path of a CSV file, or null"
    )
    period_cyclic_storages: list[str] = Field(
        default=[], description="a list of storage technologies, such as [battery]"
    )
    segments_per_period: int | None = Field(
        default=None, ge=1, description="a positive whole number, or null"
    )
    hourly_build: Literal["auto", "host"] = Field(
        default="auto", description="auto or host"
    )
    lookahead_steps: int | None = Field(
        default=None, ge=1, description="a positive whole number, or null"
    )
    weather_years: Annotated[list[str], Field(min_length=1)] | str | None = Field(
        default=None, description="labels such as [w1990, w1991], or a pattern: w19*"
    )
    weather_storage: Literal["carried_over", "cyclic"] = Field(
        default="carried_over", description="carried_over or cyclic"
    )
    weather_limits: Literal["each_year", "on_average"] = Field(
        default="each_year", description="each_year or on_average"
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Case and hyphens do not matter, in the keys or in the method's name."""
        values: dict[str, Any] = {}
        for typed, value in given.items():
            key = as_listed(typed, cls.model_fields)
            require_choice(f"key under plugins.{PLUGIN_NAME}", key, cls.model_fields)
            if key in values:
                raise InputError(f"{key} is given twice, once as {typed}. Remove one.")
            values[key] = _READERS.get(key, lambda given: given)(value)
        try:
            settings = cls.model_validate(dict(values))
        except ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            raise InputError(
                f"{key}: {values[key]!r} is not valid. "
                f"Give {cls.model_fields[key].description}."
                + " Remove the quotes."
                * _is_quoted_number(values[key])
            ) from None
        return settings

    @property
    def carries_levels_over(self) -> bool:
        """Whether each weather year starts from the levels of the one before."""
        return bool(self.weather_years) and self.weather_storage == "carried_over"

    @property
    def representation(self) -> type[Representation]:
        """The class of the chosen method."""
        return REPRESENTATIONS[self.storage_representation]


def _method(value: Any) -> str:
    method = as_listed(value, REPRESENTATIONS)
    if spelling(value) == "wogrin":
        raise InputError(
            f"{METHOD_KEY}: {value!r} is not supported: the transition matrix of "
            "Wogrin et al. has no self-discharge, and only approximates the level. Use "
            "reduced_rh."
        )
    try:
        require_choice(METHOD_KEY, method, REPRESENTATIONS)
    except InputError as error:
        ours = AUTHORS_METHODS.get(as_listed(str(value), AUTHORS_METHODS))
        raise InputError(
            f"{error} Here it is called {ours}." if ours else error
        ) from None
    return str(method)


def _is_quoted_number(value: object) -> bool:
    return isinstance(value, str) and value.isdigit()


def _labels(value: Any) -> Any:
    """Return labels as texts: YAML reads 1990 as a number."""
    if isinstance(value, list):
        return [str(label) if type(label) is int else label for label in value]
    return str(value) if type(value) is int else value


_READERS: dict[str, Callable[[Any], Any]] = {
    METHOD_KEY: _method,
    "weather_years": _labels,
    "weather_storage": lambda value: as_listed(value, ("carried_over", "cyclic")),
    "weather_limits": lambda value: as_listed(value, ("each_year", "on_average")),
}
