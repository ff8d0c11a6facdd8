"""Save a scenario's result beside the earlier one, and swap them once it is whole."""

import hashlib
import logging
import os
import re
import shutil
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from ..errors import InputError
from ..files import link_or_copy
from .layout import DRAFTS_FOLDER, EARLIER_SUFFIX, VARIABLES_FILE
from .saved import holds_a_result

logger = logging.getLogger(__name__)

_LEAST_BYTES = 1e6  # no result is smaller
_OF_A_RESULT = re.compile(
    r"MF_\d+|sequence\.csv|(sets|parameters|variables|duals|reduced_costs|system|solver"
    r"|analysis|scenarios|component_map|benchmarking|param_map|unit_definitions"
    r"|zen_storage|dict_all_sequence_time_steps.*)(_docs|_units)?"
    r"\.(nc|h5|json|yml|txt)(\.lock)?"
)


class Draft:
    """Stands for a dataset's result folder `root` while one scenario is run.

    The scenario's result is `root / part`. All else that it saves is shared with the
    other scenarios, which other processes may be running.
    """

    def __init__(self, root: Path, part: Path, may_overwrite: bool) -> None:
        self._root, self._part = root.resolve(), part
        self._may_overwrite = may_overwrite
        self._place = self._root / part
        self._earlier = self._place.with_name(self._place.name + EARLIER_SUFFIX)
        name = hashlib.sha256(os.fsencode(Path(self._root.name, part))).hexdigest()[:16]
        # A folder can be renamed in one step only within a file system.
        self._scratch = self._root.parent / DRAFTS_FOLDER / name
        self._lock = FileLock(self._scratch.with_suffix(".lock"))
        self.folder = self._scratch / "new"
        """Where to save what belongs in `root`."""

    def __enter__(self) -> Self:
        try:
            self._scratch.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            self._tidy()
            if not self._may_overwrite and holds_a_result(self._place):
                raise InputError(
                    f"{self._place} holds a result, and analysis.overwrite_output is "
                    "false. Set that to true, or choose another folder_output."
                )
            self._root.mkdir(exist_ok=True)
            self.folder.mkdir(parents=True)
            if shutil.disk_usage(self.folder).free < _LEAST_BYTES:
                raise self.refusal("the disk is full")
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
            self._tidy()
            self._lock.release()

    def refusal(self, cause: object) -> InputError:
        """Return the error for a result that cannot be saved."""
        folder = next(own for own in self._scratch.parents if own.exists())
        cause = getattr(cause, "strerror", None) or str(cause).strip().splitlines()[-1]
        return InputError(
            f"Cannot save a result in {self._place} ({cause}). Its disk has "
            f"{shutil.disk_usage(folder).free / 1e6:,.0f} MB free. Make room, or "
            "choose another folder_output. Any earlier result is unchanged."
        )

    def publish(self) -> None:
        """Put the whole new result in the place of any earlier one."""
        new = self.folder / self._part
        try:
            files = [path for path in self.folder.rglob("*") if path.is_file()]
            for path in files:
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
            self._keep_other_files(new)
            self._place.parent.mkdir(parents=True, exist_ok=True)
            if self._part.parts and holds_a_result(self._root):
                self._remove_result_without_scenarios()
            for path in files:
                if not path.is_relative_to(new) and path.suffix != ".lock":
                    path.replace(self._root / path.relative_to(self.folder))
            if self._place.exists():
                self._place.rename(self._scratch / "old")
            new.rename(self._place)
        except OSError as error:
            raise self.refusal(error) from None
        self._discard(self._earlier)

    def set_earlier_aside(self) -> None:
        """Keep an earlier result where no reader takes it for this failed run's."""
        if holds_a_result(self._place):
            self._discard(self._earlier)
            self._place.rename(self._earlier)
            self._root.mkdir(exist_ok=True)
            logger.warning(
                "zen_storage: this run has no result. That of an earlier run is now in "
                f"{self._earlier}, until a run succeeds."
            )

    def _keep_other_files(self, new: Path) -> None:
        """Carry over what the user or another plugin has put beside the result."""
        has_earlier = self._earlier.exists() and not holds_a_result(self._place)
        for folder in [self._place, *[self._earlier] * has_earlier]:
            for entry in folder.glob("*"):
                is_scenario = entry.name.startswith("scenario_") and entry.is_dir()
                target = new / entry.name
                if is_scenario or _OF_A_RESULT.fullmatch(entry.name) or target.exists():
                    continue
                if entry.is_symlink():
                    target.symlink_to(entry.readlink())
                elif entry.is_dir():
                    shutil.copytree(entry, target, True, copy_function=link_or_copy)
                else:
                    link_or_copy(entry, target)

    def _remove_result_without_scenarios(self) -> None:
        """`zen_garden.Results` would read it in place of a single scenario."""
        (self._root / VARIABLES_FILE).unlink(missing_ok=True)
        for window in self._root.glob("MF_[0-9]*"):
            shutil.rmtree(window, ignore_errors=True)

    def _discard(self, folder: Path) -> None:
        """Remove a result in one step, so that no half of it is ever left."""
        if holds_a_result(folder):
            folder.rename(self._scratch / "discarded")

    def _tidy(self) -> None:
        """Remove an unfinished draft. If a swap was cut short, undo it first."""
        if (self.folder / self._part).exists() and (self._scratch / "old").exists():
            (self._scratch / "old").replace(self._place)
        shutil.rmtree(self._scratch, ignore_errors=True)
