"""Storage representations and a fast open solver for ZEN-garden.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, ModelError

if TYPE_CHECKING:
    from .commands.compare import compare
    from .commands.demo import demo
    from .commands.refine import refine
    from .commands.report import report
    from .commands.run import run
    from .commands.validate import validate
    from .examples import example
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
    "compare": "commands.compare",
    "demo": "commands.demo",
    "example": "examples",
    "hourly_storage_level": "results.levels",
    "refine": "commands.refine",
    "report": "commands.report",
    "run": "commands.run",
    "validate": "commands.validate",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _MODULES[name].startswith("commands"):
        import_module(".host.version", __name__).require_supported_host()
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
