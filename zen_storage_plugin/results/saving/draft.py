"""Save a scenario's result beside the earlier one, and swap them once it is whole."""

import contextlib
import errno
import glob
import hashlib
import logging
import os
import shutil
import stat
from itertools import count
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from ...common.errors import InputError
from ...common.files import link_or_copy, read_json
from ..layout import DRAFTS_FOLDER, EARLIER_SUFFIX, RECORD_FILE, SCENARIOS_FILE
from ..saved import holds_a_result
from .written import (
    all_files,
    files_of_result,
    has_list,
    is_set_aside,
    link_files,
    note_files,
    remove_files,
    scenario_folders,
)

logger = logging.getLogger(__name__)

_LEAST_BYTES = 1e6  # no result is smaller
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)  # HDF5 gives no number
_NO_ACCESS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


class Draft:
    """Stands for a dataset's result folder `root` while one scenario is run.

    The scenario's result is `root / part`. All else that it saves is shared with the
    other scenarios, which other processes may be running.
    """

    def __init__(self, root: Path, part: Path, may_overwrite: bool) -> None:
        self._root, self._part = root.resolve(), part
        self._may_overwrite = may_overwrite
        self._place = (self._root / part).resolve()
        name = hashlib.sha256(os.fsencode(Path(self._root.name, part))).hexdigest()[:16]
        # A folder can be renamed in one step only within a file system.
        self._scratch = self._root.parent / DRAFTS_FOLDER / name
        self._lock = FileLock(self._scratch.with_suffix(".lock"))
        self.folder = self._scratch / "new"
        """Where to save what belongs in `root`."""
        self._old, self._is_finished = self._scratch / "old", self._scratch / "finished"

    def __enter__(self) -> Self:
        try:
            self._scratch.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            self._undo_half_a_swap()
            if self._is_finished.exists():  # an earlier run could not publish it
                self._require_permission()
                self.publish()
            self._tidy()
            self._require_permission()
            self._place.parent.mkdir(parents=True, exist_ok=True)
            self._root.mkdir(exist_ok=True)
            self.folder.mkdir(parents=True)
            for folder in filter(Path.exists, (self._root, self._place)):
                if not os.access(folder, os.W_OK):
                    raise OSError(errno.EACCES, f"{folder} is read-only")
            if shutil.disk_usage(self.folder).free < _LEAST_BYTES:
                raise OSError(errno.ENOSPC, "the disk is full")
        except Timeout:
            raise InputError(
                f"Another run is writing to {self._place}. Wait for it, or choose "
                "another folder_output."
            ) from None
        except BaseException as error:
            self.__exit__()
            if isinstance(error, OSError):
                raise self.refusal(error) from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock.is_locked:
            # What cannot be tidied now stays as it is, for the next run.
            with contextlib.suppress(OSError):
                self._undo_half_a_swap()
                self._tidy()
            self._lock.release()

    def refusal(self, error: OSError) -> InputError:
        """Return the error for a result that cannot be saved."""
        cause, fix = error.strerror or str(error), "Mend that"
        if error.errno in _NO_ACCESS:
            fix = "Make sure that you may write there and that no file of it is open"
        elif error.errno in _NO_ROOM and not self._is_finished.exists():
            folder = next(parent for parent in self._scratch.parents if parent.exists())
            free = shutil.disk_usage(folder).free / 1e6
            fix = f"Its disk has {free:,.0f} MB free. If that is too little, make room"
        kept = "Any earlier result is unchanged."
        if self._is_finished.exists() and (self.folder / self._part).exists():
            kept = (
                f"The finished result is kept in {self.folder}. Copy it from there, or "
                "the next run puts it in place."
            )
        return InputError(
            f"Cannot save a result in {self._place} ({cause}). {fix}, or choose "
            f"another folder_output. {kept}"
        )

    def publish(self) -> None:
        """Put the whole new result in the place of any earlier one."""
        new = self.folder / self._part
        try:
            if not self._is_finished.exists():
                files = set(all_files(new))
                for below in _weather_folders(new):
                    files -= (of_year := set(all_files(below)))
                    note_files(below, of_year)
                note_files(new, files)
                for path in all_files(self.folder):
                    with path.open("rb+") as file:
                        os.fsync(file.fileno())
                self._is_finished.touch()
            shared = {
                self._root / path.relative_to(self.folder): path
                for path in all_files(self.folder)
                if not path.is_relative_to(new) and path.suffix != ".lock"
            }
            for target, path in shared.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                link_or_copy(path, self._scratch / "shared")
                (self._scratch / "shared").replace(target)
            if new.exists():
                self._swap(new, self._replaced_files(new))
            # `zen_garden.Results` would read these in place of a single scenario.
            for folder in self._folders_above():
                remove_files(files_of_result(folder) - set(shared), folder)
            for folder in filter(is_set_aside, self._folders_aside()):
                remove_files(files_of_result(folder), folder.parent)
            self._is_finished.unlink()
        except OSError as error:
            raise self.refusal(error) from None

    def set_earlier_aside(self) -> None:
        """Keep an earlier result where no reader takes it for this failed run's."""
        results = self._place, *_weather_folders(self._place)
        if not any(map(holds_a_result, results)):
            return
        names = (EARLIER_SUFFIX + f"_{number}" * (number > 1) for number in count(1))
        folders = (self._place.with_name(self._place.name + name) for name in names)
        aside = next(folder for folder in folders if not os.path.lexists(folder))
        files, copy = (
            set().union(*map(files_of_result, results)),
            self._scratch / "aside",
        )
        try:
            # A result without scenarios is read with its own list of them.
            with_list = {*files, *self._place.glob(SCENARIOS_FILE)}
            note_files(
                copy, link_files(with_list, self._place, copy), is_set_aside=True
            )
            _copy_permissions(self._place, copy)
            copy.rename(aside)
            remove_files(files, self._place)
        except OSError as error:
            raise self.refusal(error) from None
        logger.warning(
            "zen_storage: this run has no result. That of an earlier run is now in "
            f"{aside}, until a run succeeds."
        )

    def _require_permission(self) -> None:
        """Refuse to replace any result, unless the config allows that."""
        places = self._place, *self._folders_above(), *scenario_folders(self._place)
        for place in () if self._may_overwrite else filter(holds_a_result, places):
            raise InputError(
                f"{place} holds a result, and analysis.overwrite_output is false. Set "
                "that to true, or choose another folder_output."
            )

    def _folders_above(self) -> list[Path]:
        return [self._root / parent for parent in self._part.parents]

    def _folders_aside(self) -> list[Path]:
        pattern = glob.escape(self._place.name + EARLIER_SUFFIX) + "*"
        return list(self._place.parent.glob(pattern))

    def _replaced_files(self, new: Path) -> set[Path]:
        """Return the earlier result's files, and those of recorded scenarios below."""
        below = [
            folder
            for folder in scenario_folders(self._place)
            if has_list(folder) or (new / folder.relative_to(self._place)).exists()
        ]
        return set().union(*map(files_of_result, (self._place, *below)))

    def _swap(self, new: Path, replaced: set[Path]) -> None:
        """Exchange the folders. All that no run has written is in both of them."""
        if self._place.exists():
            _carry_over(self._place, new, replaced)
            self._place.rename(self._old)
        new.rename(self._place)

    def _undo_half_a_swap(self) -> None:
        if self._old.exists() and (self.folder / self._part).exists():
            self._old.replace(self._place)

    def _tidy(self) -> None:
        """Remove a draft that is unfinished, or that has been published."""
        if not self._is_finished.exists():
            for parent, _, _ in os.walk(self._old):  # a user's may be read-only
                with contextlib.suppress(OSError):
                    os.chmod(parent, stat.S_IRWXU)
            shutil.rmtree(self._scratch, ignore_errors=True)


def _carry_over(old: Path, new: Path, replaced: set[Path]) -> None:
    """Link what the user or another plugin has put in `old` into `new`."""
    written = set().union(*map(files_of_result, (new, *_weather_folders(new))))
    replaced = replaced | {old / path.relative_to(new) for path in written}
    link_files(set(all_files(old)) - replaced, old, new)
    emptied = {parent for path in replaced for parent in path.parents}
    for parent, _, _ in os.walk(old, topdown=False):
        target = new / Path(parent).relative_to(old)
        if Path(parent) not in emptied:
            target.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            _copy_permissions(Path(parent), target)


def _copy_permissions(source: Path, target: Path) -> None:
    if hasattr(os, "chown"):
        with contextlib.suppress(PermissionError):  # one may give only one's own groups
            os.chown(target, -1, source.stat().st_gid)
    shutil.copystat(source, target)
    os.utime(target)  # a workflow tells by this that the result is new


def _weather_folders(folder: Path) -> list[Path]:
    """Return the folders just below, in which a run has saved its weather years."""
    found = []
    for place in scenario_folders(folder):
        with contextlib.suppress(OSError, InputError):
            if place.parent == folder and read_json(place / RECORD_FILE).get("weather"):
                found.append(place)
    return found
