"""Read small files with clear errors, and write files whole or not at all."""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from .errors import InputError

FORMAT_VERSION = 1

StrPath = str | os.PathLike[str]


def files_in(folder: Path) -> Iterator[Path]:
    """Yield all but hidden files, in a fixed order, following links."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if name[0] != ".")
        yield from (path for path in paths if path.is_file())


def has_relative_path(path: str | Path, start: str | Path = ".") -> bool:
    """On Windows there is none to another drive."""
    try:
        os.path.relpath(path, start)
    except ValueError:
        return False
    return True


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` in one step, once it is whole and on disk."""
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def link_or_copy(source: StrPath, target: StrPath) -> None:
    """Give a file a second name, which takes no space where the disk allows that."""
    Path(target).unlink(missing_ok=True)
    try:
        if Path(source).is_symlink():
            os.symlink(os.readlink(source), target)
        else:
            os.link(source, target)
    except OSError:
        shutil.copy2(source, target, follow_symlinks=False)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    stamped = {"format_version": FORMAT_VERSION, **content}
    write_whole(path, json.dumps(stamped, indent=2) + "\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def defused(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
        return f"'{cell}" if risky else cell

    safe = table.rename(columns=defused)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(defused)
    write_whole(path, safe.to_csv(index=False, lineterminator="\n"))


def read_json(path: Path) -> dict[str, Any]:
    """Read a file that `write_json` wrote."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Repeat the run that wrote it."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade zen_storage_plugin."
        )
    return content


def file_name(text: str) -> str:
    """Return a name that is safe on any file system, and differs if the text does."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", text)[:80].lstrip("-")
    if safe == text:
        return safe
    return f"{safe}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"
