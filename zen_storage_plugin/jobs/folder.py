"""Clear a job's folder of what earlier jobs wrote, and record what this one writes."""

import contextlib
import shutil
from dataclasses import asdict
from pathlib import Path

from ..common.errors import InputError
from ..common.files import read_json, write_json
from ..common.status import Status
from ..results.layout import CHECKPOINTS_FOLDER
from ..results.saving.written import all_files, remove_files
from .job import LOG_FILE, OUTCOME_FILE, PICKLES, Job, Outcome

_OTHERS_FILE = ".other_files.json"  # lies there from a job's start to its end


def empty_folder(job: Job) -> None:
    """Delete an earlier job's files. Those that a user has put beside them stay."""
    folder = job.folder
    folder.mkdir(parents=True, exist_ok=True)
    present = _files(folder)
    if (others := _listed(folder, _OTHERS_FILE)) is None:
        others = present - (_listed(folder, OUTCOME_FILE) or set())
        others -= {folder / OUTCOME_FILE, folder / LOG_FILE}
        write_json(folder / _OTHERS_FILE, {"files": _names(others, folder)})
    # The outcome goes first, so that a half-emptied folder never counts as done.
    (folder / OUTCOME_FILE).unlink(missing_ok=True)
    # No pickle may stay that a later job could take for this one's.
    remove_files(present - others | set(folder.rglob(PICKLES)), folder)
    if not job.resumes:
        shutil.rmtree(folder / CHECKPOINTS_FOLDER, ignore_errors=True)


def mark_finished(job: Job, outcome: Outcome) -> None:
    """Record how a job has ended, and which files it has written."""
    folder = job.folder
    if outcome.status in (Status.OK, Status.INFEASIBLE):
        shutil.rmtree(folder / CHECKPOINTS_FOLDER, ignore_errors=True)
    written = _files(folder) - (_listed(folder, _OTHERS_FILE) or set())
    content = {"key": job.key, "seal": job.seal(), "outcome": asdict(outcome)}
    write_json(folder / OUTCOME_FILE, content | {"files": _names(written, folder)})
    (folder / _OTHERS_FILE).unlink(missing_ok=True)


def _files(folder: Path) -> set[Path]:
    """Return all files but the hidden ones, without following a link."""
    return {
        path
        for path in all_files(folder)
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }


def _listed(folder: Path, file: str) -> set[Path] | None:
    with contextlib.suppress(OSError, InputError, KeyError, TypeError):
        return {folder / name for name in read_json(folder / file)["files"]}
    return None


def _names(files: set[Path], folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in files)
