"""The two ways in which a command fails."""

from collections.abc import Iterable


class InputError(ValueError):
    """A setting, argument or file is wrong. The message says how to fix it."""


class ModelError(RuntimeError):
    """A model could not be solved, or is infeasible."""

    def __init__(self, message: str, condition: str = "") -> None:
        super().__init__(message)
        self.status = "infeasible" if condition.startswith("infeasible") else "failed"


def require_choice(setting: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices, and name them."""
    valid = list(choices)
    if value not in valid:
        listed = ", ".join(valid) or "(there are none)"
        raise InputError(f"{setting}: {value!r} is not valid. Choose from: {listed}.")
