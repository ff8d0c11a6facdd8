"""The keys under `plugins.zen_storage`."""

import copy
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import InputError, require_choice
from .representations import REPRESENTATIONS, Representation

PLUGIN_NAME = "zen_storage"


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

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        for key in values:
            require_choice(f"key under plugins.{PLUGIN_NAME}", key, cls.model_fields)
        try:
            settings = cls.model_validate(dict(values))
        except ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            raise InputError(
                f"{key}: {values[key]!r} is not valid. "
                f"Give {cls.model_fields[key].description}."
            ) from None
        require_choice(
            "storage_representation", settings.storage_representation, REPRESENTATIONS
        )
        return settings

    @property
    def representation(self) -> type[Representation]:
        return REPRESENTATIONS[self.storage_representation]


def with_plugin_on(user_config: Mapping[str, Any]) -> dict[str, Any]:
    """The config that the commands use: the plugin on, and `barrier` by default."""
    config = copy.deepcopy(dict(user_config))
    for section in ("analysis", "plugins", "solver"):
        config[section] = config.get(section) or {}
        if not isinstance(config[section], dict):
            raise InputError(f"{section}: {config[section]!r} must be keys and values.")
    own = config["plugins"].get(PLUGIN_NAME) or {}
    if not isinstance(own, dict):
        raise InputError(f"plugins.{PLUGIN_NAME}: {own!r} must be keys and values.")
    config["plugins"][PLUGIN_NAME] = Settings.parse(own).model_dump()
    config["solver"].setdefault("name", "barrier")
    return config
