"""Storage representations and a fast open solver for ZEN-garden.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .common.errors import InputError, ModelError
from .host.version import require_supported_host

if TYPE_CHECKING:
    from .commands.compare.command import compare, demo
    from .commands.example.command import example
    from .commands.refine.command import refine
    from .commands.report.command import report
    from .commands.run import run
    from .commands.validate.command import validate
    from .results.levels import hourly_storage_level

__all__ = [
    "InputError",
    "ModelError",
    "compare",
    "demo",
    "example",
    "hourly_storage_level",
    "refine",
    "report",
    "run",
    "validate",
]

# Loaded on first use: a `zen-garden` run should not wait for the plotting library.
_MODULES = {
    "compare": "commands.compare.command",
    "demo": "commands.compare.command",
    "example": "commands.example.command",
    "hourly_storage_level": "results.levels",
    "refine": "commands.refine.command",
    "report": "commands.report.command",
    "run": "commands.run",
    "validate": "commands.validate.command",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name not in ("example", "hourly_storage_level"):
        require_supported_host()
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
