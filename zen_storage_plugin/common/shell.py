"""Write paths and commands so that a user can paste them into a shell."""

import os
import shlex
import subprocess
from pathlib import Path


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
