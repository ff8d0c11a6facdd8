"""Which ZEN-garden releases the plugin fits."""

from importlib.metadata import version

from ..common.errors import InputError

SUPPORTED_SERIES = "3.4"


def require_supported_host(installed: str | None = None) -> None:
    """Raise `InputError` unless the plugin fits the installed ZEN-garden."""
    installed = installed or version("zen-garden")
    if installed.split(".")[:2] != SUPPORTED_SERIES.split("."):
        raise InputError(
            f"zen_storage_plugin works with ZEN-garden {SUPPORTED_SERIES}.x, but "
            f"{installed} is installed. Run: "
            f'python -m pip install "zen-garden=={SUPPORTED_SERIES}.*"'
        )
