"""The two ways in which a command fails."""

from collections.abc import Iterable
from difflib import get_close_matches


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
        by_spelling = {choice.lower(): choice for choice in valid}
        near = get_close_matches(str(value).lower(), by_spelling, n=1, cutoff=0.75)
        hint = f" Did you mean {by_spelling[near[0]]}?" if near else ""
        raise InputError(
            f"{setting}: {value!r} is not valid. Choose from: {listed}.{hint}"
        )
