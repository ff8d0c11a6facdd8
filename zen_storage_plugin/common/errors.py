"""The two ways in which a command fails."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from .status import Status


class InputError(ValueError):
    """A setting, argument or file is wrong. The message says how to fix it."""


class ModelError(RuntimeError):
    """A model could not be solved, or is infeasible."""

    def __init__(self, message: str, status: Status = Status.FAILED) -> None:
        super().__init__(message)
        self.status = Status.INFEASIBLE if status.is_infeasible else Status.FAILED


def spelling(text: object) -> str:
    """What is left of a name without its case, hyphens, underscores and spaces."""
    return re.sub(r"[-_\s]", "", str(text)).lower()


def as_listed(name: Any, choices: Iterable[str]) -> Any:
    """The choice that differs from `name` in spelling only, or else `name`."""
    return next((each for each in choices if spelling(each) == spelling(name)), name)


def suggestion(value: object, choices: Iterable[str]) -> str:
    by_spelling = {spelling(choice): choice for choice in choices}
    near = get_close_matches(spelling(value), by_spelling, n=1, cutoff=0.75)
    return f" Did you mean {by_spelling[near[0]]}?" if near else ""


def require_choice(setting: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices, and name them."""
    valid = list(choices)
    if value not in valid:
        listed = ", ".join(valid) or "(there are none)"
        raise InputError(
            f"{setting}: {value!r} is not valid. Choose from: {listed}."
            + suggestion(value, valid)
        )


def require_known(place: str, key: object, keys: Iterable[str]) -> None:
    """For places with too many keys to list."""
    if key not in (known := list(keys)):
        hint = suggestion(key, known) or " Remove it."
        raise InputError(f"{place}{key} is not a setting.{hint}")


def require_solution(status: Status, what: str) -> None:
    """Raise `ModelError` unless a solve has an answer. `what` names the solve."""
    if not status.is_solved:
        raise ModelError(f"{what} ended with: {status}.", status)
