"""Write names, numbers, paths and commands as text for the user."""

import math
import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

MISSING = "-"


def listed(names: Sequence[str]) -> str:
    """Return the names as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Return the names as "a, b, c", and end a long list with "and 7 more"."""
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more} more" * (more > 0)


def number(value: Any, digits: int = 6) -> str:
    """Return that many significant digits, without an exponent."""
    if pd.isna(value):
        return MISSING
    if not value or not math.isfinite(value):
        return f"{abs(value):g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{min(decimals, 9)}f}"


def percent(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{round(value, 4) + 0:+.2%}"


def share(value: float) -> str:
    """Return an unsigned percentage, with enough digits for a very small one."""
    return f"{number(100 * value, 3)}%"


def whole(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{int(value)}"


def command(*words: object) -> str:
    """Return a command to paste into a shell, with paths from the working folder."""
    parts = [near(word) if isinstance(word, Path) else str(word) for word in words]
    return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


def near(path: Path) -> str:
    """Return the path from the working folder if it lies in there, or else in full."""
    path, here = path.absolute(), Path.cwd()
    text = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def to_publish(path: Path) -> str:
    """Return the path from the working folder if it lies in there, or else its name."""
    path, here = Path(os.path.abspath(path)), Path.cwd()
    return path.relative_to(here).as_posix() if path.is_relative_to(here) else path.name
