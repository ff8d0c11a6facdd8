"""Check a command's scenarios before any is run, and tidy up after the last."""

import contextlib
import copy
import logging
import shutil
from pathlib import Path

from zen_garden import ModelSchema

from ...common.files import write_whole
from ...common.status import Status
from ...common.text import command
from ...results.layout import folder_of_scenario
from ...results.saving.written import files_of_result, remove_files, scenario_folders
from ..config.preflight import check_scenarios
from .state import Ending

logger = logging.getLogger(__name__)


class Batch:
    """The scenarios that one command runs into one folder.

    The folder's earlier results stay until the new ones are whole. Stock deletes them
    before it reads any data.
    """

    def __init__(self, schema: ModelSchema, folder: Path, count: int) -> None:
        """Check all scenarios in the schema's config, of which `count` will be run."""
        schema.sequence_files = files = check_scenarios(schema.config)
        self._sequence_files = {path: path.read_bytes() for path, _ in files}
        self._config = copy.deepcopy(schema.config)
        self._folder, self._count = folder, count
        self.endings: list[Ending] = []

    def note(self, ending: Ending) -> None:
        """Record a scenario's ending. After the last, remove what is obsolete."""
        self.endings.append(ending)
        # A sequence file from the last run's output has just gone with it.
        for path, content in self._sequence_files.items():
            if not path.exists():
                path.resolve().parent.mkdir(parents=True, exist_ok=True)
                write_whole(path.resolve(), content)
        statuses = {each.status for each in self.endings}
        if len(self.endings) < self._count or Status.NOT_SOLVED in statuses:
            return
        if not any(each.failed for each in self.endings):
            self._remove_obsolete_sweeps()
            report = command("zen-storage", "report", self._folder)
            logger.info(f"zen_storage: to see the storage and the prices: {report}")
        # Checkpoints stay until no scenario is left that would go on from one.
        if Status.TIME_LIMIT not in statuses:
            for folder in filter(None, (each.checkpoints for each in self.endings)):
                shutil.rmtree(folder, ignore_errors=True)
                with contextlib.suppress(OSError):
                    folder.parent.rmdir()

    def _remove_obsolete_sweeps(self) -> None:
        """Remove the results of values that a sweep has lost, if that is asked for."""
        config, system = self._config, self._config.system
        if not (system.conduct_scenario_analysis and system.clean_sub_scenarios):
            return
        listed = set(map(folder_of_scenario, config.scenarios.values()))
        sweeps = {place.parent for place in listed if len(place.parts) > 1}
        for folder in scenario_folders(self._folder):
            place = folder.relative_to(self._folder)
            if place.parent in sweeps and place not in listed:
                remove_files(files_of_result(folder), folder.parent)
